#pragma once

#include <cassert>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "input/dialect/dialect.h"
#include "runtime/records.h"

namespace bloomtool {

// What a reader needs to know of an input.
struct RowFormat {
  std::string name;
  Dialect dialect;
  std::size_t columns = 1;
  bool skip_bad_rows = false;
  std::string_view place = "line";    // what messages count
  std::size_t needed_columns = 1;     // up to the last of the key and the group
  bool could_skip_rows = true;        // as in DataRequest
  std::uint64_t first_line = 1;       // of the data
  std::vector<std::size_t> fields{};  // if a batch has only some of the columns, those
  std::vector<std::size_t> key_fields{};
  std::optional<std::size_t> group_field{};
};

// A row that cannot be used. The message starts with its file and line.
class BadRow : public Error {
 public:
  BadRow(std::string_view file, std::uint64_t line, const Message& cause, Message remedy = {},
         std::string_view place = "line")
      : Error(Fault::input, {"{}, {} {}: {}", file, place, line, cause}, std::move(remedy)) {}
};

// Throws, unless bad rows are to be skipped. Without other `advice` it advises that.
void object_to_row(const RowFormat& format, std::uint64_t line, const Message& cause,
                   const Message& advice = {});
Message advice_for_binary();
std::string row_too_long();  // as a cause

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
  bool has_odd_bytes = true;  // zero, or beyond ASCII
  bool has_quotes = true;
  std::uint64_t first_line = 0;
  const Origin* origins = nullptr;                 // when `text` is a cleaned copy
  std::span<const std::uint32_t> first_of_line{};  // as that of SourceRows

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
    return stripped(bare_field(row, column), strip_cr && column + 1 == columns, strip_quotes);
  }
  static std::string_view stripped(std::string_view value, bool of_cr, bool of_quotes) {
    if (of_cr && value.ends_with('\r')) value.remove_suffix(1);
    return of_quotes && value.starts_with('"') ? std::string_view(value.data() + 1, value.size() - 2) : value;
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

// Makes a batch of fields that do not lie side by side in the input.
class BatchBuilder {
 public:
  // The rows and their keys stay in the L1 cache.
  static constexpr std::size_t kRows = 512;
  static constexpr std::size_t kPadding = 16;

  void clear();
  std::size_t rows() const { return rows_; }
  bool is_full() const { return rows_ >= kRows || used_ >= kFullBytes; }

  [[gnu::always_inline]] void add_field(std::string_view value) {
    const std::size_t start = used_;
    if (text_.size() - start < value.size() + kPadding || fields_ == ends_.size()) grow(value.size());
    char* const to = text_.data() + start;
    used_ = start + value.size() + 1;
    ends_[fields_++] = static_cast<std::uint32_t>(start + value.size());
    copy_short(value, to);
    to[value.size()] = '\n';
  }
  // After its fields. `raw` is what `match` prints.
  [[gnu::always_inline]] void end_row(std::string_view raw, std::uint64_t line) {
    if (rows_ == origins_.size()) origins_.resize(2 * rows_ + kRows);
    origins_[rows_++] = {raw, line};
  }
  // Instead of those two, for a whole batch of rows that are never printed as they are. Each column has
  // `count` values, each followed by kPadding readable bytes. It takes rows until it is full, and at least
  // one.
  void add_columns(std::span<const std::string_view* const> columns, std::size_t count,
                   std::uint64_t first_line);
  // Null without rows. It is valid until the next change. REQUIRES: each row has that many fields.
  RowBatch* finish(std::size_t columns);

 private:
  static constexpr std::size_t kFullBytes = 256 * kKiB;

  void grow(std::size_t more);

  RawVector<char> text_;
  std::size_t used_ = 0;
  std::vector<std::uint32_t> ends_{~std::uint32_t{0}};
  std::size_t fields_ = 1;
  std::vector<RowBatch::Origin> origins_;
  std::size_t rows_ = 0;
  std::uint64_t first_line_ = 0;  // if there are no origins
  RowBatch batch_;
};

}  // namespace bloomtool
