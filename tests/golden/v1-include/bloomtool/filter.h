#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace bloomtool {

// A set of keys that may answer "present" wrongly, but never "absent".
//
// A filter does not change once it is made: copies share it, and any number of threads may ask it at once.
// Every failure throws a std::runtime_error whose message is fit to show.
class __attribute__((visibility("default"))) Filter {
 public:
  // One group, named "all", whose false-positive rate is at most p. Keys are taken exactly as they are.
  static Filter build(const std::vector<std::string>& keys, double p = 0.01);
  // Any file or folder that the bloomtool program recognises. Its stored key rules apply to every lookup.
  static Filter open(const std::string& path);

  // Replaces `path` atomically, in the format that the filter came in.
  void save(const std::string& path) const;

  bool may_contain(std::string_view key) const;
  // The names of the groups that may hold the key.
  std::vector<std::string> groups_of(std::string_view key) const;

 private:
  struct State;
  explicit Filter(std::shared_ptr<State> state);

  std::shared_ptr<State> state_;
};

}  // namespace bloomtool
