#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "engine/lookup/lookup.h"
#include "keys/data_request.h"
#include "runtime/alarm.h"

namespace bloomtool {

// The filter that answers a scan's batches. Another may take its place from some chunk on, so that no answer
// from the new one comes before one from the old. Threads may share it.
class LookupFeed {
 public:
  struct Stage {
    std::shared_ptr<Lookup> lookup;
    std::uint64_t number = 0;  // no two filters have the same
    std::uint64_t first_chunk = 0;
  };

  explicit LookupFeed(std::shared_ptr<Lookup> first) : stages_{{std::move(first)}} {}
  // For all the groups of a filter that outlives this.
  explicit LookupFeed(const OpenedFilter& only)
      : LookupFeed(std::make_shared<Lookup>(only, select_groups(only.set, {}))) {}

  Stage latest() const;
  Stage for_chunk(std::uint64_t chunk);
  // Lets go of the filters that only earlier chunks had. What is left of such a chunk gets the next one.
  void leave_before(std::uint64_t chunk);
  void replace(std::shared_ptr<Lookup> next);

 private:
  void drop_old_stages();

  mutable std::mutex mutex_;
  std::deque<Stage> stages_;
  std::uint64_t left_chunks_ = 0;
  std::uint64_t unseen_chunk_ = 0;  // as are all after it
};

// The filter that a command asks, which may follow its file from one version to the next.
class AskedFilter {
 public:
  // Throws for a name that is no group's.
  AskedFilter(OpenedFilter first, std::vector<std::string> group_names, RuleChoices choices);

  LookupFeed& feed() { return feed_; }

  struct Watch {
    std::string path;
    std::string format;
    std::optional<std::uint64_t> stamp;  // from before it was first opened
    KeyRules rules;                      // that the keys are read by
    Notify notify;
    Notify complain;
  };
  // From now on it moves to each sound replacement, and tells of any other. REQUIRES: all the bits are
  // loaded.
  void follow(Watch watch);

 private:
  void look_again();
  void reload();

  std::vector<std::string> group_names_;
  RuleChoices choices_;
  LookupFeed feed_;
  Watch watch_;
  std::optional<Message> complaint_;  // about the file as it was last seen, not yet told
  Alarm alarm_{[this] { look_again(); }};
};

}  // namespace bloomtool
