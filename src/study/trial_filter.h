#pragma once

#include "engine/build/build_request.h"
#include "engine/measure/rates.h"
#include "layout/layout.h"
#include "study/study.h"

namespace bloomtool {

SharedScheme family_instance(const std::string& family, std::uint64_t seed);

// Asks for a filter of the default layout with exactly that m and k, or the next m that the hash can use.
BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape);

// A filter of one group, made by the product's own builder. Trials run side by side, so it keeps to the
// calling thread.
class TrialFilter {
 public:
  TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request);

  // Even beyond its capacity.
  void add(Keys keys);

  const FilterBits& bits() const { return set_.bits; }
  Shape shape() const { return bits().groups[0].shape; }
  GroupStats stats() const { return bits().layout->stats(bits(), 0); }
  // How many of the digests it accepts.
  Rate probe(Digests digests) const;

 private:
  std::unique_ptr<Runtime> runtime_;
  FilterSet set_;
};

}  // namespace bloomtool
