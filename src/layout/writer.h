#pragma once

#include <functional>
#include <span>
#include <string>

#include "filter/filter_bits.h"
#include "runtime/digest_store.h"
#include "runtime/runtime.h"

namespace bloomtool {

inline constexpr std::uint32_t kNoSuchGroup = UINT32_MAX;

// Digests on their way into a filter. Their group ids are their own, and index `contents` and `groups`.
struct Arrivals {
  const Records* records = nullptr;    // in order
  const DigestStore* store = nullptr;  // or these, for a layout that only sets bits or can remove
  const Group* draft = nullptr;        // or for the first kind these bits, of one group that they fit by rows
  std::span<const Content> contents;
  std::span<const std::uint32_t> groups;  // the filter's index for each id; in a removal perhaps kNoSuchGroup
  // With `records`, if set: gets 1 for each that its group did not hold just before, and otherwise 0.
  std::uint8_t* is_new = nullptr;
};

// For a writer: has `insert` take the arrivals' records, each group's in order, and fills in `is_new`.
void insert_records(const FilterBits& filter, const Arrivals& arrivals,
                    const std::function<void(std::size_t group, Digests digests)>& insert);

// The same for a layout that tells for itself, and writes to `is_new` unless that is null.
void insert_runs(const Arrivals& arrivals,
                 const std::function<void(std::size_t group, Digests digests, std::uint8_t* is_new)>& insert);

// Throws unless the filter keeps a size for new groups. REQUIRES: there is a name.
void require_size_for_groups(std::span<const std::string> names, const FilterBits& filter);

// What becomes of keys that would take a group past its capacity.
struct OverfillPolicy {
  bool force = false;
  // Is told before any bit is set, and must throw unless forced. It is told once of a group that is forced.
  std::function<void(const std::string& description)> object;
};

// Inserts into a filter that stays in memory, call after call, at a cost that does not grow with its bits.
// One thread uses it at a time. It leaves the groups in the order in which they came.
class LayoutWriter {
 public:
  virtual ~LayoutWriter() = default;

  // Throws if the filter has no size for them.
  virtual void append_groups(std::span<const std::string> names) = 0;
  // Takes back the last ones. REQUIRES: they are empty.
  virtual void keep_groups(std::size_t count) = 0;
  // It says through the runtime when a group's rate has passed p.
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

}  // namespace bloomtool
