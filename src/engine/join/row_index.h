#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "engine/join/join_row.h"
#include "simd/shared_words.h"

namespace bloomtool {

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
