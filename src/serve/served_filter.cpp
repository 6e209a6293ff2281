#include "serve/served_filter.h"

#include <algorithm>
#include <unordered_set>

#include "engine/builder/add.h"
#include "engine/change/change.h"
#include "engine/lookup/asked_filter.h"
#include "engine/measure/probe_pass.h"
#include "format/description.h"
#include "keys/array_source.h"

namespace bloomtool {
namespace {

// Gives `hit` the index of each digest that any of the groups may hold.
void sweep_groups(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests, auto hit) {
  thread_local GroupSweep sweep;
  thread_local std::vector<Hit> hits;
  sweep.find_first(bits, groups, digests, hits);
  for (const Hit& each : hits) hit(each.digest);
}

}  // namespace

ServedFilter::ServedFilter(OpenedFilter opened)
    : opened_(std::move(opened)),
      normaliser_(for_questions(set().key_rules)),
      tries_unquoted_(OtherSpelling(set().provenance, {}).tries_unquoted()),
      groups_(select_groups(set(), {})) {
  load_for_change(opened_);
  const FilterBits& bits = set().bits;
  for (const std::uint32_t group : groups_) {
    const std::optional<std::uint64_t> keys = bits.groups[group].keys;
    items_ += keys ? *keys : whole_estimate(bits.layout->stats(bits, group)).value_or(0);
  }
}

const OpenedFilter& ServedFilter::whole() {
  if (writer_) writer_->settle();
  return opened_;
}

Answers ServedFilter::find(Keys keys) const {
  ArrayHasher hasher(normaliser_, *set().bits.hash, tries_unquoted_);
  Answers answers(keys.size());
  for (std::size_t first = 0; first < keys.size(); first += ArrayReader::kBatchKeys) {
    const Digests digests = hasher.hash(keys, first, std::min(ArrayReader::kBatchKeys, keys.size() - first),
                                        set().key_rules.host_kinds);
    sweep_groups(set().bits, groups_, digests,
                 [&](std::size_t i) { answers[first + hasher.rows()[i]] = Answer::yes; });
  }
  return answers;
}

std::vector<std::string> ServedFilter::groups_of(std::string_view key) const {
  const FilterBits& bits = set().bits;
  ArrayHasher hasher(normaliser_, *bits.hash, tries_unquoted_);
  const Digests digests = hasher.hash({&key, 1}, 0, 1, set().key_rules.host_kinds);
  std::vector<std::string> names;
  for (const std::uint32_t group : groups_) {
    if (count_hits(bits, group, digests) > 0) names.push_back(bits.groups[group].name);
  }
  return names;
}

Answers ServedFilter::plan(Deed deed, Keys keys, std::vector<std::uint64_t>& words) const {
  const bool adds = deed == Deed::add;
  adds ? require_addable(set(), opened_.name) : require_removable(set(), opened_.name, {});
  if (set().provenance.columns.grouped || groups_.size() != 1)
    fail(Fault::unsupported, {"{} has groups, and the command cannot name one", opened_.name},
         "change its file with bloomtool");
  const FilterBits& bits = set().bits;
  // Only hosts are read otherwise as entries than as questions.
  std::optional<KeyNormaliser> of_entries;
  if (set().key_rules.has_host_entries()) of_entries.emplace(set().key_rules);
  ArrayHasher hasher(of_entries ? *of_entries : normaliser_, *bits.hash);
  const Digests digests = hasher.hash(keys, 0, keys.size());
  std::vector<bool> is_wanted(digests.count, adds);
  sweep_groups(bits, groups_, digests, [&](std::size_t i) { is_wanted[i] = !adds; });

  // A key that only seems to be there could later vanish from such a layout, with its twin or with age.
  const bool takes_all = adds && (bits.layout->traits().keeps_copies || bits.layout->traits().forgets);
  // Nor would a question try a kind of host that is new to the filter, until there is some record.
  const bool needs_record = adds && (hasher.host_kinds() & ~set().key_rules.host_kinds).any();
  const std::uint64_t limit = adds ? bits.layout->key_limit(bits.groups[0]) : UINT64_MAX;
  const auto bytes_of = [&](std::size_t i) {
    return std::string_view(reinterpret_cast<const char*>(digests[i]), 8 * digests.width);
  };
  std::unordered_set<std::string_view> taken(digests.count);
  Answers answers(keys.size());
  // A range of hosts has several digests, which go in or out together.
  for (std::size_t row = 0, first = 0, end = 0; row < keys.size(); ++row, first = end) {
    const std::size_t old_words = words.size();
    std::size_t wanted = 0;
    for (; end < digests.count && hasher.rows()[end] == row; ++end) {
      const bool is_own = is_wanted[end] && !taken.contains(bytes_of(end));
      wanted += static_cast<std::size_t>(is_own);
      if (is_own || takes_all || (needs_record && words.empty()))
        words.insert(words.end(), digests[end], digests[end + 1]);
    }
    const bool is_full = words.size() > old_words && items_ + words.size() / digests.width > limit;
    answers[row] = is_full                                         ? Answer::full
                   : wanted > 0 && (adds || wanted == end - first) ? Answer::yes
                                                                   : Answer::no;
    if (is_full || (!adds && answers[row] == Answer::no)) {
      words.resize(old_words);
    } else {
      for (std::size_t i = first; i < end && wanted > 0; ++i) taken.insert(bytes_of(i));
    }
  }
  return answers;
}

void ServedFilter::apply(Deed deed, LogWords words) {
  apply_change(opened_.set, writer_, deed, words);
  const std::uint64_t keys = words.size() / set().bits.hash->width();
  items_ = deed == Deed::add ? items_ + keys : items_ - std::min(items_, keys);
}

}  // namespace bloomtool
