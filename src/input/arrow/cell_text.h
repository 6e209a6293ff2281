#pragma once

// The text of a value, which is what the same table has as CSV. A nested value is JSON.

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/arrow/arrays.h"

namespace bloomtool {

enum class CellRole : std::uint8_t { key, group, printed };

// What the column holds, as in "floats", if its text cannot play that part; and otherwise nothing.
std::string objection_to_column(const ArrowField& field, CellRole role);

// Reads one column of batch after batch.
class CellReader {
 public:
  // `path` has the place of a column of the batch, and then of each child on the way down.
  void move_to(const ArrowColumn& batch, std::span<const std::size_t> path);

  // Empty for a null. It is valid until the next call.
  std::string_view text_at(std::uint64_t row) {
    for (const ArrowColumn* each : with_nulls_) {
      if (each->is_null(row)) return {};
    }
    if (way_ == Way::string) {
      const auto start = column_->number<std::uint32_t>(1, row);
      return column_->bytes(2, start, column_->number<std::uint32_t>(1, row + 1) - start);
    }
    if (way_ == Way::other) return other_text_at(row);
    const auto bits = static_cast<std::uint64_t>(column_->integer(1, row, column_->field->width));
    Remembered& known = remembered_[(bits * kGoldenRatio) >> (64 - kRememberedShift)];
    return known.bits == bits && known.size > 0 ? std::string_view(known.text.data(), known.size)
                                                : remember(row, bits, known);
  }

 private:
  // A group's number is met again and again, and a float's text is slow to find.
  enum class Way : std::uint8_t { string, remembered, other };
  struct Remembered {
    std::uint64_t bits;
    std::uint8_t size;
    std::array<char, 23> text;
  };
  static constexpr unsigned kRememberedShift = 10;

  std::string_view other_text_at(std::uint64_t row);
  std::string_view remember(std::uint64_t row, std::uint64_t bits, Remembered& place);

  const ArrowColumn* column_ = nullptr;
  std::vector<const ArrowColumn*> with_nulls_;  // it and those above it
  Way way_ = Way::other;
  std::vector<Remembered> remembered_;
  std::string room_;
};

}  // namespace bloomtool
