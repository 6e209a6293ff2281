#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <thread>

#include "os/platform.h"
#include "os/threads.h"
#include "runtime/runtime.h"

namespace bloomtool {

using Clock = std::chrono::steady_clock;

// Calls a function at a given time, on a thread of its own that starts when it is first set. The function
// must not throw, and may set it again.
class Alarm {
 public:
  explicit Alarm(std::function<void()> ring) : ring_(std::move(ring)) {}
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;
  ~Alarm() { stop(); }

  // Replaces any earlier time.
  void set(Clock::time_point time) {
    const std::lock_guard lock(mutex_);
    if (is_stopped_) return;
    // A thread that wakes too early sleeps again, so putting the time off need not wake it.
    if (!time_ || time < *time_) changed_.notify_one();
    time_ = time;
    if (!thread_.joinable()) thread_ = start_thread([this] { serve(); });
  }

  // Stops for good, after waiting for a call that is under way.
  void stop() {
    {
      const std::lock_guard lock(mutex_);
      is_stopped_ = true;
    }
    changed_.notify_one();
    if (thread_.joinable()) thread_.join();
  }

 private:
  void serve() {
    std::unique_lock lock(mutex_);
    while (!is_stopped_) {
      if (!time_) {
        changed_.wait(lock);
      } else if (const Clock::time_point time = *time_; Clock::now() < time) {
        changed_.wait_until(lock, time);
      } else {
        time_.reset();
        lock.unlock();
        ring_();
        lock.lock();
      }
    }
  }

  std::function<void()> ring_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<Clock::time_point> time_;
  bool is_stopped_ = false;
  std::thread thread_;
};

// Keeps the process from gathering a whole mapped file in its memory, by letting go of the pages whenever it
// has half the budget of them.
class PageDropper {
 public:
  // REQUIRES: the bytes are a file's, last as long as `owner`, and are written only if the mapping writes to
  // the file.
  PageDropper(std::uint64_t budget, std::span<std::uint8_t> mapped, std::shared_ptr<void> owner)
      : owner_(std::move(owner)),
        mapped_(mapped),
        most_resident_(resident_file_bytes() + budget / 2),
        alarm_([this] {
          look_now();
          alarm_.set(Clock::now() + std::chrono::milliseconds(2));
        }) {
    if (mapped.size() <= budget / 2) return;
    // A touch would otherwise bring 2 MiB, and a few hundred the whole file between two looks.
    prefer_huge_pages(mapped.data(), mapped.size(), false);
    alarm_.set(Clock::now());
  }

  // It looks every few milliseconds, which work that touches pages at random would outrun.
  void look_now() const {
    if (resident_file_bytes() > most_resident_) return_pages(mapped_.data(), mapped_.size());
  }

 private:
  std::shared_ptr<void> owner_;
  std::span<std::uint8_t> mapped_;
  std::uint64_t most_resident_;
  Alarm alarm_;
};

}  // namespace bloomtool
