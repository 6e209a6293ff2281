#include "engine/builder/add.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <set>
#include <tuple>

#include "base/error.h"
#include "base/text.h"
#include "engine/lookup/lookup.h"
#include "keys/data_request.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

std::optional<std::string> set_difference(const FilterSet& a, const FilterSet& b) {
  if (a.provenance.format != b.provenance.format)
    return text("format ({} and {})", a.provenance.format, b.provenance.format);
  if (a.bits.hash_spec.name != b.bits.hash_spec.name)
    return text("hash ({} and {})", a.bits.hash_spec.name, b.bits.hash_spec.name);
  if (a.bits.layout != b.bits.layout)
    return text("layout ({} and {})", a.bits.layout->name(), b.bits.layout->name());
  if (a.bits.hash_spec.seed != b.bits.hash_spec.seed)
    return text("seed ({} and {})", a.bits.hash_spec.seed, b.bits.hash_spec.seed);
  if (a.provenance.columns.origin != KeyOrigin::undecided &&
      b.provenance.columns.origin != KeyOrigin::undecided)
    return rules_difference(a.row_rules(), b.row_rules());
  // Even without keys, a filter of hosts has been sized for them.
  const bool has_hosts = a.key_rules.key_type == KeyType::host || b.key_rules.key_type == KeyType::host;
  return has_hosts ? key_rules_difference(a.key_rules, b.key_rules) : std::nullopt;
}

// A filter that was built from nothing has the group "all" only because it could not know better.
void drop_empty_sole_group(FilterSet& set) {
  if (set.provenance.columns.origin == KeyOrigin::undecided && !set.provenance.columns.grouped &&
      set.bits.groups.size() == 1 && set.bits.layout->stats(set.bits, 0).estimated_keys == 0)
    set.bits.groups.clear();
}

// Other systems count no rows, and most store no capacity. Their k is about m/n ln 2, which bounds n.
FilterBits as_judged_by_fill(FilterBits filter) {
  for (Group& group : filter.groups) {
    const double least_hashes = std::max(group.shape.num_hashes - 1.0, 0.5);
    const double most_keys = static_cast<double>(group.shape.bits) * std::numbers::ln2 / least_hashes;
    group.capacity = group.capacity.value_or(static_cast<std::uint64_t>(most_keys));
    group.keys.reset();
  }
  return filter;
}

// A filter that was built from nothing learns only from its first rows that it has groups.
void share_rate_among_groups(FilterBits& filter, const RowRules& rules) {
  if (!filter.has_default_rate && !filter.overall_p) return;
  SizingRequest sizing;
  sizing.tries = filter.has_default_rate ? rules.max_tries() : 1;
  if (!filter.has_default_rate) sizing.p = filter.overall_p;
  sizing.p_is_overall = filter.overall_p.has_value();
  sizing = sizing_for_groups(sizing, rules, true);
  if (!sizing.p_is_overall) return;
  sizing.set_rates(filter, 1);
  if (!filter.layout->traits().only_sets_bits || !filter.new_group_capacity) return;
  filter.new_group_shape = filter.layout->estimate(sizing, *filter.new_group_capacity).shape;
  filter.new_group_shape.bits = filter.hash->usable_bits(filter.new_group_shape.bits);
}

class Merger {
 public:
  Merger(Runtime& runtime, const MergeOptions& options) : runtime_(runtime), options_(options) {}

  void take(OpenedFilter filter) {
    layout_ = filter.set.bits.layout->as<Mergeable>();
    if (layout_ == nullptr) {
      fail(Fault::unsupported, {"{} has the {} layout, and only {} filters can be merged", filter.name,
                                filter.set.bits.layout->name(), mergeable_layouts()});
    }
    refuse_together_if(options_.intersect && filter.set.key_rules.key_type == KeyType::host,
                       "an intersection", setting::kKeyType("host"),
                       "two lists may cover a host by different entries");
    verify_all(runtime_, filter);
    name_ = filter.name;
    // The same share twice, as from a retried task, adds nothing to the counts, unless every copy is kept.
    const bool keeps_copies = filter.set.bits.layout->traits().keeps_copies;
    Content whole;
    for (const Group& group : filter.set.bits.groups)
      whole += {group.content.rows, group.content.digest_sum * (std::hash<std::string>()(group.name) | 1)};
    is_repeat_ = !keeps_copies && whole.rows > 0 && !seen_.emplace(whole.rows, whole.digest_sum).second;
    if (result_.bits.layout == nullptr) {
      first_name_ = name_;
      result_ = std::move(filter.set);
      first_groups_ = result_.bits.groups.size();
    } else {
      combine(filter.set);
    }
  }

  BuildResult finish() {
    if (!options_.force) refuse_alike_groups(result_, first_groups_);
    layout_->settle(result_.bits);
    result_.bits.sort_groups();
    // Filters that are merged into each other would otherwise double their lists each time.
    result_.provenance.inputs = without_repeats(result_.provenance.inputs);
    std::vector<GroupStats> stats = measure_groups(runtime_, result_.bits);
    if (options_.intersect) {
      for (Group& group : result_.bits.groups) {
        group.keys.reset();
        group.content = {};
      }
      result_.provenance.forget_inputs();
      return {std::move(result_), {}, std::move(stats)};
    }

    check_overall_rate();
    std::uint64_t rows = 0;
    for (const Group& group : result_.bits.groups) rows += group.content.rows;
    for (std::size_t i = 0; i < stats.size(); ++i) {
      Group& group = result_.bits.groups[i];
      // A load is a count that the layout keeps itself.
      if (!group.keys || stats[i].load || !summed_.contains(group.name)) continue;
      // All the shares of a plan are one build, which counts rows.
      group.keys = result_.provenance.plan != 0 && rows == result_.provenance.planned_rows
                       ? group.content.rows
                       : keys_without_repeats(group, stats[i], *group.keys);
    }
    std::vector<std::size_t> all(stats.size());
    std::iota(all.begin(), all.end(), 0);
    const FilterBits& judged =
        result_.provenance.is_native() ? result_.bits : as_judged_by_fill(result_.bits);
    if (const auto overfill = describe_overfill(judged, stats, all))
      object_to_overfill(*overfill, result_.provenance, options_.force, runtime_.notify);
    return {std::move(result_), {}, std::move(stats)};
  }

 private:
  [[noreturn]] void refuse(const std::string& difference, const Message& remedy = {}) const {
    fail(Fault::mismatch, {"cannot merge {} and {}: they differ in {}", first_name_, name_, difference},
         remedy);
  }

  // The weaker promise holds, and a filter without groups makes none.
  static void combine_rates(FilterBits& own, const FilterBits& other) {
    const auto terms = [](auto& bits) {
      return std::tie(bits.p, bits.overall_p, bits.has_default_rate, bits.new_group_capacity,
                      bits.new_group_shape);
    };
    if (other.groups.empty()) return;
    if (own.groups.empty()) terms(own) = terms(other);
    const auto weaker = [](auto a, auto b) { return a && b ? std::max(a, b) : std::nullopt; };
    own.p = weaker(own.p, other.p);
    own.overall_p = weaker(own.overall_p, other.overall_p);
    own.has_default_rate = own.p && (own.has_default_rate || other.has_default_rate);
  }

  void check_overall_rate() {
    FilterBits& bits = result_.bits;
    const double rate = bits.p.value_or(0) * static_cast<double>(bits.groups.size());
    if (!bits.overall_p || !is_above_rate(rate, *bits.overall_p)) return;
    if (!options_.force) {
      fail(Fault::full,
           {"the filters share p = {:.3g} among their own groups, and a stranger would pass one of all {} "
            "with a chance of up to {:.3g}",
            result_.question_rate(*bits.overall_p), with_commas(bits.groups.size()),
            result_.question_rate(rate)},
           {"build them with {} or {}, or with {} for each group's rate; or give {} to go on",
            setting::kSizesFrom, setting::kCapacity, setting::kP, setting::kForce});
    }
    bits.overall_p.reset();
  }

  void combine(FilterSet& other) {
    if (const auto difference = set_difference(result_, other)) {
      if (difference->starts_with("seed"))
        refuse(*difference, {"make both with the same {}", setting::kSeed});
      const NormalForm form = std::min(result_.key_rules.normal_form, other.key_rules.normal_form);
      refuse(*difference,
             result_.key_rules.normal_form == other.key_rules.normal_form ||
                     result_.key_rules.key_type != other.key_rules.key_type
                 ? Message()
                 : Message("build both with {}", setting::kNormalize(name_of(form, kNormalFormNames))));
    }
    // Another system's filter has the rules that its user gave it.
    if (const auto difference = key_rules_difference(result_.key_rules, other.key_rules);
        difference && !other.provenance.is_native())
      refuse(*difference, {"the format stores no key rules, so open it with those of the other, such as {}",
                           setting::kTrim});
    if (other.provenance.columns.grouped) drop_empty_sole_group(result_);
    if (result_.provenance.columns.grouped) drop_empty_sole_group(other);
    const HostKinds kinds = result_.key_rules.host_kinds | other.key_rules.host_kinds;
    if (result_.provenance.columns.origin == KeyOrigin::undecided) {
      result_.use_row_rules(other.provenance.columns.origin == KeyOrigin::undecided
                                ? combine_deferred(result_.row_rules(), other.row_rules())
                                : other.row_rules());
    }
    result_.key_rules.host_kinds = kinds;
    for (auto& [path, stamps] : other.provenance.read_from) result_.provenance.read_from[path].merge(stamps);
    if (result_.provenance.plan != other.provenance.plan) result_.provenance.leave_plan();
    combine_rates(result_.bits, other.bits);
    const bool is_partial = result_.has_unlisted_rows() || other.has_unlisted_rows();
    if (!is_repeat_) result_.provenance.append_inputs(other.provenance.inputs, is_partial);
    std::map<std::string, const Group*> unmatched;
    for (const Group& group : other.bits.groups) unmatched[group.name] = &group;
    std::vector<const Group*> partners;
    for (Group& group : result_.bits.groups) {
      const auto partner = unmatched.extract(group.name);
      partners.push_back(partner ? partner.mapped() : nullptr);
      if (partner) combine_counts(group, other, *partner.mapped());
    }
    for (const auto& [name, group] : unmatched) {
      if (other.bits.hash_spec.probe_seeds != result_.bits.hash_spec.probe_seeds)
        refuse("their hash seeds or number of hashes");
      result_.bits.groups.push_back(*group);
      result_.bits.groups.back().resize_data(0);
      result_.bits.groups.back().memory.reset();
      partners.push_back(options_.intersect ? nullptr : group);
    }
    if (result_.bits.groups.size() > kMaxGroups)
      fail(Fault::limit, {"the result would have more than {} groups", with_commas(kMaxGroups)});
    result_.bits.allocate_bits();
    // A group that one filter lacks is empty there.
    layout_->combine(runtime_, result_.bits, partners,
                     options_.intersect ? Combination::intersect : Combination::unite);
  }

  void combine_counts(Group& group, const FilterSet& other, const Group& partner) {
    const Message advice("size the shares alike, with {} or {}, and the same {}", setting::kSizesFrom,
                         setting::kCapacity, setting::kP);
    const std::string where = text(" in the group {}", excerpt(group.name));
    if (const auto difference = layout_->shape_difference(group, partner))
      refuse(*difference + where, advice);
    const auto is_same_seed = [&](std::uint64_t own, std::uint64_t theirs) {
      return result_.bits.hash_spec.probe_seeds.at(own) == other.bits.hash_spec.probe_seeds.at(theirs);
    };
    if (!result_.provenance.is_native() &&
        !std::ranges::equal(group.parameters, partner.parameters, is_same_seed))
      refuse("their hash seeds" + where);
    group.capacity = std::max(group.capacity, partner.capacity);
    if (!partner.keys) group.keys.reset();
    if (is_repeat_) return;
    summed_.insert(group.name);
    group.content += partner.content;
    if (group.keys) *group.keys += partner.keys.value_or(0);
  }

  Runtime& runtime_;
  const MergeOptions& options_;
  const Mergeable* layout_ = nullptr;
  FilterSet result_;
  std::string first_name_;
  std::size_t first_groups_ = 0;
  std::string name_;
  bool is_repeat_ = false;
  std::set<std::pair<std::uint64_t, std::uint64_t>> seen_;
  std::set<std::string> summed_;
};

}  // namespace

void require_addable(const FilterSet& set, const std::string& name) {
  if (!set.provenance.is_native()) {
    fail(Fault::unsupported,
         {"{} is in the {} format, which stores no key rules to add by", name, set.provenance.format},
         "build the new keys at the same size, and merge");
  }
  if (set.bits.layout->as<Addable>() == nullptr) {
    fail(Fault::unsupported,
         {"{} has the static {} layout, which is solved for all its keys at once and cannot take more", name,
          set.bits.layout->name()},
         {"build it again, or use {}", layout_settings_that(&LayoutTraits::grows)});
  }
}

void require_chosen_rate(const FilterSet& set, const std::string& name, std::optional<double> accepted,
                         std::string_view harm) {
  const double p = set.bits.p.value_or(0);
  if (!set.bits.has_default_rate || accepted >= p) return;
  fail(Fault::request, {"{} merely took the default rate, at which {} by chance", name, harm},
       {"build it again with {}, or accept that with {}", setting::kExact,
        setting::kP(text("{}", std::max(p, kDefaultRate)))});
}

void require_fit_to_tell_repeats(const FilterSet& set, const std::string& name,
                                 std::optional<double> accepted) {
  require_addable(set, name);
  if (set.bits.layout->traits().keeps_copies) {
    fail(Fault::unsupported,
         {"{} has the {} layout, and so cannot tell repeats: a key that was passed over as a false positive "
          "would vanish when its twin is removed",
          name, set.bits.layout->name()},
         {"build it with {}", setting::kExact});
  }
  require_chosen_rate(set, name, accepted, "new keys would be taken for repeats");
}

void require_sized_for(const FilterSet& set, const KeyRules& rules) {
  if (!set.bits.p || rules.max_tries() <= set.key_rules.max_tries()) return;
  fail(Fault::mismatch, "the filter was not sized for hosts, which take several lookups each",
       {"build it with {}, if need be from no keys; or use {}", setting::kKeyType("host"), setting::kExact});
}

void adopt_rules(FilterSet& set, const KeySource& source) {
  require_sized_for(set, source.rules());
  Provenance& provenance = set.provenance;
  if (provenance.columns.grouped != source.rules().grouped) {
    set.bits.groups.clear();
    share_rate_among_groups(set.bits, source.rules());
  }
  set.use_row_rules(source.rules());
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  if (provenance.columns.origin != KeyOrigin::undecided) provenance.inputs = dialects_of(provenance.inputs);
}

void require_grouping(const ColumnRules& rules, bool have_keys_groups) {
  if (rules.grouped == have_keys_groups) return;
  if (have_keys_groups) fail(Fault::mismatch, "the keys have groups, and the filter has none");
  fail(Fault::mismatch, "the filter has groups, and the keys have none",
       {"name theirs with {}", setting::kGroup});
}

void prepare_to_add(FilterSet& set, const KeySource& source) {
  Provenance& provenance = set.provenance;
  if (provenance.columns.origin == KeyOrigin::undecided) adopt_rules(set, source);
  require_key_rules(set, source.rules());
  require_grouping(provenance.columns, source.is_grouped());
  provenance.leave_plan();
  set.key_rules.host_kinds = kAllHostKinds;
}

Addition add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force) {
  const HostKinds old_kinds = set.key_rules.host_kinds;
  prepare_to_add(set, source);
  Provenance& provenance = set.provenance;
  const bool is_partial = set.has_unlisted_rows();
  const std::size_t old_groups = set.bits.groups.size();
  Addition addition = set.bits.layout->as<Addable>()->add(runtime, source, set.bits);
  set.key_rules.host_kinds = old_kinds | addition.rows.host_kinds;
  if (!force) refuse_alike_groups(set, old_groups);
  if (addition.overfill) object_to_overfill(*addition.overfill, provenance, force, runtime.notify);

  std::vector<GroupStats> sorted_stats;
  for (const std::uint32_t id : set.bits.sort_groups()) sorted_stats.push_back(addition.stats[id]);
  addition.stats = std::move(sorted_stats);
  provenance.append_inputs(source.records(), is_partial);
  return addition;
}

void object_to_overfill(const std::string& overfill, const Provenance& provenance, bool force,
                        const Notify& notify, std::string_view outcome) {
  if (force) return notify("the filter is overfull: " + overfill);
  const Message way_out =
      provenance.plan != 0
          ? Message("The shares exceed their plan: count every share for {}", setting::kSizesFrom)
          : Message("Build with {}, {}, {} for more keys", setting::kHeadroom, setting::kCapacity,
                    layout_settings_that(&LayoutTraits::grows));
  fail(Fault::full, {"the result would be overfull, so {}: {}", outcome, overfill},
       {"{}, or give {} to go on", way_out, setting::kForce});
}

BuildResult merge_filters(Runtime& runtime, const MergeOptions& options,
                          const std::function<void(const TakeFilter&)>& give_all) {
  Merger merger(runtime, options);
  give_all([&](OpenedFilter filter) { merger.take(std::move(filter)); });
  return merger.finish();
}

}  // namespace bloomtool
