#pragma once

#include "engine/measure/rates.h"
#include "filter/layout.h"

namespace bloomtool {

SharedScheme family_instance(const std::string& family, std::uint64_t seed);

// One of the product's own filters, of one group, at a size that the study chooses.
class TrialFilter {
 public:
  // The size grows to the next that the hash can use.
  TrialFilter(std::string_view layout, const SharedScheme& hash, Shape shape);

  void insert(Digests digests) const { as_bit_layout(set_.layout)->insert(set_, 0, digests); }
  const FilterBits& set() const { return set_; }
  Shape shape() const { return set_.groups[0].shape; }
  GroupStats stats() const { return set_.layout->stats(set_, 0); }

 private:
  FilterBits set_;
};

// How many of the digests the first group accepts.
Rate probe(const FilterBits& set, Digests digests);

}  // namespace bloomtool
