#pragma once

#include <atomic>
#include <span>

#include "format/native.h"
#include "layout/layout.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Loads every byte of an open filter, and checks it against its checksums.
void verify_all(Runtime& runtime, const OpenedFilter& filter);

// The same for a filter that only the caller has, and will change.
void load_for_change(Runtime& runtime, OpenedFilter& filter);

// Keeps lookups out of bytes that are not verified. The first few verify only what they touch. Threads may
// share one.
class Verifier {
 public:
  // `pieces` is null if all the bits are in memory.
  explicit Verifier(CheckedPieces* pieces) : pieces_(pieces), is_complete_(pieces == nullptr) {}

  bool is_complete() const { return is_complete_; }
  // For a caller that has verified the whole filter.
  void complete() { is_complete_ = true; }
  // Call it before looking those digests up in those groups.
  void prepare(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests) {
    if (!is_complete_) verify_for(bits, groups, digests);
  }

 private:
  void verify_for(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests);

  CheckedPieces* pieces_;
  std::atomic<std::uint64_t> lookups_ = 0;
  std::atomic<std::size_t> next_piece_ = 0;
  std::atomic<bool> is_complete_;
};

}  // namespace bloomtool
