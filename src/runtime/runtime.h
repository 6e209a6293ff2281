#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "base/bits.h"
#include "base/error.h"
#include "os/machine.h"
#include "runtime/thread_pool.h"

namespace bloomtool {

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

  // The budget is split between stored digests and the scratch space of passes that need much of it.
  std::uint64_t store_memory(bool needs_scratch) const {
    return needs_scratch ? max_memory - max_memory / 8 : max_memory;
  }
  std::uint64_t scratch_memory() const { return max_memory / 8 + 32 * kMiB + pool.size() * kMiB; }

  ThreadPool pool;
  std::uint64_t max_memory = kDefaultMemoryBudget;
  std::string temp_dir = environment("TMPDIR").empty() ? "/tmp" : environment("TMPDIR");
  Progress progress;
  Notify notify = [](const Message&) {};
};

}  // namespace bloomtool
