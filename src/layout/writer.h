#pragma once

// Adding keys to a filter, and judging its fill afterwards.

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "keys/key_source.h"
#include "layout/layout.h"
#include "runtime/digest_store.h"

namespace bloomtool {

// `sum` if the fill bears it out, as it does when no key was counted twice. Otherwise the fill's estimate.
std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum);

// Updates the group's number of keys after that many rows went in.
void count_added_keys(Group& group, std::optional<std::uint64_t> ones_before, const GroupStats& after,
                      std::uint64_t rows);

// Whether that many more rows cannot overfill the group, even if each has a new key.
inline bool fits_by_rows(const Group& group, std::uint64_t rows) {
  // An intersection holds keys that no count of rows covers.
  return !group.capacity || (group.keys && group.content.rows + rows <= *group.capacity);
}

// Beyond rounding.
inline bool is_above_rate(double rate, double p) { return rate > p * 1.0001; }

// The most keys that the fill of a group within its capacity may show by chance.
double most_keys_shown(const Group& group);
bool is_overfull(const Group& group, const GroupStats& fill);
// States the group's capacity, and its keys and real rate at that fill.
std::string describe_overfill(const FilterBits& filter, const Group& group, const GroupStats& fill);

// Describes the worst of those groups that hold more than their capacity, with its real rate.
std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups);

inline constexpr std::uint32_t kNoSuchGroup = UINT32_MAX;

// Digests on their way into a filter. Their group ids are their own, and index `contents` and `groups`.
struct Arrivals {
  const Records* records = nullptr;    // in order
  const DigestStore* store = nullptr;  // instead of records, for a layout that only sets bits or can remove
  // Instead of either, for a layout that only sets bits: bits to OR into one group, within its capacity.
  const Group* bits = nullptr;
  std::span<const Content> contents;
  std::span<const std::uint32_t> groups;  // the filter's index for each id; in a removal perhaps kNoSuchGroup
  // With `records`, if set: gets 1 for each that its group did not hold just before, and otherwise 0.
  std::uint8_t* is_new = nullptr;
};

// For a writer: gives `insert` each group's records, in order. `insert` fills in `is_new` unless that is
// null.
void insert_runs(const Arrivals& arrivals,
                 const std::function<void(std::size_t group, Digests digests, std::uint8_t* is_new)>& insert);

// For a writer: adds the arrivals' contents to their groups'.
void enter_contents(const Arrivals& arrivals, FilterBits& filter);

// For a writer that has taken out all the records but those numbered in `absent`: counts them out of their
// groups' contents, or puts them back if any was absent and it is not forced.
void conclude_removal(const Arrivals& arrivals, std::span<const std::size_t> absent, bool force,
                      FilterBits& filter, void (*put_back)(Group& group, const std::uint64_t* digest));

// Throws if there are names, and the filter keeps no size for new groups.
void require_size_for_groups(std::span<const std::string> names, const FilterBits& filter);

// What becomes of keys that would take a group past its capacity.
struct OverfillPolicy {
  bool force = false;
  // Called before any bit is set, and must throw unless forced. A forced group is reported only once.
  std::function<void(const std::string& description)> object;
};

// Inserts into a filter that stays in memory, call after call, at a cost that does not grow with its bits.
// One thread uses it at a time. It leaves the groups in the order in which they came.
class LayoutWriter {
 public:
  virtual ~LayoutWriter() = default;

  // Throws if the filter has no size for them. The caller may drop them again, if their insert fails.
  virtual void append_groups(std::span<const std::string> names) = 0;
  // Warns through the runtime when a group's rate has passed p.
  virtual void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) = 0;
  // Inserts one digest if there is nothing to check or to say, and otherwise returns false.
  virtual bool try_insert(std::size_t group, const std::uint64_t* digest, bool force) = 0;
  // Takes one copy of each record out, in order, and returns the numbers of those that were absent. If there
  // are any and it is not forced, nothing changes. By default it throws.
  virtual std::vector<std::size_t> remove(const Arrivals& arrivals, bool force);
  // How many rows the caller may put in by itself, through a KeyPath, with nothing to check or to say. It
  // must then enter them before any other call.
  virtual std::uint64_t spare_rows(std::size_t /*group*/) const { return 0; }
  virtual void enter_spare_rows(std::size_t /*group*/, Content /*content*/) {}
  // Brings the groups' numbers of keys up to date, which may mean measuring them, and their bytes into the
  // form that is saved. Unless the layout only sets bits, no lookup may run beside it.
  virtual void settle() {}
};

struct Addition {
  RowCounts rows;
  std::vector<GroupStats> stats;          // of every group afterwards
  std::optional<std::string> overfill{};  // describes a group that now holds more than its capacity
};

// A layout that takes more keys after it is built. REQUIRES: all the filter's bits are loaded.
class Addable {
 public:
  virtual ~Addable() = default;
  // Leaves the groups in the order of their ids. If this throws, the filter must be discarded.
  virtual Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const = 0;
  // For a filter that stays in use, and must outlive the writer.
  virtual std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const = 0;
};

// Addable::add() for a layout that takes keys in any order. A store's group ids are the filter's indexes.
Addition add_through_store(Runtime& runtime, KeySource& source, FilterBits& filter,
                           const std::function<void(const DigestStore&)>& insert);

// REQUIRES: the layout is Addable.
inline std::unique_ptr<LayoutWriter> writer_for(FilterBits& filter) {
  return filter.layout->as<Addable>()->writer(filter);
}

// Takes a source's chunks into a filter, one after another, through the layout's writer. A group's index is
// its id in the source, and new groups are added as they come.
class StreamInserter {
 public:
  // When new groups get their names. Waiting spares a copy of each, if the filter is not used meanwhile.
  enum class Named : std::uint8_t { at_once, at_finish };

  // Before the source is scanned. REQUIRES: all the bits are loaded.
  StreamInserter(Runtime& runtime, KeySource& source, FilterBits& filter, Named named = Named::at_once);

  // `is_new` is as in Arrivals.
  void insert(const Records& records, const OverfillPolicy& policy, std::uint8_t* is_new = nullptr);
  // After the scan: adds the groups that had no rows.
  void finish();
  void ensure_groups(std::size_t count);
  LayoutWriter& writer() { return *writer_; }

 private:
  Runtime& runtime_;
  KeySource& source_;
  FilterBits& filter_;
  Named named_;
  std::unique_ptr<LayoutWriter> writer_;
  std::vector<Content> contents_;
  std::vector<std::uint32_t> indexes_;
};

// A layout that takes keys one after another, passes over those that it seems to hold, and is never full.
// Each group starts at the filter's capacity for new ones.
class OrderedLayout : public Layout, public Addable {
 public:
  using Layout::Layout;
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const final;
  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override;
  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const override;

  // How many records a scan gathers before take() gets them. By default it gets each chunk.
  virtual std::size_t batch_records() const { return 0; }
  // Where it can keep a rate so low that no key will ever meet another: that rate.
  virtual std::optional<double> lowest_rate() const { return std::nullopt; }
  virtual void start(Group& group, std::uint64_t capacity, double p) const = 0;
  // Unless `is_new` is null, it gets 1 for each digest that the group did not hold just before.
  virtual void take(Group& group, double p, Digests digests, std::uint8_t* is_new) const = 0;
  // Brings the group into the form that is saved.
  virtual void settle(Group& /*group*/) const {}
};

}  // namespace bloomtool
