#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "base/bits.h"
#include "hash/scheme.h"
#include "runtime/lease.h"

namespace bloomtool {

// From one key to one group's bits in a single call. A caller's loop waits on memory, and the CPU overlaps as
// many of those waits as it can see ahead, so each instruction on this path counts. As it hashes a
// batch it may ask for the bits that the digests will touch.
class alignas(kCacheLine) KeyPath : public BareKeyHash {
 public:
  virtual bool holds(std::string_view key) const = 0;
  // Takes the key as a step of the lease. If there is no step to take, it returns false.
  virtual bool insert(std::string_view key) = 0;
  // Sets the bits of all that waits. REQUIRES: a lease that deferred has ended.
  virtual void catch_up() = 0;

  Lease lease;
  std::uint64_t digest_sum = 0;  // of the keys taken
  // If so, insert() only asks for a key's memory, and sets the bits of the digest whose place it takes here.
  // These must start as digests that the group holds.
  bool defers = false;
  std::array<std::uint64_t, 16> waiting{};
};

}  // namespace bloomtool
