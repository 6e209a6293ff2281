#pragma once

// Starting threads, stopping their work, and forking among them.

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "base/error.h"

namespace bloomtool {

// If it cannot, the error says which limit is in the way, and offers `remedy`.
std::thread start_thread(std::function<void()> work, const Message& remedy = {});

// As many of that many threads as leave most of a limited address space for data.
unsigned affordable_threads(unsigned wanted);

// How long a wait may last before it looks for an interruption.
inline constexpr std::chrono::milliseconds kInterruptionInterval{50};

// Lets the library's caller stop long work without a signal handler of ours. Only the thread that made it
// asks `should_stop`. The threads that work for that one see the answer.
class Interruption {
 public:
  explicit Interruption(const std::function<bool()>& should_stop) : should_stop_(should_stop) {}

  // While one lives, this thread heeds that interruption, or with null none.
  class Scope {
   public:
    explicit Scope(Interruption* interruption);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Interruption* outer_;
  };

  // The one that this thread heeds, or null.
  static Interruption* current();
  // Whether to stop. It asks at most once an interval, unless a signal has just come.
  static bool is_wanted(bool after_signal = false) noexcept;
  // The same, throwing if so.
  static void check(bool after_signal = false);

 private:
  const std::function<bool()>& should_stop_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point last_asked_ = std::chrono::steady_clock::now();
  std::atomic<bool> is_stopped_ = false;
};

// Waits for threads that work for this one. They cannot ask for themselves whether to stop, so it asks
// meanwhile.
template <typename IsOver>
void wait_for_workers(std::condition_variable& changed, std::unique_lock<std::mutex>& lock, IsOver is_over) {
  while (!changed.wait_for(lock, kInterruptionInterval, is_over)) {
    lock.unlock();
    Interruption::is_wanted();
    lock.lock();
  }
}

// While one lives, fork() calls these. A child has only the thread that forked, so it must inherit neither a
// lock that another thread held nor the half-done work under it.
class ForkGuard {
 public:
  struct Steps {
    std::function<void()> before;
    std::function<void()> in_parent;
    std::function<void()> in_child;
  };

  explicit ForkGuard(Steps steps);
  ForkGuard(const ForkGuard&) = delete;
  ForkGuard& operator=(const ForkGuard&) = delete;
  ~ForkGuard();

 private:
  Steps steps_;
};

}  // namespace bloomtool
