#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "os/file.h"
#include "runtime/alarm.h"
#include "serve/serve.h"

namespace bloomtool {

// For more files than this, one sync of their file system is far quicker than a sync of each.
inline constexpr std::size_t kMaxSingleSyncs = 8;

// Puts what has been written on the disk, on a thread of its own, for many clients at once.
class Syncer {
 public:
  // It is told, on any thread, whether the writes are safe.
  using Waiter = std::function<void(bool is_safe)>;

  Syncer(const File& folder, Syncing syncing) : folder_(folder), syncing_(syncing) {}

  // `is_new` says that the file's name may not be on the disk either.
  void add(const std::string& key, File file, bool is_new) {
    const std::lock_guard lock(mutex_);
    if (batch_.files.size() <= kMaxSingleSyncs) batch_.files[key] = std::move(file);
    batch_.has_new_names |= is_new;
  }

  // Calls the waiter once all that was added is as safe as the user has asked. While the disk is quick and
  // `is_idle`, the caller does the sync itself, since waking a thread would take about as long.
  void commit(bool is_idle, Waiter waiter) {
    std::unique_lock lock(mutex_);
    const bool is_always = syncing_ == Syncing::always;
    is_always ? batch_.waiters.push_back(std::move(waiter)) : waiter(true);
    if (std::exchange(batch_.is_due, true)) return;
    if (is_always && is_idle && is_quick_ && batch_.files.size() <= kMaxSingleSyncs)
      return sync(std::move(lock));
    alarm_.set(Clock::now() + std::chrono::seconds(is_always ? 0 : 1));
  }

  // The kernel may have dropped what it failed to sync, so no later sync can vouch for the files.
  void require_sound() {
    const std::lock_guard lock(mutex_);
    if (failure_)
      fail(Fault::system, failure_->cause(), "the server takes no writes until it is started again");
  }

  void finish() {
    alarm_.stop();
    sync(std::unique_lock(mutex_));
    require_sound();
  }

 private:
  struct Batch {
    std::map<std::string, File> files;
    bool has_new_names = false;
    std::vector<Waiter> waiters;
    bool is_due = false;
  };

  void sync(std::unique_lock<std::mutex> lock) {
    const Clock::time_point start = Clock::now();
    is_quick_ = false;
    const Batch batch = std::exchange(batch_, {});
    lock.unlock();
    std::optional<Error> failure;
    try {
      if (batch.files.size() > kMaxSingleSyncs) folder_.sync_file_system();
      for (const auto& [key, file] : batch.files) file.sync();
      if (batch.has_new_names) folder_.sync();
    } catch (const Error& error) {
      failure = error;
    }
    lock.lock();
    if (failure) failure_ = failure;
    is_quick_ = Clock::now() - start < std::chrono::milliseconds(1);
    for (const Waiter& waiter : batch.waiters) waiter(!failure_);
  }

  const File& folder_;
  const Syncing syncing_;
  std::mutex mutex_;
  Batch batch_;
  bool is_quick_ = false;  // the last sync was, and none is under way
  std::optional<Error> failure_;
  Alarm alarm_{[this] { sync(std::unique_lock(mutex_)); }};
};

}  // namespace bloomtool
