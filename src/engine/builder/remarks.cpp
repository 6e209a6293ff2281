#include "engine/builder/build.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/utf8.h"
#include "format/foreign.h"
#include "layout/writer.h"

namespace bloomtool {

void note_repeats(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  const FilterBits& filter = set.bits;
  if (!filter.layout->traits().only_sets_bits) return;
  std::uint64_t keys = 0;
  std::uint64_t distinct = 0;
  for (std::size_t i = 0; i < filter.groups.size(); ++i) {
    keys += filter.groups[i].keys.value_or(0);
    distinct += keys_without_repeats(filter.groups[i], stats[i], filter.groups[i].keys.value_or(0));
  }
  if (distinct < keys - keys / 5) {
    notify({"many keys repeat: the fill shows about {} distinct among {}; {} would size for those",
            with_commas(distinct), counted(keys, "row"), setting::kDistinct});
  }
}

void note_unstored_rules(const FilterSet& set, const RowCounts& rows, const Notify& notify) {
  const Provenance& provenance = set.provenance;
  const ForeignFormat* format = foreign_format(provenance.format);
  if (format == nullptr) return;
  const auto note = [&](bool applies, const std::string& rule, const Message& choice) {
    if (applies)
      notify({"{}, which the {} format cannot store: whoever asks must do the same, here with {}", rule,
              format->name, choice});
  };
  const bool has_chosen_column = !provenance.inputs.empty() &&
                                 !provenance.inputs[0].options.key_column.empty() &&
                                 provenance.columns.origin == KeyOrigin::column;
  note(has_chosen_column && set.key_rules.parts == 1,
       text("the keys are column {} of a table", provenance.columns.key.number),
       {"{} and the options for reading", setting::kKey});
  if (set.key_rules.parts > 1) {
    notify(
        {"each key is {} parts with tabs between them, and a tab or backslash in a part is written \\t or "
         "\\\\. The {} format cannot store that rule: whoever asks must name the columns again, or join the "
         "parts so",
         set.key_rules.parts, format->name});
  }
  const bool folds = set.key_rules.folding != CaseFolding::none;
  note(folds && !format->is_json, text("the case of keys was folded ({} changed)", with_commas(rows.folded)),
       setting::kIgnoreCase);
  note(!folds && format->is_json, "the case of keys was kept", setting::kMatchCase);
  const NormalForm form = set.key_rules.normal_form;
  note(form != NormalForm::none, "keys were normalised",
       setting::kNormalize(name_of(form, kNormalFormNames)));
  note(rows.trimmed > 0, text("blanks were trimmed from {}", counted(rows.trimmed, "key")), setting::kTrim);
  note(set.key_rules.key_type == KeyType::int64, "keys were hashed as integers", setting::kKeyType("int64"));
  if (format->is_json && folds && rows.folded > 0) {
    notify({"{} lower-cased, as is usual for this format, which does not store that rule; {} turns it off",
            counted(rows.folded, "key") + (rows.folded == 1 ? " was" : " were"), setting::kMatchCase});
  }
}

void note_missed_rate(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  double worst = 0;
  for (const GroupStats& group : stats) worst = std::max(worst, group.expected_fpr);
  if (set.bits.p && is_above_rate(worst, *set.bits.p)) {
    notify(text("the expected false-positive rate reaches {:.4g}, which is above p = {:.4g}", worst,
                *set.bits.p));
  }
}

void note_missed_size(const FilterSet& set, const SizingRequest& sizing, const Notify& notify) {
  double asked = 8 * static_cast<double>(sizing.total_bytes.value_or(0));
  for (const Group& group : set.bits.groups) {
    asked += static_cast<double>(sizing.bits.value_or(0)) +
             sizing.bits_per_key.value_or(0) *
                 static_cast<double>(group.capacity.value_or(group.keys.value_or(0)));
  }
  // Whole words and blocks excuse a little.
  const auto asked_bytes = static_cast<std::uint64_t>(asked / 8);
  const std::uint64_t bytes = set.bits.data_bytes();
  if (asked > 0 && set.provenance.is_native() &&
      bytes > asked_bytes + asked_bytes / 10 + 128 * set.bits.groups.size()) {
    notify({"the filter takes {}, where {} was asked for: the {} layout is no smaller for these keys",
            human_bytes(bytes), human_bytes(asked_bytes), set.bits.layout->name()});
  }
}

void note_unknown_capacity(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  double worst = 0;
  for (std::size_t i = 0; i < stats.size(); ++i) {
    const Group& group = set.bits.groups[i];
    // The best number of probes sets half of the bits.
    if (!group.capacity && 20 * stats[i].bits_set.value_or(0) > 11 * group.shape.bits)
      worst = std::max(worst, stats[i].expected_fpr);
  }
  if (worst > 0)
    notify(
        {"the {} format stores no capacity, and the result may be overfull: its false-positive rate reaches "
         "{:.3g}",
         set.provenance.format, worst});
}

void note_open_groups(const FilterSet& set, const SizingRequest& sizing, const Notify& notify) {
  const ColumnRules& columns = set.provenance.columns;
  if (!sizing.p_is_overall || !columns.grouped || columns.ratings || !set.bits.new_group_capacity) return;
  notify(
      {"{} holds for these {}, and each one that is added later raises the overall rate; for more, divide {} "
       "by their number yourself",
       setting::kPOverall, counted(set.bits.groups.size(), "group"), setting::kP});
}

void note_twin_groups(const FilterBits& filter, std::size_t first_new, const Notify& notify) {
  std::map<double, const std::string*> new_numbers;
  for (const Group& group : std::span(filter.groups).subspan(first_new)) {
    if (const std::optional<double> number = to_finite(group.name)) new_numbers[*number] = &group.name;
  }
  for (const Group& group : std::span(filter.groups).first(new_numbers.empty() ? 0 : first_new)) {
    // A float names its group by the shortest decimal, which a longer one in a table would not match.
    if (!group.name.ends_with('0') || group.name.find('.') == std::string::npos) continue;
    const auto twin = new_numbers.find(to_finite(group.name).value_or(HUGE_VAL));
    if (twin != new_numbers.end())
      return notify(
          {"the new group {} is not the group {}, since names are text; give groups as the table wrote them",
           excerpt(*twin->second), excerpt(group.name)});
  }
}

void note_format_caveat(const FilterSet& set, const Notify& notify) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr || format->caveat == nullptr) return;
  for (const Group& group : set.bits.groups) {
    if (const Message caveat = format->caveat(group, set.provenance.columns.grouped); !caveat.empty())
      return notify(caveat);
  }
}

}  // namespace bloomtool
