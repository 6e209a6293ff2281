#include "bloomtool/filter.h"

#include "engine/build/build_request.h"
#include "engine/lookup/key_lookup.h"
#include "format/open_filter.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

RowRules rules_of(const FilterSet& set) {
  DataRequest request;
  request.rules = set.row_rules();
  apply_format_rules(set.provenance.format, request);
  return request.rules;
}

}  // namespace

struct __attribute__((visibility("hidden"))) Filter::State {
  explicit State(OpenedFilter opened)
      : filter(std::move(opened)),
        lookup(filter, select_groups(filter.set, {})),
        keys(lookup, rules_of(filter.set)) {}

  OpenedFilter filter;
  Lookup lookup;
  KeyLookup keys;
};

Filter::Filter(std::shared_ptr<State> state) : state_(std::move(state)) {}

Filter Filter::build(const std::vector<std::string>& keys, double p) {
  constexpr std::size_t kStep = kMiB;
  RowRules rules;
  rules.origin = KeyOrigin::lines;
  rules.trim = false;
  FilterSet set = start_filter({}, rules);
  set.bits.p = p;
  const Shape shape = shape_for_rate(classic_layout(), std::max<std::size_t>(keys.size(), 1), p);
  set.bits.groups.push_back({std::string(kSoleGroup), keys.size(), keys.size(), {}, shape, {}, {}});
  set.bits.allocate_bits();
  for (std::size_t start = 0; start < keys.size(); start += kStep) {
    const std::vector<std::string_view> batch(keys.data() + start,
                                              keys.data() + std::min(keys.size(), start + kStep));
    std::vector<std::uint64_t> digests(batch.size());
    set.bits.hash->digest(batch, digests.data());
    classic_layout().insert(set.bits, 0, {digests.data(), digests.size(), 1});
    for (const std::uint64_t digest : digests) set.bits.groups[0].content += {1, digest};
  }
  return Filter(std::make_shared<State>(OpenedFilter{"", std::move(set), nullptr}));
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
