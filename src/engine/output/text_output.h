#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "keys/key_source.h"
#include "os/output.h"

namespace bloomtool {

// A comma for a name such as x.csv or x.csv.gz, and otherwise a tab.
char delimiter_for_output(std::string_view path);

// Rows on their way to a file or standard output. A name that ends in .gz or .zst gets compressed.
class TextOutput {
 public:
  struct Piece {
    std::string bytes;
    std::uint32_t checksum = 0;
    std::uint64_t plain_size = 0;
  };

  explicit TextOutput(const std::string& path);

  // Starts the output as an input starts, and takes on its encoding. Call it before the first write.
  void start_as(const Preamble& preamble);
  // Writes an input's heading, unless that of the rows before was the same but for its line end.
  void write_heading(std::string_view heading);
  // The slow step, which threads can take side by side. It empties `utf8`.
  void prepare(std::string& utf8, Piece& piece) const;
  // One thread at a time.
  void write(const Piece& piece);
  void write(std::string utf8);
  void commit();
  const OutputFile& file() const { return file_; }

 private:
  enum class Compression : std::uint8_t { none, gzip, zstd };

  OutputFile file_;
  Compression compression_ = Compression::none;
  Encoding encoding_ = Encoding::utf8;
  std::string last_heading_;
  std::uint32_t checksum_ = 0;
  std::uint64_t plain_size_ = 0;
};

}  // namespace bloomtool
