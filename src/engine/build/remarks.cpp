#include "engine/build/remarks.h"

#include <algorithm>

#include "format/foreign.h"
#include "layout/capacity.h"

namespace bloomtool {

void note_repeats(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  const FilterBits& filter = set.bits;
  if (!filter.layout->traits().sizes_for_rows) return;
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
  note(has_chosen_column, text("the keys are column {} of a table", provenance.columns.key.number),
       {"{} and the options for reading", setting::kKey});
  const bool folds = set.key_rules.folding != CaseFolding::none;
  note(folds && !format->is_json, text("the case of keys was folded ({} changed)", with_commas(rows.folded)),
       setting::kIgnoreCase);
  note(!folds && format->is_json, "the case of keys was kept", setting::kMatchCase);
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

void note_format_caveat(const FilterSet& set, const Notify& notify) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr || format->caveat == nullptr) return;
  for (const Group& group : set.bits.groups) {
    if (const Message caveat = format->caveat(group, set.provenance.columns.grouped); !caveat.empty())
      return notify(caveat);
  }
}

}  // namespace bloomtool
