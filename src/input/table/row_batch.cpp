#include "input/table/row_batch.h"

#include <cstring>

namespace bloomtool {

void object_to_row(const RowFormat& format, std::uint64_t line, const Message& cause) {
  if (!format.skip_bad_rows)
    throw BadRow(format.name, line, cause, {"mend it, or give {} to go on without it", setting::kSkipBadRows},
                 format.place);
}

void BatchBuilder::clear() {
  if (text_.size() > 4 * kMiB) RawVector<char>().swap(text_);
  used_ = rows_ = 0;
  fields_ = 1;
}

void BatchBuilder::grow(std::size_t more) {
  if (used_ + more > 16 * kLongestRow)
    fail(Fault::limit, "a row's values are longer than the limit of 1 GiB");
  if (text_.size() - used_ < more + kPadding) text_.resize(2 * used_ + more + 4 * kKiB);
  if (fields_ == ends_.size()) ends_.resize(2 * fields_ + kRows);
}

RowBatch* BatchBuilder::finish(std::size_t columns) {
  if (rows_ == 0) return nullptr;
  assert(fields_ == 1 + rows() * columns);
  std::memset(text_.data() + used_, 0, kPadding - 1);
  // In this form the loop is vectorised.
  std::uint8_t all_bits = 0;
  std::uint8_t has_upper_case = 0;
  for (const char c : std::span(text_.data(), used_)) {
    all_bits |= static_cast<std::uint8_t>(c);
    has_upper_case |= static_cast<std::uint8_t>(static_cast<std::uint8_t>(c - 'A') < 26);
  }
  batch_ = {rows(), columns, text_.data(), ends_.data() + 1};
  batch_.has_upper_case = has_upper_case != 0;
  batch_.has_non_ascii = all_bits >= 0x80;
  batch_.origins = origins_.data();
  return &batch_;
}

}  // namespace bloomtool
