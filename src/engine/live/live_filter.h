#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "bloomtool/keys.h"
#include "engine/live/writer_lock.h"
#include "engine/lookup/verifier.h"
#include "keys/key_normaliser.h"
#include "os/fork_guard.h"
#include "runtime/fair_shared_mutex.h"

namespace bloomtool {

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

  // If there is one, it gives the answers of may_contain() sooner.
  const KeyPath* lookup_path() const { return ready_path_.load(std::memory_order_acquire); }
  bool may_contain(std::string_view key);
  std::vector<std::string> groups_of(std::string_view key);
  // Asks the named groups, or all if none is named.
  std::vector<std::uint8_t> may_contain_each(Runtime& runtime, const KeyArray& keys,
                                             const std::vector<std::string>& groups);

  // Inserts one key under no lock, if this thread has a lease. Otherwise it returns false.
  bool try_leased_insert(std::string_view key) {
    KeyPath* const path = writing_.leased_path();
    return path != nullptr && path->insert(key);
  }
  // Inserts one key if that calls for no check, no new group and no message. Otherwise it returns false.
  bool try_insert(std::string_view key, const std::string* group, bool force);
  // `rest` may be empty. What is to be said goes to the runtime, possibly under a lock.
  void insert(Runtime& runtime, KeyArray first, KeyStream rest, bool force);
  std::vector<std::uint8_t> insert_new(Runtime& runtime, const KeyArray& keys, bool force);
  // Returns how many keys went out.
  std::size_t remove(Runtime& runtime, const KeyArray& keys, bool force);

  // Shows the whole filter, verified and with its groups in order, while no one inserts.
  void with_whole(Runtime& runtime, const std::function<void(const OpenedFilter&)>& use);
  // The same with bits of its own.
  OpenedFilter copy(Runtime& runtime);
  void verify(Runtime& runtime);

 private:
  class BatchLookup;
  class Insertion;

  FilterBits& bits() { return opened_.set.bits; }
  std::shared_lock<FairSharedMutex> hold_groups() {
    return are_groups_fixed_ ? std::shared_lock<FairSharedMutex>() : std::shared_lock(groups_lock_);
  }
  // What every lookup starts with.
  std::shared_lock<FairSharedMutex> hold_bits() {
    writing_.admit_readers();
    return hold_groups();
  }
  // REQUIRES: the bits are held. Appends them to `hits`, or with null only says whether there is one.
  bool find_holders(std::string_view key, Spelling spelling, std::vector<Hit>* hits);
  ForkGuard::Steps steps_for_fork();
  // Brings what is kept beside the groups up to date, from that one on.
  void index_groups(std::size_t first);

  // First, since it is all that the quickest lookup reads. Set by a lookup, once the bits are verified.
  std::atomic<const KeyPath*> ready_path_ = nullptr;
  OpenedFilter opened_;
  // The key rules never change, and so keys are hashed under no lock.
  const KeyNormaliser normaliser_;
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
  bool has_inserted_ = false;
  ForkGuard fork_guard_{steps_for_fork()};
};

}  // namespace bloomtool
