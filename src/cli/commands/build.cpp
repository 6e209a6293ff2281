#include "engine/build/build.h"

#include <algorithm>

#include "cli/build_options.h"
#include "cli/filter_summary.h"
#include "engine/lookup/lookup.h"
#include "format/foreign.h"
#include "format/save_filter.h"
#include "layout/capacity.h"

namespace bloomtool {
namespace {

void note_repeats(Console& console, const FilterSet& set, std::span<const GroupStats> stats) {
  if (as_bit_layout(set.bits.layout) == nullptr) return;
  std::uint64_t keys = 0;
  std::uint64_t distinct = 0;
  for (std::size_t i = 0; i < stats.size(); ++i) {
    keys += set.bits.groups[i].keys.value_or(0);
    distinct += keys_without_repeats(set.bits.groups[i], stats[i], set.bits.groups[i].keys.value_or(0));
  }
  if (distinct < keys - keys / 5) {
    console.note(
        text("many keys repeat: the fill shows about {} distinct among {}; --distinct would size for those",
             with_commas(distinct), counted(keys, "row")));
  }
}

void note_unstored_rules(Console& console, const FilterSet& set, const RowCounts& rows) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr) return;
  const auto note = [&](bool applies, const std::string& rule, std::string_view option) {
    if (applies)
      console.note(text("{}, which the {} format cannot store: whoever asks must do the same, here with {}",
                        rule, format->name, option));
  };
  const ReadOptions& read = set.provenance.inputs[0].options;
  note(!read.key_column.empty() && set.provenance.columns.origin == KeyOrigin::column,
       text("the keys are column {} of a table", set.provenance.columns.key.number),
       "--key and the options for reading");
  const bool folds = set.key_rules.folding != CaseFolding::none;
  note(folds && !format->is_json, text("the case of keys was folded ({} changed)", with_commas(rows.folded)),
       "--ignore-case");
  note(!folds && format->is_json, "the case of keys was kept", "--match-case");
  note(rows.trimmed > 0, text("blanks were trimmed from {}", counted(rows.trimmed, "key")), "--trim");
  note(set.key_rules.key_type == KeyType::int64, "keys were hashed as integers", "--key-type int64");
  if (format->is_json && folds && rows.folded > 0) {
    console.note(
        text("{} lower-cased, as is usual for this format, which does not store that rule; --match-case "
             "turns it off",
             counted(rows.folded, "key") + (rows.folded == 1 ? " was" : " were")));
  }
}

class BuildCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, build_.input.paths);
    options.value("-o,--output", "FILE", "Where the filter goes (default filters.bloom)", build_.output);
    options.value("--sizes-from", "COUNTS",
                  "Size for the sum of these files from count --json, and build this share; repeatable",
                  [this](const std::string& path) { count_files_.push_back(path); });
    options.repeatable();
    build_.declare(options);
  }

  std::string document() const override { return build_.output; }

  Exit run(const Context& context) override {
    Console& console = context.console;
    BuildRequest& request = build_.request;
    if (!count_files_.empty()) request.plan = read_counts(count_files_);
    build_.check(console);
    refuse_overwriting(count_files_, build_.output);
    DataRequest data = build_.data_request();
    data.describes_inputs = true;
    const std::unique_ptr<KeySource> source = open_keys(std::move(data), context.runtime.notify);
    FilterOutput output(build_.output, request.format,
                        source->is_grouped() || (request.plan && request.plan->rules.grouped));
    console.start_progress();
    const BuildResult result =
        build(context.runtime, *source, request, [&](const FilterSet& sized) { output.check(sized); });
    describe_rows(result.rows, context.runtime.notify);
    const std::vector<GroupStats> stats = measure_groups(context.runtime, result.set.bits);
    context.runtime.progress.begin("writing", 1);
    output.save(result.set);
    if (!request.plan) note_repeats(console, result.set, stats);
    note_unstored_rules(console, result.set, result.rows);
    print_summary(context, build_.output, result.set, stats, Detail::brief, &result.rows);
    return Exit::success;
  }

 private:
  BuildOptions build_;
  std::vector<std::string> count_files_;
};

}  // namespace

const CommandInfo kBuildCommand{"build", "Count, size and build one filter for each group",
                                "An input is a table or a list of keys, plain, gzip or zstd; - is standard "
                                "input. IMDb ratings need no options: they get "
                                "one filter for each rounded rating.",
                                "bloomtool build --p 0.01 title.ratings.tsv.gz\n"
                                "bloomtool build blocklist.txt --p 1e-6 --headroom 20% -o blocked.bloom\n"
                                "bloomtool build users.csv --key email --group country --ignore-case",
                                make_command<BuildCommand>};

}  // namespace bloomtool
