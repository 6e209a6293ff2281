#pragma once

#include "layout/layout.h"

namespace bloomtool {

// A layout that takes keys one after another, passes over those that it seems to hold, and is never full.
// Each group is a table of fingerprints of 128-bit digests, and starts at the filter's capacity for new ones.
class OrderedLayout : public Layout {
 public:
  void check(const SizingRequest& sizing) const override;
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const final;
  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override;
  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const final;
  bool is_valid(const FilterBits& filter) const final;

  virtual void start(Group& group, std::uint64_t capacity, double p) const = 0;
  // Unless `is_new` is null, it gets 1 for each digest that the group did not hold just before.
  virtual void take(Group& group, double p, Digests digests, std::uint8_t* is_new) const = 0;

 private:
  virtual bool is_valid_group(const Group& group, double p) const = 0;
};

}  // namespace bloomtool
