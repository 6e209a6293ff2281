#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "rules/rules.h"

namespace bloomtool {

// What the group rules make of a value. Every source must name its groups so, or a key that was added could
// land beside the group that is asked.
struct GroupReading {
  std::string_view text{};  // the group's name, or else the value at fault
  Message objection{};      // empty if it names a group
  bool is_word = false;     // where a number is needed
};

// It may run for every row, and so copies nothing. A name that it changes is written to `buffer`.
GroupReading read_group(std::string_view value, const ColumnRules& rules, NormalForm form, bool decimal_comma,
                        std::string& buffer);

// Numbers the groups in the order that threads meet them. Finding a known name takes no lock.
class GroupNames {
 public:
  GroupNames() { start_empty(); }

  // Throws past kMaxGroups.
  std::uint32_t id_of(std::string_view name);
  // The same without a copy of the name, which must outlive this.
  std::uint32_t borrow(std::string_view name) { return enter(name, false); }
  std::size_t size() const;
  // Those from the id `first` on, but at most `count`.
  std::vector<std::string> names(std::size_t first = 0, std::size_t count = SIZE_MAX) const;
  // Moves them all out, indexed by id, with an empty one for each that was borrowed. It then has none.
  // REQUIRES: no other thread uses it.
  std::vector<std::string> take_names();

 private:
  struct Entry {
    std::string_view name;
    std::uint32_t id;
    std::string copy;  // which the name views, unless it is borrowed
  };
  // An open-addressing table that is at most half full, and whose slots only ever go from empty to set.
  using Slots = std::vector<std::atomic<const Entry*>>;

  // The entry with that name, or null and the empty slot where it belongs.
  static std::pair<const Entry*, std::size_t> find(const Slots& slots, std::string_view name);
  void start_empty();
  std::uint32_t enter(std::string_view name, bool copies);

  std::atomic<Slots*> current_;
  std::deque<Slots> generations_;  // a reader may still be in an old one
  std::deque<Entry> entries_;
  mutable std::mutex mutex_;
};

}  // namespace bloomtool
