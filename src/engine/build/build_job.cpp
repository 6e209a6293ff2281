#include "engine/build/build_job.h"

#include "base/output.h"
#include "engine/build/build.h"
#include "format/foreign.h"
#include "format/save_filter.h"
#include "input/formats.h"
#include "layout/capacity.h"

namespace bloomtool {
namespace {

void note_repeats(const BuildReport& built, const Notify& notify) {
  const FilterBits& filter = built.set.bits;
  if (!filter.layout->traits().sizes_for_rows) return;
  std::uint64_t keys = 0;
  std::uint64_t distinct = 0;
  for (std::size_t i = 0; i < filter.groups.size(); ++i) {
    keys += filter.groups[i].keys.value_or(0);
    distinct += keys_without_repeats(filter.groups[i], built.stats[i], filter.groups[i].keys.value_or(0));
  }
  if (distinct < keys - keys / 5) {
    notify({"many keys repeat: the fill shows about {} distinct among {}; {} would size for those",
            with_commas(distinct), counted(keys, "row"), setting::kDistinct});
  }
}

// Other systems' formats store no rules, so whoever asks must know them.
void note_unstored_rules(const BuildReport& built, const Notify& notify) {
  const Provenance& provenance = built.set.provenance;
  const ForeignFormat* format = foreign_format(provenance.format);
  if (format == nullptr) return;
  const auto note = [&](bool applies, const std::string& rule, const Message& choice) {
    if (applies)
      notify({"{}, which the {} format cannot store: whoever asks must do the same, here with {}", rule,
              format->name, choice});
  };
  const RowCounts& rows = built.rows;
  const bool has_chosen_column = !provenance.inputs.empty() &&
                                 !provenance.inputs[0].options.key_column.empty() &&
                                 provenance.columns.origin == KeyOrigin::column;
  note(has_chosen_column, text("the keys are column {} of a table", provenance.columns.key.number),
       {"{} and the options for reading", setting::kKey});
  const bool folds = built.set.key_rules.folding != CaseFolding::none;
  note(folds && !format->is_json, text("the case of keys was folded ({} changed)", with_commas(rows.folded)),
       setting::kIgnoreCase);
  note(!folds && format->is_json, "the case of keys was kept", setting::kMatchCase);
  note(rows.trimmed > 0, text("blanks were trimmed from {}", counted(rows.trimmed, "key")), setting::kTrim);
  note(built.set.key_rules.key_type == KeyType::int64, "keys were hashed as integers",
       setting::kKeyType("int64"));
  if (format->is_json && folds && rows.folded > 0) {
    notify({"{} lower-cased, as is usual for this format, which does not store that rule; {} turns it off",
            counted(rows.folded, "key") + (rows.folded == 1 ? " was" : " were"), setting::kMatchCase});
  }
}

}  // namespace

BuildReport run_build_job(Runtime& runtime, BuildJob job) {
  BuildRequest& request = job.request;
  if (!job.count_files.empty()) request.plan = read_counts(job.count_files);
  check_build_request(request);  // before any input is opened
  refuse_overwriting(paths_of(job.data.inputs), job.output);
  refuse_overwriting(job.count_files, job.output);

  apply_format_rules(request.format, job.data);
  job.data.describes_inputs = true;
  const std::unique_ptr<KeySource> source = open_keys(std::move(job.data), runtime.notify);
  // A bad path shows before the input is read, and a full disk before the bits are set.
  FilterOutput output(job.output, request.format,
                      source->is_grouped() || (request.plan && request.plan->rules.grouped));
  BuildResult result = build(runtime, *source, request, [&](const FilterSet& sized) { output.check(sized); });
  describe_rows(result.rows, runtime.notify);

  BuildReport built{std::move(result.set), std::move(result.rows), {}};
  built.stats = measure_groups(runtime, built.set.bits);
  runtime.progress.begin("writing", 1);
  output.save(built.set);
  if (!request.plan) note_repeats(built, runtime.notify);
  note_unstored_rules(built, runtime.notify);
  return built;
}

}  // namespace bloomtool
