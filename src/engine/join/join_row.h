#pragma once

#include <cassert>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/bits.h"
#include "engine/join/plan.h"

namespace bloomtool {

// A row reduced to what a join needs. The key follows, then each of its side's output segments with a length
// before it, then padding to a multiple of 8 bytes.
struct JoinRow {
  std::uint64_t digest;
  JoinRow* next;       // with the same key, in a hash table
  std::uint32_t size;  // without the padding
  std::uint32_t key_size;

  std::size_t padded_size() const { return round_up(size, 8); }
  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
  const char* segments() const { return key().data() + key_size; }
};

// Appends a JoinRow.
void append_join_row(const JoinPlan& plan, Side side, const RowBatch& rows, std::size_t row,
                     std::string_view key, std::uint64_t digest, std::string& out);

// Appends one line of the result. `right` is null when there is no partner, or none is printed.
void append_result(const JoinPlan& plan, const JoinRow& left, const JoinRow* right, std::string& out);

// `bytes` must start on a multiple of 8, as a heap-allocated string's do.
template <typename Visit>
void for_each_join_row(std::span<char> bytes, Visit visit) {
  assert(reinterpret_cast<std::uintptr_t>(bytes.data()) % alignof(JoinRow) == 0);
  for (std::size_t at = 0; at < bytes.size();) {
    auto* row = reinterpret_cast<JoinRow*>(bytes.data() + at);
    at += row->padded_size();
    visit(*row);
  }
}

}  // namespace bloomtool
