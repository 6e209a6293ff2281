// Long runs of single inserts, which go on under a lease and may set their bits late.

#include "layout/key_path.h"

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <iostream>
#include <mutex>
#include <thread>

#include "engine/live/live_filter.h"
#include "format/open_filter.h"
#include "support/catch.h"
#include "support/lease_steps.h"
#include "support/library.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// Enough to earn a lease, and to go on under it.
constexpr std::size_t kLongRun = 1500;

Builder strict_builder(const char* layout, std::size_t capacity) {
  return Builder({{"layout", layout}, {"capacity", capacity}, {"p", 1e-6}});
}

WritableFilter filled_singly(const Builder& builder, const std::vector<std::string>& keys) {
  WritableFilter filter(builder.build({}));
  for (const std::string& key : keys) filter.insert(key);
  return filter;
}

}  // namespace

TEST_CASE("a long run of single inserts earns a lease, which taking the lock ends") {
  Runtime runtime(1);
  for (const char* layout : {"classic", "blocked"}) {
    CAPTURE(layout);
    const std::string bytes = strict_builder(layout, 4 * kLongRun).build({}).to_bytes();
    LiveFilter filter(read_filter(std::make_shared<FileCopy>("empty", bytes), ""));
    filter.insert(runtime, {"first"}, nullptr, false);
    for (const char* prefix : {"one run", "another"}) {
      CHECK_FALSE(filter.try_leased_insert("early"));
      for (const std::string& key : keys_from(prefix, 0, kLongRun))
        REQUIRE((filter.try_leased_insert(key) || filter.try_insert(key, nullptr, false)));
      CHECK(filter.try_leased_insert("late") == Lease::is_available());
      filter.copy(runtime);
    }
  }
}

TEST_CASE("threads: no step of a lease runs beside the holder of the lock") {
  if (!Lease::is_available()) {
    std::cout << "Skipped for want of the membarrier call\n";
    return;
  }
  constexpr std::uint64_t kEndings = 20'000;
  Lease lease;
  std::mutex mutex;
  std::atomic<bool> is_granted = false;
  std::atomic<bool> is_done = false;
  std::uint64_t shared = 0;
  std::uint64_t reported = 0;
  std::uint64_t disagreements = 0;
  std::jthread ender([&] {
    const auto deadline = Clock::now() + std::chrono::seconds(2);
    for (std::uint64_t done = 1; !is_done; ++done) {
      while (!is_granted) std::this_thread::yield();
      // The holder must be at full speed again.
      for (const auto until = Clock::now() + std::chrono::microseconds(5); Clock::now() < until;) continue;
      const std::lock_guard lock(mutex);
      std::uint64_t step = 0;
      disagreements += static_cast<std::uint64_t>(lease.begin_step(step));
      reported += lease.end();
      disagreements += static_cast<std::uint64_t>(reported != shared);
      is_granted = false;
      // Under the lock, so that no lease is granted with no one left to end it.
      is_done = done == kEndings || Clock::now() > deadline;
    }
  });
  std::vector<std::uint8_t> far(32 * kMiB);
  while (!is_done) {
    take_all_steps(lease, shared, far);
    if (const std::lock_guard lock(mutex); !is_granted && !is_done) {
      lease.grant(UINT64_MAX);
      is_granted = true;
    }
  }
  ender.join();
  CHECK(disagreements == 0);
  CHECK(reported == shared);
  CHECK(shared > 0);
}

TEST_CASE("threads: whatever first reads a filter finds the last of a run of single inserts") {
  const std::vector<std::string> keys = keys_from("key", 0, kLongRun);
  const std::string& last = keys.back();
  for (const char* layout : {"classic", "blocked"}) {
    const Builder builder = strict_builder(layout, 2 * kLongRun);
    const Filter whole = builder.build(keys);
    const std::vector<std::function<bool(WritableFilter&)>> readings{
        [&](auto& filter) { return filter.may_contain(last); },
        [&](auto& filter) { return !filter.groups_of(last).empty(); },
        [&](auto& filter) { return count_held(filter, keys) == keys.size(); },
        [&](auto& filter) { return filter.insert_new({last})[0] == 0; },
        [&](auto& filter) { return filter.to_bytes() == whole.to_bytes(); },
        [&](auto& filter) { return filter.info() == whole.info(); },
        [&](auto& filter) { return whole.intersection_with(filter).may_contain(last); },
        [&](auto& filter) { return WritableFilter(Filter(filter)).may_contain(last); }};
    for (std::size_t way = 0; way < readings.size(); ++way) {
      CAPTURE(layout, way);
      WritableFilter own = filled_singly(builder, keys);
      CHECK(readings[way](own));
      WritableFilter other = filled_singly(builder, keys);
      bool is_found = false;
      std::thread([&] { is_found = readings[way](other); }).join();
      CHECK(is_found);
    }
  }
}

TEST_CASE("a filter that has been asked finds each key of a run at once") {
  for (const char* layout : {"classic", "blocked"}) {
    WritableFilter filter =
        filled_singly(strict_builder(layout, 4 * kLongRun), keys_from("key", 0, kLongRun));
    std::size_t lost = 0;
    for (const std::string& key : keys_from("later", 0, 3 * kLongRun)) {
      filter.insert(key);
      lost += static_cast<std::size_t>(!filter.may_contain(key));
    }
    CHECK(lost == 0);
  }
}

TEST_CASE("threads: a lookup finds the latest key, however long the run of inserts since the last lookup") {
  // The longer runs outlast the lease that follows a lookup, and so defer again.
  const std::array<std::size_t, 5> runs{kLongRun, 140'000, 1, kLongRun, 140'000};
  for (const char* layout : {"classic", "blocked"}) {
    WritableFilter filter(Builder({{"layout", layout}, {"capacity", 600'000}, {"p", 1e-4}}).build({}));
    std::size_t next = 0;
    for (const bool is_batch : {false, true}) {
      for (const std::size_t run : runs) {
        CAPTURE(layout, is_batch, run);
        for (const std::size_t end = next + run; next < end; ++next) filter.insert(std::to_string(next));
        const std::string last = std::to_string(next - 1);
        bool is_found = false;
        std::thread([&] {
          is_found = is_batch ? count_held(filter, {last}) == 1 : filter.may_contain(last);
        }).join();
        CHECK(is_found);
      }
    }
  }
}

TEST_CASE("a child finds the keys that another thread was inserting singly as it forked") {
  const std::vector<std::string> keys = keys_from("key", 0, 200 * kLongRun);
  WritableFilter filter(strict_builder("blocked", keys.size()).build({}));
  std::atomic<std::size_t> returned = 0;
  const std::jthread steady([&] {
    for (std::size_t i = 0; i < keys.size(); returned.store(++i, std::memory_order_release))
      filter.insert(keys[i]);
  });
  while (returned < kLongRun) std::this_thread::yield();
  const pid_t child = fork();
  if (child == 0) _exit(filter.may_contain(keys[returned - 1]) ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}

TEST_CASE("threads: runs of single inserts that cut into each other give the file of one build") {
  constexpr std::size_t kBursts = 20;
  constexpr std::size_t kSteadyRun = 4 * kLongRun;
  constexpr std::size_t kSteadyKeys = kBursts * kSteadyRun;
  const std::vector<std::string> keys = keys_from("key", 0, kSteadyKeys + kBursts * kLongRun);
  for (const char* layout : {"classic", "blocked"}) {
    for (const bool is_asked : {false, true}) {
      CAPTURE(layout, is_asked);
      const Builder builder = strict_builder(layout, keys.size());
      WritableFilter filter(builder.build({}));
      std::atomic<std::size_t> returned = 0;
      std::atomic<std::size_t> bursts_done = 0;
      std::size_t lost = 0;
      // Each of its runs waits for the last burst, and each burst for a run's lease, so that they meet.
      std::thread steady([&] {
        for (std::size_t i = 0; i < kSteadyKeys; returned.store(++i, std::memory_order_release)) {
          while (bursts_done < i / kSteadyRun) std::this_thread::yield();
          filter.insert(keys[i]);
        }
      });
      for (std::size_t burst = 0; burst < kBursts; bursts_done = ++burst) {
        while (returned < burst * kSteadyRun + kLongRun) std::this_thread::yield();
        if (const std::size_t done = returned; is_asked)
          lost += static_cast<std::size_t>(!filter.may_contain(keys[done - 1]));
        for (std::size_t i = 0; i < kLongRun; ++i) filter.insert(keys[kSteadyKeys + burst * kLongRun + i]);
      }
      steady.join();
      CHECK(lost == 0);
      CHECK((filter.to_bytes() == builder.build(keys).to_bytes()));
    }
  }
}

TEST_CASE("a run of single inserts is refused at the key that would be refused without a lease") {
  for (const char* layout : {"classic", "blocked"}) {
    const auto run = [&](Settings settings) {
      std::vector<std::string> warnings;
      settings = noting(warnings, settings);
      WritableFilter filter(Builder({{"layout", layout}, {"capacity", 30'000}}).build({}));
      // Repeats first, so that the fill and not the rows must judge the rest.
      for (std::size_t i = 0; i < 40'000; ++i) filter.insert(std::to_string(i % 1000), settings);
      const FilterError refusal = failure_of([&] {
        for (std::size_t i = 0; i < 40'000; ++i) filter.insert(std::to_string(i), settings);
      });
      return std::tuple(std::string(refusal.what()), warnings, filter.to_bytes());
    };
    // An insert that is given any setting takes the lock.
    CHECK((run({}) == run({{"threads", 1}})));
  }
}
