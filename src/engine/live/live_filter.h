#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <utility>
#include <vector>

#include "bloomtool/keys.h"
#include "engine/lookup/lookup.h"
#include "filter/filter_bits.h"
#include "keys/key_normaliser.h"
#include "layout/key_path.h"
#include "layout/writer.h"
#include "os/threads.h"
#include "runtime/runtime.h"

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

// The lock of a filter's writers. A thread that inserts key after key, with no other between, may go on under
// a lease and without the lock, until someone takes it. While no one is asking, a lease defers: it sets a
// key's bits some keys later, once their memory has come. The next lookup ends it.
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): lookups read `state_`, and writers the rest
class WriterLock {
 public:
  // `enter` is told what went in under each lease, once that has ended and the lock is held.
  explicit WriterLock(std::function<void(Content)> enter) : enter_(std::move(enter)) {}

  void lock() {
    mutex_.lock();
    const std::thread::id self = std::this_thread::get_id();
    turns_in_a_row_ = std::exchange(last_holder_, self) == self ? turns_in_a_row_ + 1 : 0;
    end_lease();
  }

  void unlock() { mutex_.unlock(); }
  // A lookup calls this before it reads the bits, which then have every key whose insert has returned. It
  // does not wait for a writer's work.
  void admit_reader() {
    for (State seen = state_; seen < State::asked; seen = state_) {
      if (seen == State::quiet) {
        state_.compare_exchange_strong(seen, State::asked);
        continue;
      }
      // Anyone else who has the lock is about to give it up or to end the lease, and may then keep it for
      // long.
      const std::unique_lock held(mutex_, std::try_to_lock);
      held ? end_lease() : std::this_thread::yield();
    }
  }
  // Lets later lookups see from is_open() alone that they may read the bits, until a writer withdraws that.
  void open() {
    State asked = State::asked;
    if (state_ == asked) state_.compare_exchange_strong(asked, State::open);
  }
  bool is_open() const { return state_.load(std::memory_order_acquire) == State::open; }

  // The path of whichever thread has a lease, or null. It lasts as long as this does.
  KeyPath* leased_path() const { return leased_.load(std::memory_order_acquire); }

  // These two are for the holder of the lock.
  bool has_earned_lease() const { return turns_in_a_row_ >= kTurnsForLease; }
  // It may do nothing. The group holds `held_digest`, and make() is called at most once for each thread.
  void lease(std::uint64_t rows, std::uint64_t held_digest,
             const std::function<std::unique_ptr<KeyPath>()>& make) {
    // Each lease is earned anew, so that a thread that often needs the lock seldom pays for one.
    turns_in_a_row_ = 0;
    if (rows == 0 || !Lease::is_available()) return;
    auto own =
        std::find_if(paths_.begin(), paths_.end(), [](const auto& path) { return path->lease.is_mine(); });
    if (own == paths_.end()) {
      // No path can be freed, since any thread may still be trying it.
      if (paths_.size() >= kMaxThreads) return;
      own = paths_.insert(own, make());
    }
    KeyPath& path = **own;
    // After a lookup the lease is short, and does not defer. The next one does, unless another lookup comes.
    State quiet = State::quiet;
    path.defers = state_.compare_exchange_strong(quiet, State::deferring);
    if (!path.defers) state_ = State::quiet;
    path.waiting.fill(held_digest);
    path.lease.grant(path.defers ? rows : std::min(rows, kTrialRows));
    leased_ = &path;
  }

 private:
  // Lookups move it from `quiet` to `asked` and on to `open`. Only the holder of the lock does the rest.
  enum class State : std::uint8_t {
    quiet,      // no lookup has come since the last lease began
    deferring,  // some keys' bits may be missing
    asked,      // a lookup has come
    open,       // the same, and the filter is verified and has a key path
  };

  // Enough to pay for ending a lease, which interrupts the process's other threads.
  static constexpr std::uint64_t kTurnsForLease = 1024;
  static constexpr std::uint64_t kTrialRows = 128 * kTurnsForLease;

  void end_lease() {
    KeyPath* const path = leased_path();
    if (path == nullptr) return;
    leased_ = nullptr;
    const std::uint64_t rows = path->lease.end();
    if (path->defers) {
      path->catch_up();
      state_ = State::quiet;
    }
    enter_({rows, std::exchange(path->digest_sum, 0)});
  }

  std::atomic<State> state_ = State::quiet;
  alignas(kCacheLine) std::atomic<KeyPath*> leased_ = nullptr;
  std::mutex mutex_;
  std::function<void(Content)> enter_;
  std::thread::id last_holder_;
  std::uint64_t turns_in_a_row_ = 0;
  std::vector<std::unique_ptr<KeyPath>> paths_;
};

// A filter that a program keeps in memory, asks and adds to, from any number of threads.
//
// Whatever changes the filter or reads all of it holds `writing_`, or a lease that taking it ends. Lookups
// take no lock where the groups can neither move nor grow in number; otherwise they share `groups_lock_`,
// which a writer takes after `writing_`. No function of the caller's runs under either: it may be waiting for
// a lock of its own, such as Python's.
//
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it keeps the writers off the readers' cache lines
class LiveFilter {
 public:
  explicit LiveFilter(OpenedFilter opened);

  const std::string& format() const { return opened_.set.provenance.format; }
  std::size_t key_parts() const { return normaliser_.parts(); }

  // 1 or 0 as may_contain() would answer, or -1 if the caller must ask that.
  int try_path(std::string_view key) const noexcept {
    if (!writing_.is_open()) [[unlikely]]
      return -1;
    return path_->holds(key);
  }
  bool may_contain(std::string_view key);
  std::vector<std::string> groups_of(std::string_view key);
  // Asks the named groups, or all if none is named.
  std::vector<std::uint8_t> may_contain_each(Runtime& runtime, const KeyArray& keys,
                                             const std::vector<std::string>& groups);

  // Inserts one key under no lock, if this thread has a lease. Otherwise it returns false.
  bool try_leased_insert(std::string_view key) noexcept {
    KeyPath* const path = writing_.leased_path();
    if (path == nullptr) [[unlikely]]
      return false;
    return path->insert(key);
  }
  // Inserts one key if that calls for no check, no new group and no message. Otherwise it returns false.
  bool try_insert(std::string_view key, const std::string* group, bool force);
  // `rest` may be empty. What is to be said goes to the runtime, possibly under a lock.
  void insert(Runtime& runtime, KeyArray first, KeyStream rest, bool force);
  // `accepted` is a rate that the caller has given, for a filter that was built with none.
  std::vector<std::uint8_t> insert_new(Runtime& runtime, const KeyArray& keys, bool force,
                                       std::optional<double> accepted);
  // Returns how many keys went out.
  std::size_t remove(Runtime& runtime, const KeyArray& keys, bool force, std::optional<double> accepted);

  // Shows the whole filter, verified and with its groups in order, while no one inserts.
  void with_whole(Runtime& runtime, const std::function<void(const OpenedFilter&)>& use);
  // The same with bits of its own.
  OpenedFilter copy(Runtime& runtime);
  void verify(Runtime& runtime);
  // After a save: the filter is up to date with that file, until another writer changes it.
  void note_saved(const std::string& path);

 private:
  class Insertion;

  FilterBits& bits() { return opened_.set.bits; }
  std::shared_lock<FairSharedMutex> hold_groups() {
    return are_groups_fixed_ ? std::shared_lock<FairSharedMutex>() : std::shared_lock(groups_lock_);
  }
  bool has_hosts() const { return normaliser_.key_type() == KeyType::host; }
  const HostKinds& host_kinds() const {
    return has_inserted_ ? kAllHostKinds : normaliser_.rules().host_kinds;
  }
  // What every lookup starts with.
  std::shared_lock<FairSharedMutex> hold_bits() {
    writing_.admit_reader();
    if (path_ && verifier_.is_complete()) writing_.open();
    return hold_groups();
  }
  // REQUIRES: the bits are held. Appends them to `hits`, or with null only says whether there is one.
  bool find_holders(std::string_view key, std::vector<Hit>* hits);
  bool find_holders(Digests digests, std::vector<Hit>* hits);
  ForkGuard::Steps steps_for_fork();
  // Brings what is kept beside the groups up to date, from that one on.
  void index_groups(std::size_t first);

  OpenedFilter opened_;
  // The key rules never change, and so keys are hashed under no lock.
  const KeyNormaliser normaliser_;
  const bool tries_unquoted_;
  const SharedScheme hash_;
  const LayoutTraits traits_;
  const bool are_groups_fixed_;
  std::unique_ptr<KeyPath> path_;
  Verifier verifier_;

  FairSharedMutex groups_lock_;
  std::vector<std::uint32_t> all_groups_;  // new ones are at the end, out of order
  bool are_names_numbers_ = true;

  alignas(kCacheLine) WriterLock writing_{[this](Content leased) { writer_->enter_spare_rows(0, leased); }};
  std::unique_ptr<LayoutWriter> writer_;
  std::unordered_map<std::string, std::uint32_t> group_indexes_;
  std::atomic<bool> has_inserted_ = false;
  ForkGuard fork_guard_{steps_for_fork()};
};

}  // namespace bloomtool
