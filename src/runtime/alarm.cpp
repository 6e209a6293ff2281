#include "runtime/alarm.h"

#include "os/threads.h"

namespace bloomtool {

void Alarm::set(Clock::time_point time) {
  const std::lock_guard lock(mutex_);
  if (is_stopped_) return;
  // A thread that wakes too early sleeps again, so putting the time off need not wake it.
  if (!time_ || time < *time_) changed_.notify_one();
  time_ = time;
  if (!thread_.joinable()) thread_ = start_thread([this] { serve(); });
}

void Alarm::stop() {
  {
    const std::lock_guard lock(mutex_);
    is_stopped_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Alarm::serve() {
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

}  // namespace bloomtool
