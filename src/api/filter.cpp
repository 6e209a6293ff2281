#include "bloomtool/filter.h"

#include "engine/build/build.h"
#include "engine/lookup/key_lookup.h"
#include "format/open_filter.h"
#include "format/save_filter.h"
#include "keys/array_source.h"

namespace bloomtool {

struct __attribute__((visibility("hidden"))) Filter::State {
  explicit State(OpenedFilter opened)
      : filter(std::move(opened)),
        lookup(filter, select_groups(filter.set, {})),
        keys(lookup, filter.set.key_rules) {}

  OpenedFilter filter;
  Lookup lookup;
  KeyLookup keys;
};

Filter::Filter(std::shared_ptr<State> state) : state_(std::move(state)) {}

Filter Filter::build(const std::vector<std::string>& keys, double p) {
  BuildRequest request;
  request.sizing.p = p;
  Runtime runtime(1);
  // Room for every digest, so that they spill only when the machine is short of memory.
  runtime.max_memory = 4 * kMiB + 10 * keys.size();
  ArraySource source(keys, verbatim_keys());
  return Filter(
      std::make_shared<State>(OpenedFilter{"", bloomtool::build(runtime, source, request).set, nullptr}));
}

Filter Filter::open(const std::string& path) { return Filter(std::make_shared<State>(open_filter(path))); }

void Filter::save(const std::string& path) const {
  // Fresh checksums must not vouch for damaged bits.
  Runtime runtime(1);
  verify_all(runtime, state_->filter);
  const FilterSet& set = state_->filter.set;
  FilterOutput(path, set.provenance.format, set.provenance.columns.grouped).save(set);
}

bool Filter::may_contain(std::string_view key) const { return !state_->keys.find(key).empty(); }

std::vector<std::string> Filter::groups_of(std::string_view key) const {
  std::vector<std::string> names;
  for (const Hit& hit : state_->keys.find(key))
    names.push_back(state_->filter.set.bits.groups[hit.group].name);
  return names;
}

}  // namespace bloomtool
