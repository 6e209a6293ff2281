#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "filter/filter_bits.h"
#include "layout/key_path.h"

namespace bloomtool {

// The lock of a filter's writers. A thread that inserts key after key, with no other between, may go on under
// a lease and without the lock, until someone takes it. In a filter that has never been asked about a key,
// the bits of a lease's last few keys are set late, once their memory has come.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): lookups read `deferral_`, and writers the rest
class WriterLock {
 public:
  // `enter` is told what went in under each lease, once that has ended and the lock is held.
  explicit WriterLock(std::function<void(Content)> enter) : enter_(std::move(enter)) {}

  void lock();
  void unlock() { mutex_.unlock(); }
  // Whoever reads the bits without the lock must have called this. From then on no key is deferred. It does
  // not wait for a writer's work.
  void admit_readers() {
    if (deferral_.load(std::memory_order_acquire) != Deferral::ruled_out) rule_out_deferral();
  }

  // The path of whichever thread has a lease, or null. It lasts as long as this does.
  KeyPath* leased_path() const { return leased_.load(std::memory_order_acquire); }

  // These two are for the holder of the lock.
  bool has_earned_lease() const { return turns_in_a_row_ >= kTurnsForLease; }
  // It may do nothing. The group holds `held_digest`, and make() is called at most once for each thread.
  void lease(std::uint64_t rows, std::uint64_t held_digest,
             const std::function<std::unique_ptr<KeyPath>()>& make);

 private:
  // Only the holder of the lock enters or leaves `under_way`.
  enum class Deferral : std::uint8_t { allowed, under_way, ruled_out };

  // Enough to pay for ending a lease, which interrupts the process's other threads.
  static constexpr std::uint64_t kTurnsForLease = 1024;

  void end_lease();
  void rule_out_deferral();

  std::atomic<Deferral> deferral_ = Deferral::allowed;
  alignas(kCacheLine) std::atomic<KeyPath*> leased_ = nullptr;
  std::mutex mutex_;
  std::function<void(Content)> enter_;
  std::thread::id last_holder_;
  std::uint64_t turns_in_a_row_ = 0;
  std::vector<std::unique_ptr<KeyPath>> paths_;
};

}  // namespace bloomtool
