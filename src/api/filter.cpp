#include "bloomtool/filter.h"

#include "engine/build/build_request.h"
#include "engine/lookup/key_lookup.h"
#include "format/open_filter.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

RowRules rules_of(const FilterSet& set) {
  DataRequest request;
  request.rules = set.rules;
  apply_format_rules(set.format, request);
  return request.rules;
}

}  // namespace

struct __attribute__((visibility("hidden"))) Filter::State {
  explicit State(OpenedFilter opened)
      : filter(std::move(opened)), lookup(filter, select_groups(filter.set, {}), rules_of(filter.set)) {}

  OpenedFilter filter;
  KeyLookup lookup;
};

Filter::Filter(std::shared_ptr<State> state) : state_(std::move(state)) {}

Filter Filter::build(const std::vector<std::string>& keys, double p) {
  constexpr std::size_t kStep = kMiB;
  RowRules rules;
  rules.origin = KeyOrigin::lines;
  rules.trim = false;
  FilterSet set = start_filter({}, rules);
  set.p = p;
  const Shape shape = shape_for_rate(classic_layout(), std::max<std::size_t>(keys.size(), 1), p);
  set.groups.push_back({std::string(kSoleGroup), keys.size(), keys.size(), {}, shape, {}, {}});
  set.allocate_bits();
  for (std::size_t start = 0; start < keys.size(); start += kStep) {
    const std::vector<std::string_view> batch(keys.data() + start,
                                              keys.data() + std::min(keys.size(), start + kStep));
    std::vector<std::uint64_t> digests(batch.size());
    set.hash->digest(batch, digests.data());
    classic_layout().insert(set, 0, {digests.data(), digests.size(), 1});
    for (const std::uint64_t digest : digests) set.groups[0].content += {1, digest};
  }
  return Filter(std::make_shared<State>(OpenedFilter{"", std::move(set), nullptr}));
}

Filter Filter::open(const std::string& path) { return Filter(std::make_shared<State>(open_filter(path))); }

void Filter::save(const std::string& path) const {
  // Fresh checksums must not vouch for damaged bits.
  Runtime runtime(1);
  verify_all(runtime, state_->filter);
  const FilterSet& set = state_->filter.set;
  FilterOutput(path, set.format, set.rules.grouped).save(set);
}

bool Filter::may_contain(std::string_view key) const { return !state_->lookup.groups_of(key).empty(); }

std::vector<std::string> Filter::groups_of(std::string_view key) const {
  std::vector<std::string> names;
  for (const std::uint32_t group : state_->lookup.groups_of(key))
    names.push_back(state_->filter.set.groups[group].name);
  return names;
}

}  // namespace bloomtool
