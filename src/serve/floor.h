#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "runtime/alarm.h"

namespace bloomtool {

// Thrown on the event loop's thread by a command that has slow work to do, before it has changed anything. It
// is then run again on a worker.
struct WouldBlock {};
// The same for a command that meets a claim, on any thread. It is run again a moment later.
struct KeyIsClaimed {};

// Commands run one at a time, each while it has the floor. One that is slow gives the floor up meanwhile, and
// first claims the keys whose files or whole filters it will touch. A claimed key is still looked up.
class Floor {
 public:
  enum class Pace : std::uint8_t { event_loop, own_thread, transaction };

  struct Shared {
    std::mutex mutex;
    std::condition_variable released;
    std::set<std::string, std::less<>> claimed;
  };

  Floor(Shared& shared, Pace own_pace) : pace(own_pace), shared_(shared), lock_(shared.mutex) {}

  // Does slow work while other commands run; but a transaction lets none in.
  void aside(const std::function<void()>& work) {
    if (pace == Pace::event_loop) throw WouldBlock();
    if (pace == Pace::transaction) return work();
    lock_.unlock();
    const std::unique_ptr<Floor, void (*)(Floor*)> take_back(this, [](Floor* floor) { floor->lock_.lock(); });
    work();
  }

  bool is_claimed(std::string_view key) const { return shared_.claimed.contains(key); }
  bool is_any_claimed(const auto& keys) const {
    return std::ranges::any_of(keys, [this](std::string_view key) { return is_claimed(key); });
  }
  // For work that cannot start again.
  void await(const std::vector<std::string>& keys) {
    shared_.released.wait(lock_, [&] { return !is_any_claimed(keys); });
  }

  // It takes all its keys at once, so that no two can wait for each other.
  class Claim {
   public:
    Claim(Floor& floor, std::vector<std::string> keys) : shared_(floor.shared_), keys_(std::move(keys)) {
      if (floor.pace == Pace::transaction) floor.await(keys_);
      if (floor.is_any_claimed(keys_)) throw KeyIsClaimed();
      shared_.claimed.insert(keys_.begin(), keys_.end());
    }
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim() {
      for (const std::string& key : keys_) shared_.claimed.erase(key);
      shared_.released.notify_all();
    }

   private:
    Shared& shared_;
    std::vector<std::string> keys_;
  };

  Pace pace;
  // Every request that is run under it had come by then.
  const Clock::time_point start = Clock::now();
  bool has_written = false;  // so replies must wait for a sync

 private:
  Shared& shared_;
  std::unique_lock<std::mutex> lock_;
};

}  // namespace bloomtool
