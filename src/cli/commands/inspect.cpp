// The commands that check a filter: `info` and `fpr-report`.

#include "cli/commands/inspect.h"

#include <utility>

#include "cli/report.h"
#include "cluster/listing.h"
#include "engine/lookup/asked_filter.h"
#include "engine/lookup/lookup.h"
#include "study/study.h"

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
  if (filter.log.torn_bytes > 0) context.console.warn(torn_log_warning(filter.name, filter.log));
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

// Null when the filter does not record what went into it.
std::optional<bool> has_input_changed(const FilterSet& set, const ProbeResult& result) {
  if (!set.provenance.is_native() || named_inputs(set.provenance.inputs).empty()) return std::nullopt;
  for (std::size_t i = 0; i < result.groups.size(); ++i) {
    if (i >= set.bits.groups.size() || result.groups[i].content != set.bits.groups[i].content) return true;
  }
  return false;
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
  require_key_rules(filter.set, source->rules());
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

void FprOptions::declare(Options& options) {
  filter.declare(options);
  options.flag("--check", "Exit 1 also if a group misses p", check);
  options.value("-p,--p", "RATE", "The target to judge by (default: the filter's own)",
                [this](const std::string& value) { p = parse_probability(value); });
  plot.declare(options, "Draw the report as SVG");
  options.value("--strangers", "N", "Generated keys to probe with (default: enough to see p)",
                [this](const std::string& value) { strangers = parse_count(value); });
  options.heading("Probing");
  options.value("--sample", "SHARE", "Probe with only this share of the other groups' keys, such as 0.05",
                [this](const std::string& value) {
                  sample = parse_fraction(value);
                  if (sample <= 0 || sample > 1) fail(Fault::request, "it must be above 0 and at most 1");
                });
  options.take(setting::kSeed, input,
               "Chooses the sample and the strangers; a number, or random (default 0)");
  input.declare_all(options);
}

DataRequest FprOptions::data_request(const OpenedFilter& opened, const Options& options, Reach reach) {
  const FilterSet& set = opened.set;
  DataRequest data = input.request_for(set);
  if (!set.provenance.is_native() && !set.provenance.columns.grouped && input.reading.group_column.empty() &&
      !input.rules.group_by_file)
    data.choices.no_group = true;
  if (!data.inputs.empty()) return data;
  data.inputs = named_inputs(set.provenance.inputs);
  if (data.inputs.empty())
    fail(Fault::request, {"{} does not record its inputs", opened.name},
         "name them: bloomtool fpr-report INPUT...");
  if (options.was_given("Reading"))
    fail(Fault::request, "options for reading need the inputs named too: bloomtool fpr-report INPUT...");
  std::vector<std::string> names;
  for (const InputSpec& each : data.inputs)
    names.push_back(each.is_stream ? "a pipe or standard input" : printable(each.path));
  // Only the engine can look for a cluster's paths.
  const auto is_there = [reach](const std::string& path) {
    return is_regular_file(path) || is_folder(path) ||
           (reach == Reach::cluster && path.find('/') != std::string::npos);
  };
  for (InputSpec& each : data.inputs) {
    each.is_record = true;
    const std::string whole = std::exchange(each.folder, "") + each.path;
    if (is_there(whole)) each.path = whole;
    has_guessed_input |= !each.path.starts_with('/') && !is_uri(each.path);
    if (each.is_stream || !is_there(each.path)) {
      fail(Fault::request,
           {"{} was built from {}, and {}", opened.name, joined(names, ", "),
            each.is_stream ? "a pipe cannot be read again" : printable(whole) + " is not there now"},
           "name the inputs: bloomtool fpr-report INPUT...");
    }
  }
  return data;
}

Exit FprOptions::conclude(const Context& context, const FilterSet& set, ProbeResult result) const {
  Console& console = context.console;
  warn_about_rows(result.rows, context.runtime.notify);
  const std::optional<bool> input_changed = has_input_changed(set, result);
  const unsigned tries = set.key_rules.max_tries();
  if (tries > 1)
    console.note(
        text("these rates and p are for one lookup, and a question about a host takes up to {}", tries));
  FprReport report{std::move(result), set.bits.groups, p ? *p / tries : set.bits.p,
                   group_noun(set.provenance.columns), input_changed};
  if (check && !report.p && set.bits.layout->traits().is_exact) report.p = 1e-18;
  if (check && !report.p)
    fail(Fault::request, "the filter has no target rate for --check to judge by", "give one with --p");
  if (report.input_changed == true && has_guessed_input) {
    fail(Fault::request,
         {"{} records only the names of its inputs, and the files of those names here hold other rows",
          printable(filter.path)},
         "name the inputs: bloomtool fpr-report INPUT...");
  }
  if (report.input_changed == true)
    console.note(
        "the input has changed since the build, is not the one that the filter was built from, or was merged "
        "in twice");
  if (report.sample < sample) {
    console.note(text("with {} groups, each is probed with a sample of {:.3g}% of the keys",
                      with_commas(set.bits.groups.size()), 100 * report.sample));
  }
  // Another system's file may hold just some of the data's groups.
  if (!set.provenance.is_native()) report.groups.resize(set.bits.groups.size());
  const std::vector<GroupStats> stats = measure_groups(context.runtime, set.bits);
  report.any_group_fpr = any_group_fpr(set.bits, stats);
  for (std::size_t i = 0; i < report.groups.size(); ++i) {
    GroupReport& group = report.groups[i];
    if (i < stats.size()) group.expected_fpr = stats[i].expected_fpr;
    if (report.p) group.within_target = is_within_target(group, *report.p, report.groups.size());
    report.false_negatives += group.false_negatives;
    report.misses += static_cast<std::uint64_t>(group.within_target == false);
  }
  if (const std::size_t own = set.bits.groups.size(); report.groups.size() > own) {
    console.note({"the input has {} that the filter lacks, such as {}, whose keys count as false negatives",
                  counted(report.groups.size() - own, "group"), excerpt(report.name_of(own))});
  }
  if (!plot.path.empty()) save_plot(plot.path, report_figure(report));
  context.json ? print_report_json(console, report) : print_report_table(console, report);
  if (report.false_negatives > 0)
    console.note("there are false negatives: the filter lacks keys that the input has");
  return report.false_negatives > 0 || (check && report.misses > 0) ? Exit::negative : Exit::success;
}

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
