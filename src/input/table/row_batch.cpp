#include "input/table/row_batch.h"

#include <cstring>

namespace bloomtool {

void object_to_row(const RowFormat& format, std::uint64_t line, const Message& cause, const Message& advice) {
  if (format.skip_bad_rows) return;
  const Message skipping("mend it, or give {} to go on without it", setting::kSkipBadRows);
  throw BadRow(format.name, line, cause, advice.empty() && format.could_skip_rows ? skipping : advice,
               format.place);
}

Message advice_for_binary() {
  return {
      "it may be binary data, or compressed in a way that is not read. For UTF-16 give {} or utf-16be, and "
      "if files were joined, name them one by one",
      setting::kEncoding("utf-16le")};
}

std::string row_too_long() {
  return text("the row is longer than the limit of {}", human_bytes(kMaxRowBytes));
}

void BatchBuilder::clear() {
  if (text_.size() > 4 * kMiB) RawVector<char>().swap(text_);
  used_ = rows_ = 0;
  fields_ = 1;
}

void BatchBuilder::grow(std::size_t more) {
  if (used_ + more > 16 * kMaxRowBytes)
    fail(Fault::limit, "a row's values are longer than the limit of 1 GiB");
  if (text_.size() - used_ < more + kPadding) text_.resize(2 * used_ + more + 4 * kKiB);
  if (fields_ == ends_.size()) ends_.resize(2 * fields_ + kRows);
}

void BatchBuilder::add_columns(std::span<const std::string_view* const> columns, std::size_t count,
                               std::uint64_t first_line) {
  assert(rows_ == 0 && origins_.empty());
  first_line_ = first_line;
  if (ends_.size() <= count * columns.size()) ends_.resize(1 + count * columns.size());
  // In locals, which the bytes that are written cannot alias.
  std::uint32_t* end = ends_.data() + 1;
  char* start = text_.data();
  std::size_t capacity = text_.size();
  std::size_t used = 0;
  std::size_t row = 0;
  for (; row < count && used < kFullBytes; ++row) {
    for (const std::string_view* const column : columns) {
      const std::string_view value = column[row];
      if (capacity - used < value.size() + kPadding) [[unlikely]] {
        used_ = used;
        grow(value.size());
        start = text_.data();
        capacity = text_.size();
      }
      std::memcpy(start + used, value.data(), kPadding);
      if (value.size() > kPadding) std::memcpy(start + used, value.data(), value.size());
      used += value.size();
      *end++ = static_cast<std::uint32_t>(used);
      start[used++] = '\n';
    }
  }
  used_ = used;
  rows_ = row;
  fields_ = 1 + row * columns.size();
}

RowBatch* BatchBuilder::finish(std::size_t columns) {
  if (rows_ == 0) return nullptr;
  assert(fields_ == 1 + rows() * columns);
  std::memset(text_.data() + used_, 0, kPadding - 1);
  // In this form the loop is vectorised.
  std::uint8_t all_bits = 0;
  std::uint8_t has_upper_case = 0;
  for (const char c : std::span(text_.data(), used_)) {
    all_bits |= static_cast<std::uint8_t>(c | (c - 1));  // the top bit is set for a zero too
    has_upper_case |= static_cast<std::uint8_t>(static_cast<std::uint8_t>(c - 'A') < 26);
  }
  batch_ = {rows(), columns, text_.data(), ends_.data() + 1};
  batch_.has_upper_case = has_upper_case != 0;
  batch_.has_odd_bytes = all_bits >= 0x80;
  batch_.first_line = first_line_;
  batch_.origins = origins_.empty() ? nullptr : origins_.data();
  return &batch_;
}

}  // namespace bloomtool
