// The library's calls that read keys or files from start to end: building, and dedup.

#include <algorithm>

#include "api/call.h"
#include "bloomtool/dedup.h"
#include "engine/builder/build.h"
#include "engine/dedup/dedup.h"
#include "format/save_filter.h"
#include "input/formats.h"
#include "keys/array_source.h"

namespace bloomtool {
namespace {

// What the choices say of the keys, with the counts read and the request checked.
DataRequest prepare(Choices& choices, const std::vector<std::string>& paths = {}) {
  std::ranges::for_each(paths, checked_path);
  std::ranges::for_each(choices.count_files, checked_path);
  if (!choices.count_files.empty()) choices.build.plan = read_counts(choices.count_files);
  check_build_request(choices.build);
  DataRequest data = choices.data(paths);
  apply_format_rules(choices.build.format, data);
  return data;
}

BuildResult built_from(CallContext& call, KeySource& source) {
  const auto check = [](const FilterSet& sized) {
    require_format_holds(sized, sized.provenance.columns.grouped);
  };
  BuildResult result = build(call.runtime, source, call.choices.build, check);
  if (!call.choices.force) refuse_alike_groups(result.set, 0);
  const Notify& notify = call.runtime.notify;
  note_missed_rate(result.set, measure_groups(call.runtime, result.set.bits), notify);
  note_unstored_rules(result.set, result.rows, notify);
  note_format_caveat(result.set, notify);
  return result;
}

OpenedFilter built_from_arrays(CallContext& call, DataRequest data, KeyArray first, KeyStream rest) {
  constexpr std::size_t kFewKeys = 64 * kKiB;
  // A larger budget is held against the free memory, which takes longer to find than these keys take.
  if (!rest && first.size <= kFewKeys) call.runtime.max_memory = std::min(call.runtime.max_memory, 32 * kMiB);
  apply_choices(data.choices, data.rules);
  if (first.is_binary) expect_binary_keys(data.choices, data.rules);
  data.rules.rounding = data.choices.rounding.value_or(Rounding::none);
  if (data.rules.rounding != Rounding::none && !first.groups)
    fail(Fault::request, {"{} rounds the groups, and the keys have none", setting::kRound});
  // A share of a table that was counted has that table's columns.
  if (const auto& plan = call.choices.build.plan; plan && plan->rules.origin != KeyOrigin::undecided &&
                                                  plan->rules.grouped == (first.groups != nullptr) &&
                                                  plan->rules.rounding == data.rules.rounding)
    static_cast<ColumnRules&>(data.rules) = plan->rules;
  ArraySource source(std::move(first), std::move(rest), data.rules, call.choices.reading.decimal_comma);
  return {kFilterInMemory, built_from(call, source).set, nullptr};
}

}  // namespace

Filter Filter::build(const std::vector<std::string>& keys, double p) {
  // Enough memory for every digest, so that they spill only when the machine is short of memory.
  const std::uint64_t memory = 4 * kMiB + 11 * keys.size();
  return Builder(Settings{{"p", p}, {"threads", 1}, {"max_memory", memory}}).build(keys);
}

Builder::Builder(Settings settings) : settings_(std::move(settings)) {
  // A mistake shows here, and not only once there are keys.
  with_public_errors([&] { check_build_request(read_choices(settings_, Call::builder).build); });
}

Filter Builder::build(const KeyArray& keys) const {
  return run_call(settings_, Call::build, [&](CallContext& call) {
    return Filter(
        std::make_shared<Filter::State>(built_from_arrays(call, prepare(call.choices), keys, nullptr)));
  });
}

Filter Builder::build_stream(const KeyStream& keys) const {
  return run_call(settings_, Call::build, [&](CallContext& call) {
    DataRequest data = prepare(call.choices);
    // By reference, since the caller's function may keep its place in itself.
    KeyStream rest = keys ? KeyStream(std::cref(keys)) : nullptr;
    KeyArray first = first_array(rest);
    return Filter(std::make_shared<Filter::State>(
        built_from_arrays(call, std::move(data), std::move(first), std::move(rest))));
  });
}

Filter Builder::build_from(const std::vector<std::string>& paths) const {
  return run_call(settings_, Call::build_from, [&](CallContext& call) {
    if (paths.empty()) fail(Fault::request, "there is no path to build from");
    const std::unique_ptr<KeySource> source = open_keys(call.runtime, prepare(call.choices, paths));
    BuildResult built = built_from(call, *source);
    (built.rows.skipped() > 0 ? describe_rows : warn_about_rows)(built.rows, call.runtime.notify);
    return Filter(
        std::make_shared<Filter::State>(OpenedFilter{kFilterInMemory, std::move(built.set), nullptr}));
  });
}

DedupReport dedup(const std::vector<std::string>& inputs, const std::string& output,
                  const Settings& settings) {
  return run_call(settings, Call::dedup, [&](CallContext& call) -> DedupReport {
    if (inputs.empty()) fail(Fault::request, "there is no path to read");
    std::ranges::for_each(inputs, checked_path);
    checked_path(call.choices.filter);
    const DedupCounts counts =
        run_dedup_job(call.runtime, call.choices.dedup_job(inputs, checked_path(output)));
    return {counts.read(),  counts.printed, counts.dropped,
            counts.missing, counts.skipped, counts.expected_lost};
  });
}

}  // namespace bloomtool
