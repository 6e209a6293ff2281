// The commands that check a filter: `info` and `fpr-report`.

#include "cli/fpr_options.h"
#include "cli/input_options.h"
#include "cli/report.h"
#include "engine/lookup/asked_filter.h"
#include "engine/lookup/lookup.h"

namespace bloomtool {
namespace {

Exit info_command(CommandLine& options) {
  std::vector<std::string> paths;
  FilterOptions filter_file;
  options.operands("[FILTER]", 0, 1, paths);
  filter_file.declare(options);
  const Context context = options.start();

  if (!paths.empty() && options.was_given("--filter"))
    fail(Fault::request, "name the filter once, with or without -f");
  if (!paths.empty()) filter_file.path = paths[0];
  const OpenedFilter filter = filter_file.open();
  context.console.start_progress();
  verify_all(context.runtime, filter);
  print_summary(context, filter.name, filter.set, measure_groups(context.runtime, filter.set.bits),
                Detail::full, nullptr, filter.version);
  return Exit::success;
}

std::unique_ptr<KeySource> absent_keys(Runtime& runtime, const std::vector<std::string>& paths,
                                       Encoding encoding, const RowRules& rules, const FilterSet& set) {
  if (paths.empty()) return nullptr;
  DataRequest request;
  request.rules = rules;
  request.records = set.provenance.inputs;
  request.needs_groups = false;
  for (const std::string& path : paths) request.inputs.push_back({path, {}});
  for (InputSpec& input : request.inputs) input.options.encoding = encoding;
  return open_keys(runtime, std::move(request));
}

Exit fpr_report_command(CommandLine& options) {
  FprOptions fpr;
  std::vector<std::string> absent_paths;
  options.operands("[INPUT...]", 0, Options::kAny, fpr.input.paths);
  options.list("--absent", "FILE", "Probe with these keys instead of generated strangers", absent_paths);
  fpr.declare(options);
  const Context context = options.start();

  Runtime& runtime = context.runtime;
  std::vector<std::string> paths = fpr.input.paths;
  paths.insert(paths.end(), absent_paths.begin(), absent_paths.end());

  OpenedFilter filter = fpr.filter.open(paths);
  const DataRequest request = fpr.data_request(filter, options);
  const std::unique_ptr<KeySource> source = open_keys(runtime, request);
  require_groups_to_measure(filter.set.bits, *source);
  for (const InputSpec& input : request.inputs) paths.push_back(input.path);
  paths.push_back(fpr.filter.path);
  fpr.plot.check(paths);
  const std::unique_ptr<KeySource> absent =
      absent_keys(runtime, absent_paths, fpr.input.reading.encoding, source->rules(), filter.set);
  context.console.start_progress();
  verify_all(runtime, filter);
  const LookupFeed feed(std::move(filter));
  const FilterSet& set = feed.latest().lookup->set();
  try_other_spellings(*source, feed);
  ProbeResult result = measure_filter(runtime, set.bits, *source, absent.get(), fpr.probing());
  return fpr.conclude(context, set, std::move(result));
}

}  // namespace

const CommandInfo kInfoCommand{
    "info", "Verify a filter and describe each group",
    "Checks every byte, then shows parameters, fill, estimated distinct keys and the expected "
    "false-positive rate.",
    "bloomtool info\nbloomtool info -f blocked.bloom --json", info_command};

const CommandInfo kFprReportCommand{
    "fpr-report",
    "Measure each group's false-positive rate",
    "It looks up every key in its own group, then probes each group with the other groups' keys and with "
    "strangers. Without "
    "inputs it rereads what the filter was built from. A false negative exits 1.",
    "bloomtool fpr-report\n"
    "bloomtool fpr-report --sample 0.05 --check --json\n"
    "bloomtool fpr-report keys.txt -f blocked.bloom --absent others.txt --plot rates.svg",
    fpr_report_command,
    true,
    "test"};

}  // namespace bloomtool
