#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "filter/filter_bits.h"
#include "filter/sizing.h"
#include "keys/count_pass.h"
#include "keys/key_source.h"
#include "layout/key_path.h"
#include "layout/writer.h"
#include "runtime/runtime.h"

namespace bloomtool {

class PartBuilder;

// What a layout can do, and what it needs. Code elsewhere asks these, and never which layout it has.
struct LayoutTraits {
  bool can_add = false;     // it implements add() and writer()
  bool can_merge = false;   // it implements combine(), and shares that are sized alike give one build's bits
  bool can_remove = false;  // its writer implements remove(), and so it keeps every copy of a key
  bool forgets = false;     // it keeps only recent keys, so it is never offered as a layout to build
  bool grows = false;       // add() keeps p however many keys come
  bool only_sets_bits = false;  // it implements insert(), keys may come in any order, and lookups beside them
  bool probes_one_line = false;  // a key's bits lie in one cache line, so keys gain little by being sorted
  bool sizes_for_rows = false;   // a repeated key takes room, unless distinct keys are asked for
  bool is_textbook = false;      // k independent probes: any hash family and the textbook's size will do
  std::string_view own_hash{};   // the one scheme that it works with; empty for the default
};

// Of a layout that grows, unless one is given.
inline constexpr std::uint64_t kFirstCapacity = 1000;

// Another system's rules for a filter's size.
struct ForeignSizing {
  RateRule shape_for;
  std::uint64_t unit_bits = 1;
};

// All that a builder is told, beside the keys.
struct BuildTerms {
  SizingRequest sizing;
  bool distinct = false;
  // Each group's rows in all the data, when the source has only a share.
  const std::map<std::string, std::uint64_t>* planned_rows = nullptr;
  // How many groups there can be, if that is known before a key is read.
  std::optional<std::size_t> most_groups{};
  std::optional<ForeignSizing> foreign{};
  // For a builder that knows the groups' shapes before it does the work. It may throw.
  std::function<void()> on_sized = [] {};
};

// Gives the distinct keys of each group.
using CountKeys = std::function<std::vector<std::uint64_t>()>;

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

struct Addition {
  RowCounts rows;
  std::vector<GroupStats> stats;          // of every group afterwards
  std::optional<std::string> overfill{};  // describes a group that now holds more than its capacity
};

enum class Combination : std::uint8_t { unite, intersect };

struct Hit {
  std::uint32_t digest;  // its index in the batch
  std::uint32_t group;
};

using ByteRanges = std::vector<std::span<const std::uint8_t>>;

// One way to turn digests into bits and answers. It holds no state, and is called once a batch.
class Layout {
 public:
  virtual ~Layout() = default;

  // As options and files have it. Any change to the bits needs a new one.
  virtual std::string_view name() const = 0;
  virtual LayoutTraits traits() const = 0;
  // The layout of this name that works with that hash. Throws if there is none.
  virtual const Layout& for_hash(const HashScheme& hash) const;

  // Throws if it cannot be sized so. By default it refuses only a given number of probes.
  virtual void check(const SizingRequest& sizing) const;
  // REQUIRES: check() has passed.
  virtual GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const = 0;

  // Fills a filter that has only its layout and hash. This and add() leave the groups in the order of their
  // ids. The bytes must not depend on the CPU, the threads or the memory budget.
  virtual RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                          FilterBits& filter) const = 0;
  // The same from what a count pass left. By default it throws.
  virtual void build_from(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                          const BuildTerms& terms, FilterBits& filter) const;
  // For a cluster. Without one, a single process gathers all the digests for build_from().
  virtual std::unique_ptr<PartBuilder> part_builder() const;
  // If this throws, the filter must be discarded.
  virtual Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const;
  // For a filter that stays in use, and must outlive it. REQUIRES: all the bits are loaded.
  virtual std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const;
  // Sets the digests' bits, and keeps no count. Not safe beside other writers to the same bytes. Lookups may
  // run beside it, so both use simd/shared_words.h.
  virtual void insert(const FilterBits& filter, std::size_t group, Digests digests) const;
  // Names what keeps two groups from being combined. By default that is a difference in m or k.
  virtual std::optional<std::string> shape_difference(const Group& one, const Group& other) const;
  // partners[i] is another filter's group of the same shape as group i, or null for an empty one.
  virtual void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
                       Combination how) const;

  // Whether a filter read from a file is one that the other members can safely work on. They assume it.
  virtual bool is_valid(const FilterBits& filter) const = 0;
  // Writes the indexes of the digests that the group may hold, in order, and returns their number.
  // `hits` needs room for digests.count + kHitPadding.
  virtual std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                           std::uint32_t* hits) const = 0;
  // Whether a caller with many thousands of digests gains by sorting them: each is one word, and has several
  // probes, about as far through the group's bytes as it is through all digests.
  virtual bool sorts_lookups() const { return false; }
  // As find() for one digest, for a caller that has no more. By default it asks find().
  virtual bool holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const;
  // A still shorter way for keys that need no change but trimming, or null if it has none. It keeps pointers
  // to the group's bits.
  virtual std::unique_ptr<KeyPath> key_path(const FilterBits& filter, std::size_t group, bool trims) const;
  // Appends the hits in several groups, which ascend. Any one digest's hits come in that order.
  virtual void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                       std::vector<Hit>& hits) const;
  // Appends all the bytes that a lookup of one digest may read: a file's other bytes may not be loaded yet.
  // By default that is the whole group.
  virtual void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                 ByteRanges& ranges) const;

  virtual GroupStats stats(const FilterBits& filter, std::size_t group) const = 0;
  // The chance that a stranger passes at least one group. By default the groups are independent.
  virtual double any_group_fpr(std::span<const GroupStats> stats) const;

 protected:
  // For check().
  void refuse_if(bool is_given, const Message& choice, const Message& reason) const;
  // All of check() for a layout that is sized by p alone.
  void require_rate(const SizingRequest& sizing, const Message& reason) const;
  // For build() in a layout that counts no keys first: sets p, and the capacity that each group starts with.
  void start_open_ended(const BuildTerms& terms, FilterBits& filter) const;
};

// REQUIRES: all the bits are loaded.
std::vector<GroupStats> measure_groups(Runtime& runtime, const FilterBits& filter);

}  // namespace bloomtool
