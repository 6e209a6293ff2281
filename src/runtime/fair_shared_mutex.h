#pragma once

#include <atomic>
#include <mutex>
#include <shared_mutex>

namespace bloomtool {

// A shared mutex in which new readers queue behind a waiting writer. With glibc's own, readers that keep
// coming would shut it out for ever.
class FairSharedMutex {
 public:
  void lock() {
    const std::lock_guard queue(queue_);
    has_waiting_writer_ = true;
    mutex_.lock();
    has_waiting_writer_ = false;
  }
  void unlock() { mutex_.unlock(); }

  void lock_shared() {
    if (has_waiting_writer_) const std::lock_guard queue(queue_);
    mutex_.lock_shared();
  }
  void unlock_shared() { mutex_.unlock_shared(); }

 private:
  std::shared_mutex mutex_;
  std::mutex queue_;
  std::atomic<bool> has_waiting_writer_ = false;
};

}  // namespace bloomtool
