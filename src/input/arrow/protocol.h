#pragma once

// How bloomtool talks to bloomtool-arrow, which has Apache Arrow's libraries (docs/architecture.md). The
// program in src/arrow_helper/ includes this, and src/python/bloomtool/_arrow.py follows it.
//
// A request is two u32 sizes, that many bytes of words with spaces between them, and that many bytes of data.
// A descriptor may come with its first byte. The first conversation is on standard input.
//
// talk, with a socket
//   Serves another conversation there, at the same time.
// open VERSION FORMAT, with a file
//   Answers with the rows of each block and then the byte at which Parquet's last row group ends, or 0; and
//   with a stream that has no rows.
// read BLOCK COLUMN...
//   Answers with a stream of those columns: Parquet's leaves, or Arrow's fields.
// create, with a file
//   Starts Parquet there, with the open file's schema and a column of text for each name in the data, which a
//   zero byte ends.
// copy BLOCK COUNT
//   Writes rows of the open file. The data is their rising i64 numbers in the block; then for each added
//   column, COUNT + 1 i32 offsets and the bytes.
// close
//   Ends the Parquet file, and answers with no words.
//
// A stream is in Arrow's IPC format. Words, or an error in the place of any message, are a u32 mark, a u32
// size and the text. An error ends its conversation, and the end of the first conversation ends the program.

#include <cstdint>
#include <string_view>

namespace bloomtool::arrow_protocol {

inline constexpr std::string_view kVersion = "2";
inline constexpr std::uint32_t kMessageMark = 0xffffffff;
inline constexpr std::uint32_t kErrorMark = 0xfffffffe;
inline constexpr std::uint32_t kWordsMark = 0xfffffffd;

}  // namespace bloomtool::arrow_protocol
