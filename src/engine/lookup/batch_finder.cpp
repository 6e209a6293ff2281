#include "engine/lookup/batch_finder.h"

#include <algorithm>

namespace bloomtool {

void require_domain_keys(const KeyRules& rules) {
  refuse_together_if(rules.parts > 1 || rules.key_type != KeyType::text, setting::kSubdomains, "this filter",
                     "its keys are integers or have several parts, and so are not domain names");
}

const std::vector<Hit>& BatchFinder::find(Lookup& lookup, Keys keys, Digests digests) {
  // No name is longer, and a long key with many dots would take quadratic time.
  constexpr std::size_t kLongestName = 255;
  lookup.find(digests, hits_);
  if (!subdomains_) return hits_;
  const auto ask = [&](std::string_view parent, std::uint32_t child) {
    if (parent.empty()) return;
    parents_.push_back(parent);
    children_.push_back(child);
    if (parents_.size() == lookup.batch_size()) find_parents(lookup);
  };
  for (std::uint32_t child = 0; child < keys.size(); ++child) {
    const std::string_view key = keys[child];
    // A name from the DNS may end in the root's dot, which lists mostly leave out.
    const bool has_root = key.ends_with('.');
    if (has_root) ask(key.substr(0, key.size() - 1), child);
    const std::size_t first = key.size() - std::min(key.size(), kLongestName + 1);
    for (std::size_t dot = key.find('.', first); dot < key.size() - 1; dot = key.find('.', dot + 1)) {
      ask(key.substr(dot + 1), child);
      if (has_root) ask(key.substr(dot + 1, key.size() - dot - 2), child);
    }
  }
  find_parents(lookup);
  const auto place = [](const Hit& hit) { return std::pair(hit.digest, hit.group); };
  std::ranges::sort(hits_, {}, place);
  const auto is_same = [&](const Hit& a, const Hit& b) { return place(a) == place(b); };
  hits_.erase(std::unique(hits_.begin(), hits_.end(), is_same), hits_.end());
  return hits_;
}

void BatchFinder::find_parents(Lookup& lookup) {
  if (parents_.empty()) return;
  const HashScheme& hash = *lookup.bits().hash;
  words_.resize(parents_.size() * hash.width());
  hash.digest(parents_, words_.data());
  lookup.find({words_.data(), parents_.size(), hash.width()}, parents_hits_);
  for (const Hit& hit : parents_hits_) hits_.push_back({children_[hit.digest], hit.group});
  parents_.clear();
  children_.clear();
}

}  // namespace bloomtool
