#pragma once

// How bloomtool talks to bloomtool-arrow (docs/architecture.md): the program in src/arrow_helper/, or
// src/python/bloomtool/_arrow.py. cluster/java/ParquetRows.java sends the same schemas and frames.
//
// A message is an i64 size and then words, each a u32 size and its bytes. A lone number is in decimal. An
// answer with a negative size is an error's text, and ends the conversation. The first conversation is on
// standard input, and its end ends the program. A descriptor may come with the first byte of a request.
//
// talk, with a socket                 Serves another conversation there, at the same time.
// open VERSION FORMAT, with a file    Answers with where Parquet's last row group ends, and a schema.
// read BLOCK FIELD...                 Answers with frames of those fields, and then with an empty message.
// create NAME..., with a file         Starts Parquet there: the open file's schema, and added text columns.
// copy BLOCK ROWS [OFFSETS BYTES]...  Writes those i64 rows of the open file, with the added columns' values.
// close                               Ends the Parquet file, and answers with an empty message.
//
// A schema is the number of rows before the first block, the i64 rows of each block, and then the fields,
// depth first, which is also how `read` numbers them. A field is its name, the type that stores its values
// as Arrow prints it, the name of its extension type if any, and its number of children.
//
// A frame is a number of rows, and then three words for each field, followed by those of its children: a
// byte for each value, at least up to the last null, which is 1 for a null; u32 offsets into the bytes or the
// children, or nothing if all values have equally many bytes; and the bytes. Numbers are little-endian.

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"

namespace bloomtool::arrow_protocol {

inline constexpr std::string_view kVersion = "3";

template <typename Number>
std::string_view as_word(const std::vector<Number>& numbers) {
  return {reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(Number)};
}

// Calls write() with each piece of the message.
inline void write_message(std::span<const std::string_view> words, auto write) {
  const auto write_size = [&](std::uint64_t size, std::size_t bytes) {
    write(std::string_view(reinterpret_cast<const char*>(&size), bytes));
  };
  std::uint64_t total = 0;
  for (const std::string_view word : words) total += 4 + word.size();
  write_size(total, 8);
  for (const std::string_view word : words) {
    write_size(word.size(), 4);
    write(word);
  }
}

// The rest of a message, after its size. Past its end, the words are empty.
struct Words {
  std::string_view next() {
    if (rest.size() < 4) return rest = {};
    const std::string_view word = rest.substr(4, load<std::uint32_t>(rest.data()));
    rest.remove_prefix(4 + word.size());
    return word;
  }
  std::int64_t next_number() { return std::stoll(std::string(next())); }

  std::string_view rest;
};

}  // namespace bloomtool::arrow_protocol
