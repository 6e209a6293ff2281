#pragma once

#include <atomic>
#include <cstdint>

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
  static bool is_available();

  // It belongs for good to the thread that made it, since a thread that comes late still writes the mark.
  bool is_mine() const { return thread_ == __builtin_thread_pointer(); }

  // REQUIRES: the lock is held by the lease's own thread, and is_available().
  void grant(std::uint64_t steps);
  // Waits for a step that is under way, and returns the number taken since the grant.
  // REQUIRES: the lock is held.
  std::uint64_t end();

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

}  // namespace bloomtool
