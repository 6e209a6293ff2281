#include "runtime/runtime.h"

#include <algorithm>

namespace bloomtool {

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::for_each(std::size_t count, const Task& task, unsigned most_workers) {
  const auto workers =
      static_cast<unsigned>(std::clamp<std::size_t>(count, 1, std::min(most_workers, size_)));
  std::unique_lock lock(mutex_);
  assert(running_ == 0 && "a task must not start another job on its own pool");
  threads_.reserve(workers - 1);
  while (threads_.size() + 1 < workers) {
    const auto worker = static_cast<unsigned>(threads_.size() + 1);
    threads_.push_back(start_thread([this, worker, last_job = job_] { serve(worker, last_job); },
                                    {"try {}", setting::kThreads(std::to_string(worker))}));
  }
  task_ = &task;
  count_ = count;
  next_ = 0;
  interruption_ = Interruption::current();
  workers_ = running_ = workers;
  ++job_;
  lock.unlock();
  if (workers > 1) changed_.notify_all();
  perform(0);
  lock.lock();
  wait_for_workers(changed_, lock, [&] { return running_ == 0; });
  lock.unlock();
  if (error_) std::rethrow_exception(std::exchange(error_, nullptr));
  if (next_ < count) Interruption::check();
}

void ThreadPool::serve(unsigned worker, std::size_t last_job) {
  for (;;) {
    {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return closing_ || (job_ != last_job && worker < workers_); });
      if (closing_) return;
      last_job = job_;
    }
    perform(worker);
  }
}

void ThreadPool::perform(unsigned worker) {
  const Interruption::Scope scope(interruption_);
  // An index that is taken must be run, since later tasks may wait for its turn.
  for (std::size_t index = 0; !Interruption::is_wanted() && (index = next_++) < count_;) {
    try {
      (*task_)(index, worker);
    } catch (...) {
      next_ = count_;
      const std::lock_guard lock(mutex_);
      if (error_ && failed_index_ < index) break;
      error_ = std::current_exception();
      failed_index_ = index;
    }
  }
  const std::lock_guard lock(mutex_);
  if (--running_ == 0 && worker != 0) changed_.notify_all();
}

void Runtime::run_stage(const char* name, std::size_t count, const ThreadPool::Task& task,
                        unsigned most_workers) {
  progress.begin(name, count);
  const auto counted_task = [&](std::size_t index, unsigned worker) {
    task(index, worker);
    ++progress.done;
  };
  pool.for_each(count, counted_task, most_workers);
}

}  // namespace bloomtool
