#include "engine/lookup/key_lookup.h"

#include <algorithm>
#include <iterator>
#include <memory>

#include "keys/key_digest.h"

namespace bloomtool {
namespace {

bool has_lower_group(const Hit& a, const Hit& b) { return a.group < b.group; }

// Outlives consult_filter(), inside the request.
struct OwnedLookup {
  OwnedLookup(const OpenedFilter& filter, std::vector<std::uint32_t> groups, const KeyRules& rules)
      : lookup(filter, std::move(groups)), keys(lookup, rules) {}

  Lookup lookup;
  KeyLookup keys;
};

}  // namespace

std::vector<Hit> KeyLookup::find(std::string_view key, Spelling spelling) const {
  const HashScheme& hash = *lookup_.bits().hash;
  const KeyDigest digest(key, normaliser_, hash, spelling);
  std::vector<Hit> hits;
  lookup_.find({digest.words(), 1, hash.width()}, hits);
  return hits;
}

std::vector<Hit> KeyLookup::find(std::string_view key) const {
  std::vector<Hit> current = find(key, Spelling::current);
  if (!normaliser_.may_have_two_spellings(key)) return current;
  const std::vector<Hit> former = find(key, Spelling::former);
  std::vector<Hit> both;
  std::set_union(current.begin(), current.end(), former.begin(), former.end(), std::back_inserter(both),
                 has_lower_group);
  return both;
}

void consult_filter(DataRequest& request, const OpenedFilter& filter,
                    const std::vector<std::uint32_t>& groups) {
  RowRules rules = request.rules;
  apply_choices(request.choices, rules);
  const auto everywhere = std::make_shared<OwnedLookup>(filter, select_groups(filter.set, {}), rules);
  const auto asked = groups.size() == filter.set.bits.groups.size()
                         ? everywhere
                         : std::make_shared<OwnedLookup>(filter, groups, rules);
  const auto is_key = [everywhere](std::string_view key) {
    return everywhere->keys.normaliser().accepts(key);
  };
  request.filter_may_hold = [everywhere, is_key](std::string_view key) {
    return is_key(key) && !everywhere->keys.find(key).empty();
  };
  request.asked_groups_hold = [asked, is_key](std::string_view key, Spelling spelling,
                                              std::optional<std::uint32_t> group) {
    if (!is_key(key)) return false;
    const std::vector<Hit> hits = asked->keys.find(key, spelling);
    return group ? std::binary_search(hits.begin(), hits.end(), Hit{0, *group}, has_lower_group)
                 : !hits.empty();
  };
}

}  // namespace bloomtool
