#pragma once

#include <array>
#include <atomic>
#include <cassert>
#include <cstdint>
#include <memory>
#include <string_view>
#include <thread>

#include "base/bits.h"
#include "filter/filter_bits.h"
#include "keys/key_normaliser.h"
#include "os/platform.h"
#include "simd/kernels.h"

namespace bloomtool {

// Lets one thread take a number of short steps as if it held a lock, with no atomic instruction. Such an
// instruction waits for all the memory that earlier steps touched, so that they could not overlap. Whoever
// takes the lock itself pays instead: it must call end() first.
//
// The holder marks a step as begun and then reads the limit; end() clears the limit and then reads the mark.
// One of the two sees the other's write, because end() has the kernel put a fence in every running thread.
class Lease {
 public:
  // Whether this system can end a lease. The first call may take some milliseconds.
  static bool is_available() { return allow_fencing_other_threads(); }

  // It belongs for good to the thread that made it, since a thread that comes late still writes the mark.
  bool is_mine() const { return thread_ == __builtin_thread_pointer(); }

  // REQUIRES: the lock is held by the lease's own thread, and is_available().
  void grant(std::uint64_t steps) {
    assert(is_mine() && limit_ == 0);
    steps_ = 0;
    limit_ = steps;
  }

  // Waits for a step that is under way, and returns the number taken since the grant.
  // REQUIRES: the lock is held.
  std::uint64_t end() {
    limit_ = 0;
    if (!is_mine()) fence_other_threads();
    for (;; std::this_thread::yield()) {
      if (const std::uint64_t steps = steps_; steps != kUnderWay) return steps;
    }
  }

  // Any thread may try. If this returns true, with the step's number, finish_step() must follow without a
  // wait or an exception.
  [[gnu::always_inline]] bool begin_step(std::uint64_t& step) {
    if (!is_mine()) [[unlikely]]
      return false;
    step = steps_.load(std::memory_order_acquire);
    steps_.store(kUnderWay, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (step < limit_.load(std::memory_order_relaxed)) [[likely]]
      return true;
    steps_.store(step, std::memory_order_release);
    return false;
  }
  [[gnu::always_inline]] void finish_step(std::uint64_t step) {
    steps_.store(step + 1, std::memory_order_release);
  }

 private:
  static constexpr std::uint64_t kUnderWay = UINT64_MAX;

  const void* const thread_ = __builtin_thread_pointer();
  std::atomic<std::uint64_t> steps_ = 0;  // taken, or during one the mark kUnderWay
  std::atomic<std::uint64_t> limit_ = 0;
};

// From keys as they were written to one group's bits, in a single call. A caller's loop waits on memory, and
// the CPU overlaps as many of those waits as it can see ahead, so each instruction on this path counts.
class alignas(kCacheLine) KeyPath {
 public:
  // So few that the caller's next keys are fetched while these are hashed.
  static constexpr std::size_t kBatchKeys = 128;

  virtual ~KeyPath() = default;

  // These four give up on a null, and on a key that the rules do not accept; all but insert() also on one
  // that may be in quotes. The caller then goes the long way. holds() gives 1 or 0, and otherwise -1.
  virtual int holds(std::string_view key) const noexcept = 0;
  // Takes the key as a step of the lease. It gives up too if there is no step to take.
  virtual bool insert(std::string_view key) noexcept = 0;
  // These two take all the keys or none. REQUIRES: at most kBatchKeys; to insert, no other writer.
  virtual bool holds_each(Keys keys, std::uint8_t* answers) const noexcept = 0;
  virtual bool insert_each(Keys keys) noexcept = 0;
  // Sets the bits of the waiting digests. REQUIRES: a lease that deferred has ended.
  virtual void catch_up() = 0;

  Lease lease;
  std::uint64_t digest_sum = 0;  // of the keys taken
  // If `defers`, insert() only prefetches a key's bits, and sets those of the digest that it displaces from
  // `waiting`. That must start with digests that the group holds.
  bool defers = false;
  std::array<std::uint64_t, 16> waiting{};
};

// For the first group of a filter, or null unless that is classic or blocked, is hashed by xxh3, and has
// rules that leave plain ASCII alone. The path keeps pointers to the group's bits and to the normaliser.
std::unique_ptr<KeyPath> make_key_path(const FilterBits& filter, const KeyNormaliser& normaliser,
                                       const Kernels& level = kernels());

}  // namespace bloomtool
