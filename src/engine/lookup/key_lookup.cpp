#include "engine/lookup/key_lookup.h"

#include <algorithm>
#include <iterator>

namespace bloomtool {

std::vector<std::uint32_t> KeyLookup::groups_of(std::string_view key, Spelling spelling) {
  const HashScheme& hash = *lookup_.set().hash;
  const std::string normalised = rules_.normalised(key, spelling);
  const std::string_view bytes = normalised;
  std::vector<std::uint64_t> digest(hash.width());
  hash.digest({&bytes, 1}, digest.data());
  std::vector<Hit> hits;
  lookup_.find({digest.data(), 1, digest.size()}, hits);
  std::vector<std::uint32_t> groups;
  groups.reserve(hits.size());
  for (const Hit& hit : hits) groups.push_back(hit.group);
  return groups;
}

std::vector<std::uint32_t> KeyLookup::groups_of(std::string_view key) {
  std::vector<std::uint32_t> current = groups_of(key, Spelling::current);
  if (!rules_.may_have_two_spellings(key)) return current;
  const std::vector<std::uint32_t> former = groups_of(key, Spelling::former);
  std::vector<std::uint32_t> both;
  std::set_union(current.begin(), current.end(), former.begin(), former.end(), std::back_inserter(both));
  return both;
}

void consult_filter(DataRequest& request, const OpenedFilter& filter,
                    const std::vector<std::uint32_t>& groups) {
  RowRules rules = request.rules;
  apply_choices(request.choices, rules);
  const auto everywhere = std::make_shared<KeyLookup>(filter, select_groups(filter.set, {}), rules);
  const auto asked = groups.size() == filter.set.groups.size()
                         ? everywhere
                         : std::make_shared<KeyLookup>(filter, groups, rules);
  const auto is_key = [type = rules.key_type](std::string_view key) {
    return type == KeyType::text || to_signed(trimmed(key));
  };
  request.filter_may_hold = [everywhere, is_key](std::string_view key) {
    return is_key(key) && !everywhere->groups_of(key).empty();
  };
  request.asked_groups_hold = [asked, is_key](std::string_view key, Spelling spelling,
                                              std::optional<std::uint32_t> group) {
    if (!is_key(key)) return false;
    const std::vector<std::uint32_t> found = asked->groups_of(key, spelling);
    return group ? std::binary_search(found.begin(), found.end(), *group) : !found.empty();
  };
}

}  // namespace bloomtool
