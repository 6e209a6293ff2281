#include <filesystem>
#include <set>

#include "base/utf8.h"
#include "cli/build_options.h"
#include "cli/filter_summary.h"
#include "cli/fpr_options.h"
#include "cli/json_report.h"
#include "engine/build/build.h"
#include "engine/lookup/lookup.h"
#include "engine/measure/strangers.h"
#include "format/save_filter.h"
#include "format/split_dialect.h"
#include "input/table/data_set.h"
#include "input/text/delimited_table.h"
#include "spark/launcher.h"

namespace bloomtool {
namespace {

void declare_spark(Options& options, SparkOptions& spark) {
  options.heading("Spark");
  options.value("--ship", "FILE", "The bloomtool that executors run (default: the static build)",
                spark.binary);
  options.flag("--spark-log", "Show Spark's own messages", spark.show_log);
  options.passed_on(spark.submit_arguments);
}

void append(std::vector<std::string>& to, const std::vector<std::string>& more) {
  to.insert(to.end(), more.begin(), more.end());
}

SparkJob job_for(const Context& context, const std::vector<std::string>& inputs, const std::string& format) {
  if (std::find(inputs.begin(), inputs.end(), "-") != inputs.end())
    fail(Fault::request, "Spark cannot read standard input", "name a path");
  if (context.options.was_given("--group-by-file"))
    fail(Fault::unsupported, "--group-by-file does not go with Spark, whose tasks read parts of files",
         "run it without Spark");
  SparkJob job;
  job.inputs = inputs;
  job.merge = {"--format", format};
  job.describe = context.options.given_about({Concern::keys, Concern::reading});
  append(job.describe, job.merge);
  job.reading = job.describe;
  if (context.options.was_given("--max-memory"))
    append(job.reading, {"--max-memory", std::to_string(context.runtime.max_memory)});
  return job;
}

// One record must do for all the files of a pattern, so it keeps only what every task agrees on.
ReadOptions agreed_dialect(ReadOptions given, const std::vector<InputSpec>& tasks, const Notify& notify) {
  const auto agreed = [&](auto member, auto unknown) {
    std::set<decltype(unknown)> values;
    for (const InputSpec& task : tasks) values.insert(task.options.*member);
    values.erase(unknown);
    return values.size() > 1 ? std::nullopt : std::optional(values.empty() ? unknown : *values.begin());
  };
  given.encoding = agreed(&ReadOptions::encoding, Encoding::detect).value_or(given.encoding);
  const auto delimiter = agreed(&ReadOptions::delimiter, std::optional<char>());
  if (!delimiter) return given;
  const std::optional<Quotes> quotes = agreed(&ReadOptions::quotes, Quotes::detect);
  if (!quotes)
    notify(
        "some parts of the input were read with quotes as text and others not; --quotes none or --quotes "
        "field settles it");
  given.delimiter = *delimiter;
  given.quotes = quotes.value_or(Quotes::detect);
  given.header = agreed(&ReadOptions::header, HeaderRow::detect).value_or(HeaderRow::detect);
  return given;
}

void run_job(const Context& context, const SparkLauncher& launcher, const SparkJob& job) {
  context.console.note("starting Spark");
  launcher.run(job);
  if (!is_regular_file(launcher.path_of("notes"))) return;
  for (const std::string& note : split(trimmed(File::open(launcher.path_of("notes")).read_all()), '\n'))
    context.console.note(note);
}

class SparkBuildCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT... [-- SPARK-SUBMIT-OPTIONS]", 1, Options::kAny, build_.input.paths);
    options.value("-o,--output", "FILE", "Where the filter goes, on this machine (default filters.bloom)",
                  build_.output);
    build_.declare(options);
    declare_spark(options, spark_);
  }

  std::string document() const override { return build_.output; }

  Exit run(const Context& context) override {
    const BuildRequest& request = build_.request;
    require_mergeable(request, "spark build");
    check_build_request(request);
    refuse_overwriting(build_.input.paths, build_.output);
    DataRequest data = build_.input.request();
    apply_format_rules(request.format, data);
    start_filter(request, data.rules);
    if (build_.output.find("://") != std::string::npos)
      fail(Fault::request, "-o must be a path on this machine", "copy the filter from there");
    // Shows a bad path before the cluster has done its work.
    if (is_regular_file(build_.output) || !std::filesystem::exists(build_.output)) {
      const OutputFile trial(build_.output.ends_with('/') ? build_.output.substr(0, build_.output.size() - 1)
                                                          : build_.output);
    }
    SparkJob job = job_for(context, build_.input.paths, request.format);
    job.build = context.options.given_about({Concern::filter});
    append(*job.build, {"--seed", std::to_string(request.seed)});
    const SparkLauncher launcher(context.runtime, spark_);
    run_job(context, launcher, job);
    RowCounts rows;
    FilterSet set;
    if (is_regular_file(launcher.path_of("counts.json"))) {
      const GroupCounts counts = read_counts({launcher.path_of("counts.json")});
      OpenedFilter merged = open_filter(launcher.path_of("filter"), request.format);
      verify_all(context.runtime, merged);
      set = std::move(merged.set);
      rows.rows = rows.missing = counts.skipped;
      for (Group& group : set.bits.groups)
        rows.rows += *(group.keys = counts.rows.contains(group.name) ? counts.rows.at(group.name) : 0);
      set.bits.p = request.sizing.group_rate(set.bits.groups.size());
    } else {
      data.inputs = {{"/dev/null", build_.input.reading}};
      set = build(context.runtime, *open_keys(context.runtime, data), request).set;
    }
    const ReadOptions dialect =
        agreed_dialect(build_.input.reading, set.provenance.inputs, context.runtime.notify);
    set.provenance.inputs.clear();
    for (const std::string& path : build_.input.paths) set.provenance.inputs.push_back({path, dialect});
    FilterOutput(build_.output, set.provenance.format, set.provenance.columns.grouped).save(set);
    context.console.note(text("read {}, skipped {}", counted(rows.rows, "row"), with_commas(rows.skipped())));
    print_summary(context, build_.output, set, measure_groups(context.runtime, set.bits), Detail::brief,
                  &rows);
    return Exit::success;
  }

 private:
  BuildOptions build_;
  SparkOptions spark_;
};

class SparkReportCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[INPUT...] [-- SPARK-SUBMIT-OPTIONS]", 0, Options::kAny, fpr_.input.paths);
    fpr_.declare(options);
    declare_spark(options, spark_);
  }

  std::string document() const override { return fpr_.plot; }

  Exit run(const Context& context) override {
    const OpenedFilter filter = fpr_.filter.open();
    const FilterSet& set = filter.set;
    verify_all(context.runtime, filter);
    if (!fpr_.plot.empty()) refuse_overwriting({fpr_.filter.path}, fpr_.plot);
    SparkJob job = job_for(context, fpr_.input.paths, set.provenance.format);
    if (fpr_.input.paths.empty()) {
      const std::vector<InputSpec> records = named_inputs(set.provenance.inputs);
      for (const InputSpec& input : records) job.inputs.push_back(input.is_stream ? "-" : input.path);
      if (job.inputs.empty() || std::count(job.inputs.begin(), job.inputs.end(), "-") > 0) {
        fail(Fault::request, {"{} does not record inputs that can be read again", filter.name},
             "name them: bloomtool spark fpr-report INPUT...");
      }
      job.describe.emplace_back("--as-built");
      if (records[0].options.skip_bad_rows) job.reading.emplace_back("--skip-bad-rows");
      if (records[0].options.decimal_comma) job.reading.emplace_back("--decimal-comma");
    }
    const SparkLauncher launcher(context.runtime, spark_);
    FilterOutput(launcher.path_of("filter"), set.provenance.format, set.provenance.columns.grouped).save(set);
    append(job.describe, {"-f", launcher.path_of("filter")});
    append(job.reading, context.options.given_about({Concern::probing}));
    append(job.reading, {"--seed", std::to_string(fpr_.probing.seed)});
    run_job(context, launcher, job);
    ProbeResult result = read_sum(launcher.path_of("report.json"), set);
    const std::vector<Rate> strangers = probe_with_strangers(
        context.runtime, set.bits, stranger_count(set.bits, fpr_.probing), fpr_.probing.seed);
    for (std::size_t i = 0; i < strangers.size(); ++i) result.groups[i].strangers = strangers[i];
    return fpr_.conclude(context, set, std::move(result));
  }

 private:
  // Every task's report lists the filter's groups first, in order.
  static ProbeResult read_sum(const std::string& path, const FilterSet& set) {
    ProbeResult result;
    if (is_regular_file(path)) {
      const Json sum = Json::parse(File::open(path).read_all());
      result.sample = sum.at("sample");
      for (const Json& group : sum.at("groups")) {
        const Content content{group.at("rows"),
                              to_unsigned(group.at("checksum").get<std::string>(), 16).value_or(0)};
        const Rate others{group.at("others").at("tested"), group.at("others").at("false_positives")};
        result.groups.push_back(
            {group.at("name"), content, group.at("keys"), group.at("false_negatives"), others, {}});
      }
    }
    result.groups.resize(std::max(result.groups.size(), set.bits.groups.size()));
    for (std::size_t i = 0; i < set.bits.groups.size(); ++i) result.groups[i].name = set.bits.groups[i].name;
    return result;
  }

  FprOptions fpr_;
  SparkOptions spark_;
};

// The driver runs this on the start of each file, so that no task decides anything from its own partition.
class SparkDescribeCommand : public Command {
 public:
  void declare(Options& options) override {
    options.flag("--as-built", "", as_built_);
    fpr_.declare(options);
  }

  Exit run(const Context& context) override {
    fpr_.input.paths = {"-"};
    DataRequest request = fpr_.input.request();
    apply_format_rules(fpr_.filter.format, request);
    std::optional<OpenedFilter> filter;
    if (context.options.was_given("--filter")) {
      filter = fpr_.filter.open();
      request = fpr_.data_request(*filter, context.options);
      if (as_built_) request.inputs = {as_built(named_inputs(filter->set.provenance.inputs))};
    }
    std::vector<std::string> notes;
    context.runtime.notify = [&](const Message& note) { notes.push_back(in_options(note)); };
    const DataSet data(context.runtime, std::move(request), open_for_spark);
    Json found{{"has_data", false}, {"rules", nullptr}};
    if (const auto* table = dynamic_cast<const DelimitedTable*>(data.first_table())) {
      const Dialect& dialect = table->format.dialect;
      found = {{"has_data", !table->sniffed.is_table || !table->sniffed.first_row.empty()},
               {"rules", counts_to_json({data.rules(), {}, 0, table->record()})},
               {"from_start", split_dialect_json(table->options_for_split(true))},
               {"from_middle", split_dialect_json(table->options_for_split(false))},
               {"skipped_lines", table->first_line - 1},
               // Only then does every LF byte end a row.
               {"splittable", table->form.compression.empty() && !is_utf16(table->form.encoding) &&
                                  dialect.newline == '\n' && !spans_lines(dialect.quotes)}};
    }
    found["notes"] = notes;
    context.console.result(found.dump() + "\n");
    return Exit::success;
  }

 private:
  static std::unique_ptr<Table> open_for_spark(Opening& input) {
    const InputFormat& format = input_format_of(input);
    const std::string_view what = !input.is_only_input     ? "an archive"
                                  : format.name != "table" ? format.name
                                                           : "";
    if (!what.empty()) {
      fail(Fault::unsupported,
           {"{} is {}, and on Spark bloomtool reads only delimited text and lists of keys",
            input.file.bytes.name(), what},
           "run it without Spark");
    }
    return format.open(input);
  }

  // The driver does not say which record a file has, so a dialect holds only if there is but one.
  static InputSpec as_built(const std::vector<InputSpec>& records) {
    InputSpec input{"-", records.at(0).options};
    input.is_record = dialects_of(records).size() <= 1;
    if (input.is_record) return input;
    input.options.forget_dialect();
    input.options.encoding = Encoding::detect;
    return input;
  }

  FprOptions fpr_;
  bool as_built_ = false;
};

}  // namespace

const CommandInfo kSparkBuildCommand{"spark build", "Build on Apache Spark",
                                     "An input is any path or glob that Spark reads. Tasks count, build with "
                                     "the summed counts, and merge in a tree; the bits are "
                                     "those of a local build. What follows -- goes to spark-submit.",
                                     "bloomtool spark build 'hdfs:///imdb/ratings-*.tsv' -- --master yarn",
                                     make_command<SparkBuildCommand>};
const CommandInfo kSparkReportCommand{"spark fpr-report",
                                      "Measure false-positive rates on Apache Spark",
                                      "Every executor gets the filter. What follows -- goes to spark-submit.",
                                      "bloomtool spark fpr-report --sample 0.01 -- --master yarn",
                                      make_command<SparkReportCommand>,
                                      true,
                                      "spark test"};
const CommandInfo kSparkDescribeCommand{"spark describe", "", "", "", make_command<SparkDescribeCommand>};

}  // namespace bloomtool
