#include "engine/builder/add.h"

#include "base/error.h"
#include "layout/layouts.h"

namespace bloomtool {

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

void require_fit_to_tell_repeats(const FilterSet& set, const std::string& name) {
  require_addable(set, name);
  if (!set.bits.layout->traits().can_remove) return;
  fail(Fault::unsupported,
       {"{} has the {} layout, and so cannot tell repeats: a key that was passed over as a false positive "
        "would vanish when its twin is removed",
        name, set.bits.layout->name()},
       {"use {}", setting::kLayout(layout_for_stream(false).name())});
}

void adopt_rules(FilterSet& set, const KeySource& source) {
  Provenance& provenance = set.provenance;
  if (provenance.columns.grouped != source.rules().grouped) set.bits.groups.clear();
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
}

Addition add_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force) {
  prepare_to_add(set, source);
  Provenance& provenance = set.provenance;
  const bool is_partial = set.has_unlisted_rows();
  Addition addition = set.bits.layout->as<Addable>()->add(runtime, source, set.bits);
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
          : Message("Build with {}, {}, {} to leave room", setting::kHeadroom, setting::kCapacity,
                    layout_settings_that(&LayoutTraits::grows));
  fail(Fault::full, {"the result would be overfull, so {}: {}", outcome, overfill},
       {"{}, or give {} to go on", way_out, setting::kForce});
}

}  // namespace bloomtool
