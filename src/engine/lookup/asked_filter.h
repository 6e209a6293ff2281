#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/lookup/lookup_feed.h"
#include "keys/rule_choices.h"
#include "runtime/alarm.h"

namespace bloomtool {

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
  std::shared_ptr<Lookup> lookup_in(OpenedFilter filter) const;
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
