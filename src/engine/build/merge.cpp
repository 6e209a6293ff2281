#include "engine/build/merge.h"

#include <map>
#include <numeric>
#include <set>

#include "base/utf8.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "input/dialect/precedent.h"
#include "layout/capacity.h"

namespace bloomtool {
namespace {

std::vector<std::int32_t> seeds_of(const FilterSet& set, const Group& group) {
  std::vector<std::int32_t> seeds;
  for (const std::uint64_t index : group.parameters) seeds.push_back(set.hash_spec.probe_seeds.at(index));
  return seeds;
}

std::optional<std::string> set_difference(const FilterSet& a, const FilterSet& b) {
  if (a.format != b.format) return text("format ({} and {})", a.format, b.format);
  if (a.hash_spec.name != b.hash_spec.name)
    return text("hash ({} and {})", a.hash_spec.name, b.hash_spec.name);
  if (a.layout != b.layout) return text("layout ({} and {})", a.layout->name(), b.layout->name());
  if (a.hash_spec.seed != b.hash_spec.seed)
    return text("seed ({} and {})", a.hash_spec.seed, b.hash_spec.seed);
  if (a.rules.origin != KeyOrigin::undecided && b.rules.origin != KeyOrigin::undecided)
    return rules_difference(a.rules, b.rules);
  return std::nullopt;
}

// A filter that was built from nothing has the group "all" only because it could not know better.
void drop_empty_sole_group(FilterSet& set) {
  if (set.rules.origin == KeyOrigin::undecided && !set.rules.grouped && set.groups.size() == 1 &&
      set.layout->stats(set, 0).bits_set == 0)
    set.groups.clear();
}

class Merger {
 public:
  Merger(Runtime& runtime, const MergeOptions& options) : runtime_(runtime), options_(options) {}

  void take(const std::string& path) {
    OpenedFilter filter = open_filter(path, options_.format);
    if (as_bit_layout(filter.set.layout) == nullptr) {
      fail(Fault::unsupported, {"{} has the {} layout, and only classic and blocked filters can be merged",
                                filter.name, filter.set.layout->name()});
    }
    verify_all(runtime_, filter);
    name_ = filter.name;
    // The same share twice, as from a retried task, adds nothing to the counts.
    Content whole;
    for (const Group& group : filter.set.groups)
      whole += {group.content.rows, group.content.digest_sum * (std::hash<std::string>()(group.name) | 1)};
    is_repeat_ = whole.rows > 0 && !seen_.emplace(whole.rows, whole.digest_sum).second;
    if (result_.layout == nullptr) {
      first_name_ = name_;
      result_ = std::move(filter.set);
    } else {
      combine(filter.set);
    }
  }

  FilterSet finish() {
    result_.sort_groups();
    if (options_.intersect) {
      for (Group& group : result_.groups) {
        group.keys.reset();
        group.content = {};
      }
      result_.inputs = dialects_of(result_.inputs);
      result_.plan = result_.planned_rows = 0;
      return std::move(result_);
    }
    const std::vector<GroupStats> stats = measure_groups(runtime_, result_);
    std::uint64_t rows = 0;
    for (const Group& group : result_.groups) rows += group.content.rows;
    for (std::size_t i = 0; i < stats.size(); ++i) {
      Group& group = result_.groups[i];
      if (!group.keys || !summed_.contains(group.name)) continue;
      // All the shares of a plan are one build, which counts rows.
      group.keys = result_.plan != 0 && rows == result_.planned_rows
                       ? group.content.rows
                       : keys_without_repeats(group, stats[i], *group.keys);
    }
    std::vector<std::size_t> all(stats.size());
    std::iota(all.begin(), all.end(), 0);
    check_capacity(result_, stats, all, options_.force, runtime_.notify);
    return std::move(result_);
  }

 private:
  [[noreturn]] void refuse(const std::string& difference, const Message& remedy = {}) const {
    fail(Fault::mismatch, {"cannot merge {} and {}: they differ in {}", first_name_, name_, difference},
         remedy);
  }

  void combine(FilterSet& other) {
    if (const auto difference = set_difference(result_, other)) refuse(*difference);
    if (other.rules.grouped) drop_empty_sole_group(result_);
    if (result_.rules.grouped) drop_empty_sole_group(other);
    if (result_.rules.origin == KeyOrigin::undecided) {
      result_.rules = other.rules.origin == KeyOrigin::undecided
                          ? combine_deferred(result_.rules, other.rules)
                          : other.rules;
    }
    note_other_quotes(other);
    if (result_.plan != other.plan) result_.plan = result_.planned_rows = 0;
    if (result_.p != other.p) result_.p = result_.p && other.p ? std::max(result_.p, other.p) : std::nullopt;
    if (!is_repeat_) result_.inputs.insert(result_.inputs.end(), other.inputs.begin(), other.inputs.end());
    std::map<std::string, const Group*> unmatched;
    for (const Group& group : other.groups) unmatched[group.name] = &group;
    std::vector<const Group*> partners;
    for (Group& group : result_.groups) {
      const auto partner = unmatched.extract(group.name);
      partners.push_back(partner ? partner.mapped() : nullptr);
      if (partner) combine_counts(group, other, *partner.mapped());
    }
    const std::size_t shared = partners.size();
    for (const auto& [name, group] : unmatched) {
      if (other.hash_spec.probe_seeds != result_.hash_spec.probe_seeds)
        refuse("their hash seeds or number of hashes");
      result_.groups.push_back(*group);
      result_.groups.back().data = {};
      partners.push_back(group);
    }
    if (result_.groups.size() > kMostGroups)
      fail(Fault::limit, {"the result would have more than {} groups", with_commas(kMostGroups)});
    result_.allocate_bits();
    // A group that one filter lacks is empty there.
    combine_bits(std::span(partners).first(options_.intersect ? shared : partners.size()));
  }

  void note_other_quotes(const FilterSet& other) const {
    const char delimiter = result_.rules.delimiter;
    const std::vector<Quotes> own = Precedent(result_.rules, result_.inputs).quotes_beside(delimiter);
    for (const Quotes theirs : Precedent(other.rules, other.inputs).quotes_beside(delimiter)) {
      if (own.empty() || std::find(own.begin(), own.end(), theirs) != own.end()) continue;
      runtime_.notify(
          Message("{} was read as with {} and {} as with {}, so they may hold a key in quotes differently; "
                  "if they are shares of one table, build both with the same {}",
                  first_name_, setting::kQuotes(name_of(own[0], kQuotesNames)), name_,
                  setting::kQuotes(name_of(theirs, kQuotesNames)), setting::kQuotes));
    }
  }

  void combine_counts(Group& group, const FilterSet& other, const Group& partner) {
    const Message advice("size the shares alike, with {} or {}", setting::kSizesFrom, setting::kCapacity);
    const std::string where = text(" in the group {}", excerpt(group.name));
    if (group.shape.bits != partner.shape.bits) {
      refuse(text("size (m = {} and {} bits){}", group.shape.bits, partner.shape.bits, where), advice);
    }
    if (group.shape.num_hashes != partner.shape.num_hashes) {
      refuse(text("the number of hashes (k = {} and {}){}", group.shape.num_hashes, partner.shape.num_hashes,
                  where),
             advice);
    }
    if (result_.format != kNativeFormat && seeds_of(result_, group) != seeds_of(other, partner))
      refuse("their hash seeds" + where);
    group.capacity = std::max(group.capacity, partner.capacity);
    if (!partner.keys) group.keys.reset();
    if (is_repeat_) return;
    summed_.insert(group.name);
    group.content += partner.content;
    if (group.keys) *group.keys += partner.keys.value_or(0);
  }

  void combine_bits(std::span<const Group* const> partners) {
    constexpr std::size_t kStripeWords = 128 * kKiB;
    std::vector<std::pair<std::size_t, std::size_t>> stripes;
    for (std::size_t group = 0; group < partners.size(); ++group) {
      if (partners[group] == nullptr && !options_.intersect) continue;
      for (std::size_t at = 0; at < result_.groups[group].words().size(); at += kStripeWords)
        stripes.emplace_back(group, at);
    }
    runtime_.pool.for_each(stripes.size(), [&](std::size_t stripe, unsigned /*worker*/) {
      const auto [group, start] = stripes[stripe];
      std::span<std::uint64_t> own = result_.groups[group].words().subspan(start);
      own = own.first(std::min(own.size(), kStripeWords));
      if (partners[group] == nullptr) return std::fill(own.begin(), own.end(), 0);
      const std::uint64_t* theirs = partners[group]->words().data() + start;
      options_.intersect ? std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_and())
                         : std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_or());
    });
  }

  Runtime& runtime_;
  const MergeOptions& options_;
  FilterSet result_;
  std::string first_name_;
  std::string name_;
  bool is_repeat_ = false;
  std::set<std::pair<std::uint64_t, std::uint64_t>> seen_;
  std::set<std::string> summed_;
};

}  // namespace

FilterSet merge_filters(Runtime& runtime, const std::vector<std::string>& paths,
                        const MergeOptions& options) {
  Merger merger(runtime, options);
  for (const std::string& path : paths) merger.take(path);
  return merger.finish();
}

}  // namespace bloomtool
