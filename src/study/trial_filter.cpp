#include "study/trial_filter.h"

#include "engine/build/add.h"
#include "engine/build/build.h"
#include "engine/measure/strangers.h"
#include "keys/array_source.h"

namespace bloomtool {

SharedScheme family_instance(const std::string& family, std::uint64_t seed) {
  return make_scheme({family, seed, false, {}});
}

BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape) {
  BuildRequest request;
  request.hash = family;
  request.seed = seed;
  request.sizing.bits = shape.bits;
  request.sizing.num_hashes = shape.num_hashes;
  return request;
}

TrialFilter::TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request)
    : runtime_(std::make_unique<Runtime>(1)) {
  runtime_->max_memory = setup.runtime.max_memory;
  runtime_->temp_dir = setup.runtime.temp_dir;
  ArraySource source(keys, verbatim_keys());
  set_ = build(*runtime_, source, request).set;
}

void TrialFilter::add(Keys keys) {
  ArraySource source(keys, verbatim_keys());
  add_keys(*runtime_, source, set_, true);
}

Rate TrialFilter::probe(Digests digests) const {
  return {digests.count, HitCounter(bits()).in_group(0, digests)};
}

}  // namespace bloomtool
