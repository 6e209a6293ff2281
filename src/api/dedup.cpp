#include "bloomtool/dedup.h"

#include "api/call.h"
#include "engine/dedup/dedup.h"

namespace bloomtool {

DedupReport dedup(const std::vector<std::string>& inputs, const std::string& output,
                  const Settings& settings) {
  return run_call(settings, Call::dedup, [&](CallContext& call) -> DedupReport {
    if (inputs.empty()) fail(Fault::request, "there is no path to read");
    const Choices& choices = call.choices;
    DedupJob job;
    job.data.choices = choices.rules;
    for (const std::string& path : inputs) job.data.inputs.push_back({checked_path(path), choices.reading});
    job.output = checked_path(output);
    job.state = {checked_path(choices.filter), choices.request.sizing.p, choices.request.sizing.capacity,
                 choices.window, choices.request.seed};
    job.checkpoint = choices.checkpoint;
    job.exact = choices.exact;
    job.force = choices.force;
    const DedupCounts counts = run_dedup_job(call.runtime, std::move(job));
    return {counts.read(),  counts.printed, counts.dropped,
            counts.missing, counts.skipped, counts.expected_lost};
  });
}

}  // namespace bloomtool
