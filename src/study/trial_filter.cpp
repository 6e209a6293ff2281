#include "study/trial_filter.h"

#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/measure/strangers.h"
#include "keys/array_source.h"
#include "layout/bit/classic.h"

namespace bloomtool {
namespace {

std::unique_ptr<Runtime> single_threaded(const Runtime& shared) {
  auto runtime = std::make_unique<Runtime>(1);
  runtime->max_memory = shared.max_memory;
  runtime->temp_dir = shared.temp_dir;
  return runtime;
}

}  // namespace

SharedScheme family_instance(const std::string& family, std::uint64_t seed) {
  return make_scheme({family, seed, false, {}});
}

BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape) {
  BuildRequest request;
  request.layout = classic_layout().name();
  request.hash = family;
  request.seed = seed;
  request.sizing.bits = shape.bits;
  request.sizing.num_hashes = shape.num_hashes;
  return request;
}

CountedKeys::CountedKeys(const StudySetup& setup, Keys keys, const HashScheme& hash)
    : runtime_(single_threaded(setup.runtime)),
      arena_(runtime_->store_memory(false), runtime_->temp_dir),
      store_(arena_, hash.width(), DigestStore::partitions_for(1)) {
  ArraySource source(keys, verbatim_keys());
  scanned_ = count_pass(*runtime_, source, hash, store_);
}

FilterBits CountedKeys::build(const BuildRequest& request) {
  return build_from_store(*runtime_, store_, scanned_, request);
}

Rate probe(const FilterBits& filter, Digests digests) {
  return {digests.count, HitCounter(filter).in_group(0, digests)};
}

TrialFilter::TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request)
    : runtime_(single_threaded(setup.runtime)) {
  ArraySource source(keys, verbatim_keys());
  set_ = build(*runtime_, source, request).set;
}

void TrialFilter::add(Keys keys) {
  ArraySource source(keys, verbatim_keys());
  add_keys(*runtime_, source, set_, true);
}

}  // namespace bloomtool
