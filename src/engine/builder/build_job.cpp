#include "engine/builder/build_job.h"

#include "engine/builder/remarks.h"
#include "format/save_filter.h"
#include "input/formats.h"
#include "os/output.h"

namespace bloomtool {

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
