#pragma once

#include "engine/builder/build_request.h"
#include "engine/measure/rates.h"
#include "layout/layout.h"
#include "study/study.h"

namespace bloomtool {

SharedScheme family_instance(const std::string& family, std::uint64_t seed);

// Asks for a classic filter with exactly that m and k, or the next m that the hash can use.
BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape);

// Keys that are hashed and counted once, for several filters with one hash. It keeps to the calling thread.
class CountedKeys {
 public:
  CountedKeys(const StudySetup& setup, Keys keys, const HashScheme& hash);

  // REQUIRES: the request gives that hash, and a layout that can be added to.
  FilterBits build(const BuildRequest& request);

 private:
  std::unique_ptr<Runtime> runtime_;
  PageArena arena_;
  DigestStore store_;
  ScanCounts scanned_;
};

// How many of the digests a filter of one group accepts.
Rate probe(const FilterBits& filter, Digests digests);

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

 private:
  std::unique_ptr<Runtime> runtime_;
  FilterSet set_;
};

}  // namespace bloomtool
