#include "engine/builder/build.h"

#include <cassert>

#include "format/foreign.h"
#include "format/save_filter.h"
#include "hash/functions.h"
#include "input/formats.h"
#include "layout/counted_layout.h"
#include "os/output.h"

namespace bloomtool {
namespace {

constexpr std::size_t kRatings = 10;

// Makes the filter one share of the counted whole.
void join_plan(const GroupCounts& plan, FilterSet& set) {
  Provenance& provenance = set.provenance;
  if (plan.rules.origin != KeyOrigin::undecided) {
    if (provenance.columns.origin == KeyOrigin::undecided) {
      provenance.columns.grouped = plan.rules.grouped;
    } else if (const auto difference = rules_difference(plan.rules, set.row_rules())) {
      fail(Fault::mismatch,
           {"the counts of {} and this build differ in {}", setting::kSizesFrom, *difference},
           "give both the same options");
    }
  }
  std::uint64_t identity = 0;
  for (const auto& [name, rows] : plan.rows) {
    identity = xxh3_64(name, identity + rows);
    provenance.planned_rows += rows;
  }
  provenance.plan = identity | 1;
}

}  // namespace

BuildTerms terms_for(const BuildRequest& request, const ColumnRules& columns) {
  BuildTerms terms{request.sizing, request.distinct, request.plan ? &request.plan->rows : nullptr};
  if (columns.ratings || !columns.grouped) terms.most_groups = columns.ratings ? kRatings : 1;
  if (const ForeignFormat* format = foreign_format(request.format))
    terms.foreign = ForeignSizing{format->shape_for, format->unit_bits};
  return terms;
}

BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request, const SizeCheck& check) {
  check_build_request(request);
  BuildResult result{start_filter(request, source.rules()), {}};
  FilterSet& set = result.set;
  if (request.plan) join_plan(*request.plan, set);
  BuildTerms terms = terms_for(request, set.provenance.columns);
  if (check) terms.on_sized = [&] { check(set); };
  result.rows = set.bits.layout->build(runtime, source, terms, set.bits);
  set.bits.sort_groups();
  set.provenance.inputs = source.records();
  // Otherwise it could be saved, and never opened.
  assert(set.bits.layout->is_valid(set.bits));
  return result;
}

FilterBits build_from_store(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                            const BuildRequest& request) {
  FilterBits filter = start_filter(request, {}).bits;
  const auto* layout = filter.layout->as<CountedLayout>();
  if (layout == nullptr)
    fail(Fault::unsupported, {"the {} layout cannot be built from stored digests", filter.layout->name()});
  layout->build_from(runtime, store, scanned, terms_for(request, {}), filter);
  filter.sort_groups();
  return filter;
}

BuildReport run_build_job(Runtime& runtime, BuildJob job) {
  BuildRequest& request = job.request;
  if (!job.count_files.empty()) request.plan = read_counts(job.count_files);
  check_build_request(request);  // before any input is opened
  refuse_overwriting(files_behind(paths_of(job.data.inputs)), job.output);
  refuse_overwriting(job.count_files, job.output);

  apply_format_rules(request.format, job.data);
  job.data.describes_inputs = true;
  const std::unique_ptr<KeySource> source = open_keys(runtime, std::move(job.data));
  // A bad path shows before the input is read, and a full disk before the bits are set.
  FilterOutput output(job.output, request.format,
                      source->is_grouped() || (request.plan && request.plan->rules.grouped));
  BuildResult result = build(runtime, *source, request, [&](const FilterSet& sized) { output.check(sized); });
  return conclude_build(runtime, request, std::move(result), [&](const FilterSet& set) { output.save(set); });
}

BuildReport conclude_build(Runtime& runtime, const BuildRequest& request, BuildResult result,
                           const std::function<void(const FilterSet&)>& save) {
  describe_rows(result.rows, runtime.notify);
  BuildReport built{std::move(result.set), std::move(result.rows), {}};
  built.stats = measure_groups(runtime, built.set.bits);
  runtime.progress.begin("writing", 1);
  save(built.set);
  if (!request.plan) note_repeats(built.set, built.stats, runtime.notify);
  if (!request.plan) note_missed_size(built.set, request.sizing, runtime.notify);
  note_open_groups(built.set, request.sizing, runtime.notify);
  note_unstored_rules(built.set, built.rows, runtime.notify);
  return built;
}

}  // namespace bloomtool
