#pragma once

#include <cstdint>
#include <vector>

#include "engine/measure/rates.h"
#include "layout/layout.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Adds to each group's count the digests that it accepts.
class HitCounter {
 public:
  explicit HitCounter(const FilterBits& filter) : filter_(filter) {}

  std::uint64_t in_group(std::size_t group, Digests digests);
  void in_all_groups(Digests digests, std::vector<std::uint64_t>& counts);

 private:
  const FilterBits& filter_;
  std::vector<std::uint32_t> indexes_;
};

// Probes every group with `count` generated keys. Each is 64 random bits, and unless keys are integers it has
// bytes that no text has, so the chance that one is a real key is nil.
std::vector<Rate> probe_with_strangers(Runtime& runtime, const FilterBits& filter, std::uint64_t count,
                                       std::uint64_t seed);

}  // namespace bloomtool
