#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/replacing.h"
#include "keys/data_request.h"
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

  // Unless forced, it throws if something other than rows is there.
  explicit TextOutput(const std::string& path, bool force = false);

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
  OutputFile& file() { return file_; }

 private:
  enum class Compression : std::uint8_t { none, gzip, zstd };

  OutputFile file_;
  Compression compression_ = Compression::none;
  Encoding encoding_ = Encoding::utf8;
  std::string last_heading_;
  std::uint32_t checksum_ = 0;
  std::uint64_t plain_size_ = 0;
};

// Where an input's selected rows go: as text, or to a name that ends in .parquet by way of the input's
// reader.
class RowOutput {
 public:
  // Before the inputs are opened. It must outlive their scan.
  RowOutput(std::string path, DataRequest& request, bool force) : path_(std::move(path)), force_(force) {
    require_replaceable(path_, FileKind::rows, force_);
    request.printed_delimiter = delimiter_for_output(path_);
    if (path_.ends_with(".parquet") && request.prints_rows) request.parquet_output = &parquet_.emplace(path_);
    if (parquet_) parquet_->refuse_terminal("Parquet");
  }

  bool is_parquet() const { return parquet_.has_value(); }
  // Once they are open. For Parquet, the text goes nowhere.
  TextOutput& open(const KeySource& source) {
    if (parquet_ && !source.has_rows())
      fail(Fault::input, "the input is empty, and so gives the Parquet file no schema");
    return text_.emplace(parquet_ ? "/dev/null" : path_, force_);
  }
  // As OutputFile's, unless forced.
  void replace_nothing_different(const Message& cause) {
    if (!force_) (parquet_ ? *parquet_ : text_.value().file()).replace_nothing_different(cause);
  }
  void commit() {
    if (text_) text_->commit();
    if (parquet_) parquet_->commit();
  }

 private:
  std::string path_;
  bool force_;
  std::optional<OutputFile> parquet_;
  std::optional<TextOutput> text_;
};

}  // namespace bloomtool
