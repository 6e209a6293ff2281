#include "study/trial_filter.h"

#include "engine/measure/strangers.h"

namespace bloomtool {

SharedScheme family_instance(const std::string& family, std::uint64_t seed) {
  return make_scheme({family, seed, false, {}});
}

TrialFilter::TrialFilter(std::string_view layout, const SharedScheme& hash, Shape shape) {
  set_.hash = hash;
  set_.layout = &layout_for(layout, *hash);
  set_.groups.emplace_back().shape = {hash->usable_bits(shape.bits), shape.num_hashes};
  set_.allocate_bits();
}

Rate probe(const FilterBits& set, Digests digests) {
  return {digests.count, HitCounter(set).in_group(0, digests)};
}

}  // namespace bloomtool
