#pragma once

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "base/bits.h"
#include "base/error.h"
#include "os/platform.h"
#include "os/threads.h"

namespace bloomtool {

// The caller works too, as worker 0, and the other threads start when first needed. One job runs at a time.
class ThreadPool {
 public:
  using Task = std::function<void(std::size_t index, unsigned worker)>;

  explicit ThreadPool(unsigned size) : size_(size) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  unsigned size() const { return size_; }

  // Hands out indexes in order, to at most `most_workers`. After an exception no more are started, and the
  // one of the lowest index is rethrown. An interruption counts as an exception.
  void for_each(std::size_t count, const Task& task, unsigned most_workers = ~0U);

 private:
  void serve(unsigned worker, std::size_t last_job);
  void perform(unsigned worker);

  unsigned size_;
  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  const Task* task_ = nullptr;
  std::size_t count_ = 0;
  std::atomic<std::size_t> next_ = 0;
  Interruption* interruption_ = nullptr;  // that of the job's caller
  std::size_t job_ = 0;
  unsigned workers_ = 0;
  unsigned running_ = 0;
  bool closing_ = false;
  std::exception_ptr error_;
  std::size_t failed_index_ = 0;  // if there is an error
};

// What each of a pool's workers keeps from one task to the next. It is made when the worker first asks for
// it.
template <typename Make>
class PerWorker {
 public:
  using State = decltype(std::declval<Make>()());

  PerWorker(const ThreadPool& pool, Make make) : make_(make), states_(pool.size()) {}

  State& operator[](unsigned worker) {
    // NOLINTNEXTLINE(modernize-make-unique): that would move the state
    if (!states_[worker]) states_[worker].reset(new State(make_()));
    return *states_[worker];
  }
  // After the job: those that were made.
  std::vector<std::unique_ptr<State>> take_all() {
    std::erase(states_, nullptr);
    return std::move(states_);
  }

 private:
  Make make_;
  std::vector<std::unique_ptr<State>> states_;
};

// Lets the holders of tickets 0, 1, 2... through in that order. Every ticket must have its Turn.
class Turnstile {
  friend class Turn;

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
    if (turnstile_ == nullptr || std::exchange(taken_, true)) return;
    assert(ticket_ >= turnstile_->now_.load(std::memory_order_relaxed) && "each ticket enters once");
    const auto is_due = [this] { return turnstile_->now_.load(std::memory_order_acquire) == ticket_; };
    // The turn is usually microseconds away, and waking from sleep takes longer.
    for (int spins = 0; spins < 400; ++spins) {
      if (is_due()) return;
      std::this_thread::yield();
    }
    std::unique_lock lock(turnstile_->mutex_);
    turnstile_->moved_.wait(lock, is_due);
  }

  void finish() {
    if (turnstile_ == nullptr) return;
    take();
    const std::lock_guard lock(turnstile_->mutex_);
    turnstile_->now_.fetch_add(1, std::memory_order_release);
    std::exchange(turnstile_, nullptr)->moved_.notify_all();
  }

 private:
  Turnstile* turnstile_;
  std::uint64_t ticket_;
  bool taken_ = false;
};

inline constexpr std::uint64_t kDefaultMemoryBudget = 256 * kMiB;
inline constexpr unsigned kMaxThreads = 1024;

// What the engine is doing, for another thread to show.
struct Progress {
  void begin(const char* name, std::uint64_t amount) {
    done = 0;
    total = amount;
    stage = name;
  }

  std::atomic<const char*> stage = nullptr;
  std::atomic<std::uint64_t> done = 0;
  std::atomic<std::uint64_t> total = 0;  // 0 if unknown; `done` then counts bytes
};

// What a job may use.
struct Runtime {
  explicit Runtime(unsigned threads) : pool(threads) {}

  // ThreadPool::for_each(), shown as a stage of the progress.
  void run_stage(const char* name, std::size_t count, const ThreadPool::Task& task,
                 unsigned most_workers = ~0U);

  // The budget is split between stored digests and the scratch space of passes that need much of it.
  std::uint64_t store_memory() const { return max_memory - max_memory / 8; }
  std::uint64_t scratch_memory() const { return max_memory / 8 + 32 * kMiB + pool.size() * kMiB; }

  ThreadPool pool;
  std::uint64_t max_memory = kDefaultMemoryBudget;
  std::string temp_dir = environment("TMPDIR").empty() ? "/tmp" : environment("TMPDIR");
  Progress progress;
  Notify notify = [](const Message&) {};
};

}  // namespace bloomtool
