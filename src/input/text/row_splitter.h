#pragma once

#include <cassert>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "input/dialect/dialect.h"
#include "simd/kernels.h"

namespace bloomtool {

// A row that cannot be used. The message starts with its file and line.
class BadRow : public Error {
 public:
  BadRow(std::string_view file, std::uint64_t line, const Message& cause, Message remedy = {})
      : Error(Fault::input, {"{}, line {}: {}", file, line, cause}, std::move(remedy)) {}
};

// What the splitter needs to know of an input.
struct RowFormat {
  std::string name;
  Dialect dialect;
  std::size_t columns = 1;
  bool skip_bad_rows = false;
};

// Rows that all have the same number of fields. At least 8 readable bytes follow every field.
struct RowBatch {
  struct Origin {
    std::string_view raw;
    std::uint64_t line;
  };

  std::size_t rows = 0;
  std::size_t columns = 0;
  const char* text = nullptr;
  const std::uint32_t* ends = nullptr;  // of each field; ends[-1] wraps round to just before the text
  bool strip_cr = false;
  bool strip_quotes = false;
  bool has_upper_case = true;
  bool has_non_ascii = true;
  bool has_quotes = true;
  bool has_marks = false;  // byte-order marks before rows
  std::uint64_t first_line = 0;
  const Origin* origins = nullptr;  // when `text` is a cleaned copy

  // From the first field to the end of the last. There must be a row.
  std::string_view bytes() const { return {text, ends[rows * columns - 1]}; }
  // With any CR or quotes still on it.
  std::string_view bare_field(std::size_t row, std::size_t column) const {
    assert(row < rows && column < columns);
    const std::uint32_t* end = ends + row * columns + column;
    const std::uint32_t start = end[-1] + 1;
    return {text + start, *end - start};
  }
  std::string_view field(std::size_t row, std::size_t column) const {
    std::string_view value = bare_field(row, column);
    if (strip_cr && column + 1 == columns && value.ends_with('\r')) value.remove_suffix(1);
    return strip_quotes && value.starts_with('"') ? value.substr(1, value.size() - 2) : value;
  }
  // As it was in the input, with its line end.
  std::string_view raw(std::size_t row) const {
    if (origins != nullptr) return origins[row].raw;
    const std::uint32_t start = (ends + row * columns)[-1] + 1;
    return {text + start, ends[(row + 1) * columns - 1] + 1 - start};
  }
  std::uint64_t line(std::size_t row) const {
    return origins != nullptr ? origins[row].line : first_line + row;
  }
};

// Splits a chunk of whole rows into batches. Regular text is indexed in place by the SIMD kernels; a stretch
// with anything unusual in it goes through parse_row.
class RowSplitter {
 public:
  explicit RowSplitter(const Kernels& chosen = kernels()) : kernels_(chosen) {}

  // The chunk ends with a line break and is followed by kTextPadding readable bytes.
  void start(const RowFormat& format, std::string_view chunk, std::uint64_t first_line);
  // The next batch, or null. A bad row throws once the rows before it have been returned.
  const RowBatch* next();

  std::uint64_t skipped_bad_rows() const { return skipped_bad_rows_; }

 private:
  bool index_in_place(std::string_view slice);
  bool has_start_of_a_file() const;
  bool quotes_only_enclose(std::uint32_t quotes) const;
  void parse_slowly(std::size_t length);
  void reject(const ParsedRow& row);

  const Kernels& kernels_;
  const RowFormat* format_ = nullptr;
  std::string_view rest_;
  std::uint64_t line_ = 0;
  RowBatch batch_;
  std::vector<std::uint32_t> positions_;
  FieldBuffer fields_;
  std::vector<RowBatch::Origin> origins_;
  std::uint64_t skipped_bad_rows_ = 0;
};

}  // namespace bloomtool
