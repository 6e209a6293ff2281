#include "engine/lookup/batch_finder.h"

#include <algorithm>

namespace bloomtool {

void require_domain_keys(const KeyRules& rules) {
  refuse_together_if(rules.parts > 1 || rules.key_type != KeyType::text, setting::kSubdomains, "this filter",
                     "its keys are integers or have several parts, and so are not domain names");
}

void sort_and_thin(std::vector<Hit>& hits) {
  const auto place = [](const Hit& hit) { return std::pair(hit.digest, hit.group); };
  std::ranges::sort(hits, {}, place);
  const auto is_same = [&](const Hit& a, const Hit& b) { return place(a) == place(b); };
  hits.erase(std::unique(hits.begin(), hits.end(), is_same), hits.end());
}

std::size_t BatchFinder::sweep(Lookup& lookup, Digests digests, std::vector<Hit>& hits) {
  lookup.prepare(digests);
  if (!wants_.any_one_group) return sweep_.find_all(lookup.bits(), lookup.groups(), digests, hits);
  sweep_.find_first(lookup.bits(), lookup.groups_by_size(), digests, hits);
  return digests.count;
}

BatchFinder::Found BatchFinder::find(Lookup& lookup, Digests digests, const KeyAt& key_at) {
  // No name is longer, and a long key with many dots would take quadratic time.
  constexpr std::size_t kMaxNameBytes = 255;
  if (!wants_.subdomains) return {sweep(lookup, digests, hits_), hits_};
  // The parents' hits are not known yet, so this allows for a hit in every group.
  const std::size_t groups = wants_.any_one_group ? 1 : lookup.groups().size();
  const std::size_t step = std::max<std::size_t>(1, 64 * kKiB / (groups + 1));
  const std::size_t count = sweep(lookup, digests.slice(0, std::min(step, digests.count)), hits_);
  const auto ask = [&](std::string_view parent, std::uint32_t child) {
    if (parent.empty()) return;
    parents_.push_back(parent);
    children_.push_back(child);
    if (parents_.size() == step) find_parents(lookup);
  };
  for (std::uint32_t child = 0; child < count; ++child) {
    const std::string_view key = key_at(child);
    // A name from the DNS may end in the root's dot, which lists mostly leave out.
    const bool has_root = key.ends_with('.');
    if (has_root) ask(key.substr(0, key.size() - 1), child);
    const std::size_t first = key.size() - std::min(key.size(), kMaxNameBytes + 1);
    for (std::size_t dot = key.find('.', first); dot < key.size() - 1; dot = key.find('.', dot + 1)) {
      ask(key.substr(dot + 1), child);
      if (has_root) ask(key.substr(dot + 1, key.size() - dot - 2), child);
    }
  }
  find_parents(lookup);
  sort_and_thin(hits_);
  return {count, hits_};
}

void BatchFinder::find_parents(Lookup& lookup) {
  if (parents_.empty()) return;
  const HashScheme& hash = *lookup.bits().hash;
  words_.resize(parents_.size() * hash.width());
  hash.digest(parents_, words_.data());
  const Digests digests{words_.data(), parents_.size(), hash.width()};
  for (std::size_t done = 0, count = 0; done < digests.count; done += count) {
    count = sweep(lookup, digests.slice(done, digests.count - done), parents_hits_);
    for (const Hit& hit : parents_hits_) hits_.push_back({children_[done + hit.digest], hit.group});
  }
  parents_.clear();
  children_.clear();
}

}  // namespace bloomtool
