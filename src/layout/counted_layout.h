#pragma once

#include "layout/layout.h"

namespace bloomtool {

// A layout that must know how many keys there are before it can place one. The source is read once, into a
// store of digests, and the filter is made from that.
class CountedLayout : public Layout {
 public:
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const override;
  void build_from(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                  const BuildTerms& terms, FilterBits& filter) const final;

 protected:
  // Whether fill() will sort out repeats, for which a part of the memory budget is kept back.
  virtual bool needs_scratch(const BuildTerms& /*terms*/) const { return true; }
  // Gives the groups their shapes and data. They have their names and contents, and their rows as keys; and
  // the filter has its p. It may use the store up.
  virtual void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                    FilterBits& filter) const = 0;
  // For fill(): sizing_counts() of a store.
  static std::vector<std::uint64_t> keys_to_size_for(Runtime& runtime, const DigestStore& store,
                                                     const BuildTerms& terms, FilterBits& filter);
};

// Every share of a plan has all of its groups.
std::vector<std::string> planned_names(const BuildTerms& terms);
// Gives a filter what fill() starts from.
void start_groups(ScanCounts scanned, const BuildTerms& terms, FilterBits& filter);
// The counts that the groups are sized for, after setting each group's own number of keys.
std::vector<std::uint64_t> sizing_counts(Runtime& runtime, const BuildTerms& terms,
                                         const CountKeys& count_keys, FilterBits& filter);

}  // namespace bloomtool
