// The commands that check a filter: `info` and `fpr-report`.

#include "cli/fpr_options.h"
#include "cli/input_options.h"
#include "cli/report.h"
#include "engine/lookup/asked_filter.h"
#include "engine/lookup/lookup.h"

namespace bloomtool {
namespace {

class InfoCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[FILTER]", 0, 1, paths_);
    filter_.declare(options);
  }

  Exit run(const Context& context) override {
    if (!paths_.empty() && context.options.was_given("--filter"))
      fail(Fault::request, "name the filter once, with or without -f");
    if (!paths_.empty()) filter_.path = paths_[0];
    const OpenedFilter filter = filter_.open();
    context.console.start_progress();
    verify_all(context.runtime, filter);
    print_summary(context, filter.name, filter.set, measure_groups(context.runtime, filter.set.bits),
                  Detail::full, nullptr, filter.version);
    return Exit::success;
  }

 private:
  std::vector<std::string> paths_;
  FilterOptions filter_;
};

class FprReportCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[INPUT...]", 0, Options::kAny, fpr_.input.paths);
    options.list("--absent", "FILE", "Probe with these keys instead of generated strangers", absent_paths_);
    fpr_.declare(options);
  }

  Exit run(const Context& context) override {
    Runtime& runtime = context.runtime;
    std::vector<std::string> paths = fpr_.input.paths;
    paths.insert(paths.end(), absent_paths_.begin(), absent_paths_.end());

    const OpenedFilter filter = fpr_.filter.open(paths);
    const DataRequest request = fpr_.data_request(filter, context.options);
    const std::unique_ptr<KeySource> source = open_keys(runtime, request);
    require_groups_to_measure(filter.set.bits, *source);
    for (const InputSpec& input : request.inputs) paths.push_back(input.path);
    paths.push_back(fpr_.filter.path);
    fpr_.plot.check(paths);
    const std::unique_ptr<KeySource> absent = absent_keys(source->rules(), filter.set, runtime);
    context.console.start_progress();
    verify_all(runtime, filter);
    const LookupFeed feed(filter);
    try_other_spellings(*source, feed);
    RowCounts rows;
    ProbeResult result = measure_filter(runtime, filter.set.bits, *source, absent.get(), fpr_.probing, rows);
    warn_about_rows(rows, context.runtime.notify);
    return fpr_.conclude(context, filter.set, std::move(result));
  }

 private:
  std::unique_ptr<KeySource> absent_keys(const RowRules& rules, const FilterSet& set,
                                         Runtime& runtime) const {
    if (absent_paths_.empty()) return nullptr;
    DataRequest request;
    request.rules = rules;
    request.records = set.provenance.inputs;
    request.needs_groups = false;
    for (const std::string& path : absent_paths_) request.inputs.push_back({path, {}});
    for (InputSpec& input : request.inputs) input.options.encoding = fpr_.input.reading.encoding;
    return open_keys(runtime, std::move(request));
  }

  FprOptions fpr_;
  std::vector<std::string> absent_paths_;
};

}  // namespace

const CommandInfo kInfoCommand{
    "info", "Verify a filter and describe each group",
    "Checks every byte, then shows parameters, fill, estimated distinct keys and the expected "
    "false-positive rate.",
    "bloomtool info\nbloomtool info -f blocked.bloom --json", make_command<InfoCommand>};

const CommandInfo kFprReportCommand{
    "fpr-report",
    "Measure each group's false-positive rate",
    "It looks up every key in its own group, then probes each group with the other groups' keys and with "
    "strangers. Without "
    "inputs it rereads what the filter was built from. A false negative exits 1.",
    "bloomtool fpr-report\n"
    "bloomtool fpr-report --sample 0.05 --check --json\n"
    "bloomtool fpr-report keys.txt -f blocked.bloom --absent others.txt --plot rates.svg",
    make_command<FprReportCommand>,
    true,
    "test"};

}  // namespace bloomtool
