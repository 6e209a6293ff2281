#pragma once

#include <atomic>
#include <cassert>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "engine/join/join.h"
#include "simd/shared_words.h"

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

// A hash table of RIGHT's rows by their exact keys. Rows with the same key form a list in input order.
class RowIndex {
 public:
  RowIndex() = default;
  // Throws for a repeated key if the plan wants them unique.
  RowIndex(std::span<JoinRow* const> rows, const JoinPlan& plan);

  void prefetch_slot(std::uint64_t digest) const { prefetch(&slots_[digest & (slots_.size() - 1)]); }
  void prefetch_row(std::uint64_t digest) const { prefetch(slots_[digest & (slots_.size() - 1)]); }
  JoinRow* find(std::uint64_t digest, std::string_view key) const { return slots_[slot_of(digest, key)]; }

 private:
  std::size_t slot_of(std::uint64_t digest, std::string_view key) const {
    for (std::size_t at = digest;; ++at) {
      at &= slots_.size() - 1;
      if (slots_[at] == nullptr || (slots_[at]->digest == digest && slots_[at]->key() == key)) return at;
    }
  }

  std::vector<JoinRow*> slots_{nullptr};
};

[[noreturn]] void refuse_repeated_key(const TableSource& table, std::string_view key);

// With unique keys a row's link is free to record that it has been paired. Throws on the second time.
void claim_unique_partner(const JoinPlan& plan, JoinRow& right);

}  // namespace bloomtool
