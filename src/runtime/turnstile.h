#pragma once

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>

namespace bloomtool {

// Lets the holders of tickets 0, 1, 2... through in that order. Every ticket must enter and leave.
class Turnstile {
 public:
  void enter(std::uint64_t ticket) {
    assert(ticket >= now_.load(std::memory_order_relaxed) && "each ticket enters once");
    // The turn is usually microseconds away, and waking from sleep takes longer.
    for (int spins = 0; spins < 400; ++spins) {
      if (now_.load(std::memory_order_acquire) == ticket) return;
      std::this_thread::yield();
    }
    std::unique_lock lock(mutex_);
    moved_.wait(lock, [&] { return now_.load(std::memory_order_acquire) == ticket; });
  }

  void leave() {
    const std::lock_guard lock(mutex_);
    now_.fetch_add(1, std::memory_order_release);
    moved_.notify_all();
  }

 private:
  std::atomic<std::uint64_t> now_ = 0;
  std::mutex mutex_;
  std::condition_variable moved_;
};

// One ticket's passage. It leaves on destruction, even if it had not yet entered.
class Turn {
 public:
  // Without a turnstile there is nothing to wait for.
  Turn(Turnstile* turnstile, std::uint64_t ticket) : turnstile_(turnstile), ticket_(ticket) {}
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  ~Turn() { finish(); }

  void take() {
    if (turnstile_ != nullptr && !taken_) turnstile_->enter(ticket_);
    taken_ = true;
  }
  void finish() {
    take();
    if (turnstile_ != nullptr) turnstile_->leave();
    turnstile_ = nullptr;
  }

 private:
  Turnstile* turnstile_;
  std::uint64_t ticket_;
  bool taken_ = false;
};

}  // namespace bloomtool
