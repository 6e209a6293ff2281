#pragma once

#include <bit>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "layout/layout.h"
#include "runtime/digest_store.h"

namespace bloomtool {

// Gives the distinct keys of each group.
using CountKeys = std::function<std::vector<std::uint64_t>()>;

// A layout that must know how many keys there are before it can place one. The source is read once, into a
// store of digests, and the filter is made from that.
class CountedLayout : public Layout {
 public:
  using Layout::Layout;
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const override;
  // The same from what a count pass left.
  void build_from(Runtime& runtime, const DigestStore& store, ScanCounts scanned, const BuildTerms& terms,
                  FilterBits& filter) const;

 protected:
  // Gives the groups their shapes and data. They have their names and contents, and their rows as keys; and
  // the filter has its p. It may use the store up.
  virtual void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                    FilterBits& filter) const = 0;
};

// Every share of a plan has all of its groups.
std::vector<std::string> planned_names(const BuildTerms& terms);
// Gives a filter what fill() starts from.
void start_groups(ScanCounts scanned, const BuildTerms& terms, FilterBits& filter);
// The counts that the groups are sized for, after setting each group's own number of keys.
std::vector<std::uint64_t> sizing_counts(Runtime& runtime, const BuildTerms& terms,
                                         const CountKeys& count_keys, FilterBits& filter);

// The keys whose digests start with `prefix`, which has that many bits: those of one group, or with
// shares_table() those of all.
struct Part {
  std::uint32_t group = 0;
  std::uint32_t bits = 0;
  std::uint64_t prefix = 0;

  // What one of a power of two of partitions has.
  static Part of_partition(std::size_t partition, std::size_t partitions) {
    return {0, static_cast<std::uint32_t>(std::countr_zero(partitions)), partition};
  }
  std::uint64_t lowest() const { return (prefix << 1) << (63 - bits); }
  std::uint64_t highest() const { return lowest() | (UINT64_MAX >> bits); }
};

// Puts the parts together. They come by group and then by prefix, and those without keys never come.
class Assembly {
 public:
  virtual ~Assembly() = default;
  virtual void add_built(const Part& part, std::string_view built) = 0;
  // For a part that build_part() declined.
  virtual void add_keys(const Part& part, const Records& records) = 0;
  // Only now has the filter its data, which is on disk if it is large.
  virtual void finish() {}
};

// A layout that a cluster builds in many processes, none of which holds the filter. Without this, one process
// gathers all the digests for build_from(). The groups are in the order of their names, and an id is an
// index.
class PartBuilder {
 public:
  virtual ~PartBuilder() = default;

  // Whether one table holds all the keys, with their groups as values. Otherwise each group has its own.
  virtual bool shares_table() const { return false; }
  // Settles all that build_part() needs of the groups, which have their names and contents. It calls
  // `count_keys` at most once.
  virtual void size_parts(Runtime& runtime, const BuildTerms& terms, const CountKeys& count_keys,
                          FilterBits& filter) const = 0;
  // While the keys are counted: throws for those that the layout cannot hold.
  virtual void inspect(const DistinctRecords& /*distinct*/,
                       const std::vector<std::string>& /*group_names*/) const {}
  // The part's bytes, from a filter without data. Nothing if they cannot be made from these keys alone, or
  // would be far larger than the keys. The records are distinct if the keys were counted.
  virtual std::optional<std::string> build_part(const FilterBits& filter, const Part& part,
                                                const Records& records) const = 0;
  // The runtime and the filter must outlive it.
  virtual std::unique_ptr<Assembly> assemble(Runtime& runtime, FilterBits& filter) const = 0;
};

// Gives each group, in turn, shape.bytes() of a scratch file, each from the start of a cache line.
void give_paged_bits(std::uint64_t budget, const File& scratch, std::span<Group> groups, FilterBits& filter);

}  // namespace bloomtool
