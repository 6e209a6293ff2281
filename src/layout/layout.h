#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "filter/filter_bits.h"
#include "filter/sizing.h"
#include "keys/count_pass.h"
#include "keys/key_source.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Facts about a layout. Code elsewhere asks these and Layout::as(), and never which layout it has.
struct LayoutTraits {
  bool can_remove = false;    // its writer implements remove()
  bool keeps_copies = false;  // a key that went in twice must be removed twice
  bool is_exact = false;      // it keeps whole digests, and so has no rate
  bool forgets = false;       // it keeps only recent keys
  bool is_offered = true;     // as a layout to build
  bool grows = false;         // it keeps p however many keys are added
  // It is a BitLayout: keys may come in any order, and lookups may run beside them.
  bool only_sets_bits = false;
  bool probes_one_line = false;  // a key's bits lie in one cache line, so batches take the key path
  bool is_textbook = false;      // k independent probes: any hash family and the textbook's size will do
  std::string_view own_hash{};   // the one scheme that it works with; empty for the default
};

// The capacity that a growing layout starts with, unless one is given.
inline constexpr std::uint64_t kFirstCapacity = 1000;
// Where there may be very many groups, each starts smaller.
constexpr std::uint64_t first_capacity(bool has_groups) { return has_groups ? 32 : kFirstCapacity; }

// All that a builder is told, beside the keys.
struct BuildTerms {
  SizingRequest sizing;
  bool distinct = false;
  // Each group's rows in all the data, when the source has only a share.
  const std::map<std::string, std::uint64_t>* planned_rows = nullptr;
  // Another system's rules for a filter's size.
  RateRule foreign_shape{};
  std::uint64_t unit_bits = 1;
  // For a builder that knows the groups' shapes before it does the work. It may throw.
  std::function<void()> on_sized = [] {};
};

// What one group would come to.
struct GroupEstimate {
  Shape shape;
  double expected_fpr = 0;
};

struct GroupStats {
  std::optional<std::uint64_t> bits_set;
  std::optional<double> estimated_keys;  // none when the filter is too full to tell
  double expected_fpr = 0;               // from the real fill
  // What counts against the capacity, where that is known exactly.
  std::optional<std::uint64_t> load{};
};

enum class Combination : std::uint8_t { unite, intersect };

struct Hit {
  std::uint32_t digest;  // its index in the batch
  std::uint32_t group;
};

using ByteRanges = std::vector<std::span<const std::uint8_t>>;

// One way to turn digests into bits and answers. It holds no state, and is called once a batch. What only
// some layouts can do is in interfaces of its own: Addable, Mergeable, CountedLayout and PartBuilder.
class Layout {
 public:
  // The name is as options and files have it. Any change to the bits needs a new one.
  constexpr explicit Layout(std::string_view name, LayoutTraits traits = {}) : name_(name), traits_(traits) {}
  virtual ~Layout() = default;

  std::string_view name() const { return name_; }
  const LayoutTraits& traits() const { return traits_; }
  // Null unless the layout has that interface.
  template <typename Ability>
  const Ability* as() const {
    return dynamic_cast<const Ability*>(this);
  }

  // Throws if it cannot be sized so. By default it refuses only a given number of probes.
  virtual void check(const SizingRequest& sizing) const;
  // REQUIRES: check() has passed.
  virtual GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const = 0;
  // Fills a filter that has only its layout and hash, and leaves the groups in the order of their ids. The
  // bytes must not depend on the CPU, the threads or the memory budget.
  virtual RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                          FilterBits& filter) const = 0;

  // Whether a filter read from a file is one that the other members can safely work on. They assume it.
  virtual bool is_valid(const FilterBits& filter) const = 0;
  // Writes the indexes of the digests that the group may hold, in order, and returns their number.
  // `hits` must hold digests.count + kHitPadding entries.
  virtual std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                           std::uint32_t* hits) const = 0;
  // Appends the hits in several groups, which ascend. Any one digest's hits come in that order. By default it
  // asks each group in turn.
  virtual void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                       std::vector<Hit>& hits) const;
  // Appends all the bytes that a lookup of one digest may read: a file's other bytes may not be loaded yet.
  // By default that is the whole group.
  virtual void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                 ByteRanges& ranges) const;
  virtual GroupStats stats(const FilterBits& filter, std::size_t group) const = 0;
  // The most keys that the group can have at its rate.
  virtual std::uint64_t key_limit(const Group& group) const {
    return traits_.grows || traits_.forgets ? UINT64_MAX : group.capacity.value_or(UINT64_MAX);
  }

 protected:
  // For check(): throws if a setting that the layout cannot honour is given.
  void refuse_if(bool is_given, const Message& choice, const Message& reason) const;
  // All of check() for a layout that is sized by p alone.
  void require_rate(const SizingRequest& sizing, const Message& reason) const;

 private:
  std::string_view name_;
  LayoutTraits traits_;
};

// A layout whose filters can be united and intersected. If it is a CountedLayout too, shares that are sized
// alike give one build's bits.
class Mergeable {
 public:
  virtual ~Mergeable() = default;
  // Names what keeps two groups from being combined.
  virtual std::optional<std::string> shape_difference(const Group& /*one*/, const Group& /*other*/) const {
    return std::nullopt;
  }
  // partners[i] is another filter's group of the same shape as group i, or null for an empty one.
  virtual void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
                       Combination how) const = 0;
  // After the last combine(): brings the groups into the form that is saved.
  virtual void settle(FilterBits& /*filter*/) const {}
};

// Layout::find() for one digest.
bool group_holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest);
// The chance that a stranger passes at least one group.
double any_group_fpr(const FilterBits& filter, std::span<const GroupStats> stats);
// REQUIRES: all the bits are loaded.
std::vector<GroupStats> measure_groups(Runtime& runtime, const FilterBits& filter);

}  // namespace bloomtool
