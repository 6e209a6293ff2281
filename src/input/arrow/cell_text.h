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

  // The text of that many rows, empty for a null. Each is followed by 16 readable bytes, and lasts until the
  // next call.
  const std::string_view* read(std::uint64_t first, std::size_t count);

 private:
  // A group's number is met again and again, and a float's text is slow to find.
  struct Remembered {
    std::uint64_t bits;
    std::uint8_t size;  // 0 for a free place
    std::array<char, 23> text;
  };
  static constexpr unsigned kRememberedShift = 11;

  void read_strings(std::uint64_t first);
  template <typename Bits>
  void read_remembered(std::uint64_t first);
  // Leaves a text in texts_ or in room_, and returns it.
  std::string_view read_one(std::uint64_t first, std::size_t index);

  const ArrowColumn* column_ = nullptr;
  std::vector<const ArrowColumn*> with_nulls_;  // it and those above it
  std::vector<std::string_view> texts_;
  std::vector<Remembered> remembered_;
  std::size_t remembered_count_ = 0;
  std::string scratch_;
  std::string room_;
  std::vector<std::pair<std::size_t, std::size_t>> in_room_;  // which text starts where
};

}  // namespace bloomtool
