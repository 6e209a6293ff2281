#pragma once

#include "os/interruption.h"

#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace bloomtool {

// The caller works too, as worker 0, and the other threads start when first needed. One job runs at a time.
class ThreadPool {
 public:
  explicit ThreadPool(unsigned size) : size_(size) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  unsigned size() const { return size_; }

  // Runs work(worker) on that many workers at once, and rethrows the first exception.
  void run(unsigned workers, const std::function<void(unsigned worker)>& work);
  // Hands out indexes in order, to at most `most_workers`. After an exception no more are started, and the
  // one of the lowest index is rethrown. An interruption counts as an exception.
  void for_each(std::size_t count, const std::function<void(std::size_t index, unsigned worker)>& task,
                unsigned most_workers = ~0U);

 private:
  void serve(unsigned worker, std::size_t last_job);
  void perform(unsigned worker);

  unsigned size_;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  const std::function<void(unsigned)>* work_ = nullptr;
  Interruption* interruption_ = nullptr;  // that of the job's caller
  std::size_t job_ = 0;
  unsigned workers_ = 0;
  unsigned running_ = 0;
  bool closing_ = false;
  std::exception_ptr error_;
};

}  // namespace bloomtool
