#include "engine/live/writer_lock.h"

#include <algorithm>
#include <utility>

#include "runtime/runtime.h"

namespace bloomtool {

void WriterLock::lock() {
  mutex_.lock();
  const std::thread::id self = std::this_thread::get_id();
  turns_in_a_row_ = std::exchange(last_holder_, self) == self ? turns_in_a_row_ + 1 : 0;
  end_lease();
}

void WriterLock::end_lease() {
  KeyPath* const path = leased_path();
  if (path == nullptr) return;
  leased_ = nullptr;
  const std::uint64_t rows = path->lease.end();
  if (path->defers) {
    path->catch_up();
    deferral_ = Deferral::allowed;
  }
  enter_({rows, std::exchange(path->digest_sum, 0)});
}

void WriterLock::rule_out_deferral() {
  for (Deferral seen = Deferral::allowed;
       !deferral_.compare_exchange_strong(seen, Deferral::ruled_out) && seen != Deferral::ruled_out;
       seen = Deferral::allowed) {
    // Anyone else who has the lock is about to give it up or to end the lease, and may then keep it for long.
    const std::unique_lock held(mutex_, std::try_to_lock);
    held ? end_lease() : std::this_thread::yield();
  }
}

void WriterLock::lease(std::uint64_t rows, std::uint64_t held_digest,
                       const std::function<std::unique_ptr<KeyPath>()>& make) {
  // Each is earned anew, so that a thread that often needs the lock seldom pays for one.
  turns_in_a_row_ = 0;
  if (rows == 0 || !Lease::is_available()) return;
  auto own =
      std::find_if(paths_.begin(), paths_.end(), [](const auto& path) { return path->lease.is_mine(); });
  if (own == paths_.end()) {
    // None can be freed, since any thread may still be trying it.
    if (paths_.size() >= kMaxThreads) return;
    own = paths_.insert(own, make());
  }
  KeyPath& path = **own;
  Deferral allowed = Deferral::allowed;
  path.defers = deferral_.compare_exchange_strong(allowed, Deferral::under_way);
  path.waiting.fill(held_digest);
  path.lease.grant(rows);
  leased_ = &path;
}

}  // namespace bloomtool
