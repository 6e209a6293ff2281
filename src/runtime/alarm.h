#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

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

  // In the place of any time that it had.
  void set(Clock::time_point time);
  // For good. It waits for a call that is under way.
  void stop();

 private:
  void serve();

  std::function<void()> ring_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<Clock::time_point> time_;
  bool is_stopped_ = false;
  std::thread thread_;
};

}  // namespace bloomtool
