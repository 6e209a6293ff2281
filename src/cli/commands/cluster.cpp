#include <algorithm>
#include <mutex>
#include <set>

#include "cli/commands/inspect.h"
#include "cli/input_options.h"
#include "cli/report.h"
#include "cluster/jobs.h"
#include "cluster/listing.h"
#include "cluster/task.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

std::string usage_with(Platform platform, std::string_view inputs) {
  return text("{} [-- {}]", inputs, platform == Platform::spark ? "SPARK-SUBMIT-OPTIONS" : "GENERIC-OPTIONS");
}

void declare_cluster(Options& options, ClusterOptions& cluster) {
  const std::string name = cluster.platform == Platform::spark ? "Spark" : "Hadoop";
  options.heading(name);
  options.value("--ship", "FILE", "The bloomtool that tasks run (default: the static build)", cluster.binary);
  options.flag(text("--{}-log", ascii_lower(name)), text("Show {}'s own messages", name), cluster.show_log);
  options.passed_on(cluster.passed_on);
}

// Thousands of tasks may have the same to say.
void say_each_note_once(const Context& context) {
  context.runtime.notify = [&console = context.console](const Message& note) {
    static std::mutex mutex;
    static std::set<std::string> said;
    const std::lock_guard lock(mutex);
    if (said.insert(in_options(note)).second) console.note(note);
  };
}

template <Platform Which>
Exit cluster_build_command(CommandLine& options) {
  ClusterOptions cluster{Which, {}, false, {}};
  InputOptions input;
  std::string output{kDefaultFilterPath};
  options.operands(usage_with(Which, "INPUT..."), 1, Options::kAny, input.paths);
  options.document("-o,--output", "Where the filter goes: here, or at a URI (default filters.bloom)", output);
  options.take(setting::kForce, input);
  input.declare_build(options);
  // The job refuses these with its reason, so they are parsed but not listed.
  options.named("--group-by-file").help.clear();
  Option& layout = options.named("--layout");
  std::erase_if(layout.choices,
                [](const std::string& name) { return !can_build_on_cluster(layout_named(name)); });
  layout.apply = [&, listed = layout.choices](const std::string& given) {
    input.build.layout = ascii_lower(given);
    if (std::ranges::count(layout_names(), input.build.layout) == 0) parse_choice(given, listed);
  };
  declare_cluster(options, cluster);
  const Context context = options.start();

  context.console.keep_clear_of(without_file_scheme(output));
  say_each_note_once(context);
  const BuildResult built =
      build_on_cluster(context.runtime, cluster, {input.request(), input.build, {}, output, input.force});
  print_summary(context, output, built.set, built.stats, Detail::brief, &built.rows);
  return Exit::success;
}

template <Platform Which>
Exit cluster_report_command(CommandLine& options) {
  ClusterOptions cluster{Which, {}, false, {}};
  FprOptions fpr;
  options.operands(usage_with(Which, "[INPUT...]"), 0, Options::kAny, fpr.input.paths);
  fpr.declare(options);
  declare_cluster(options, cluster);
  const Context context = options.start();

  Runtime& runtime = context.runtime;
  say_each_note_once(context);
  check_cluster_inputs(fpr.input.paths);
  const std::string path = without_file_scheme(fpr.filter.path);
  // What is wrong with a local filter shows before the engine starts.
  std::optional<Engine> engine;
  const std::string here = is_uri(path) ? fetch_filter(engine.emplace(runtime, cluster), path) : path;
  fpr.filter.require_present();
  OpenedFilter filter = open_paged_filter(here, fpr.filter.format, runtime.max_memory);
  if (is_uri(path)) filter.name = path;
  const DataRequest request = fpr.data_request(filter, options, Reach::cluster);
  fpr.plot.check({path});
  verify_all(runtime, filter);
  if (!engine) engine.emplace(runtime, cluster);
  ProbeResult result =
      measure_on_cluster(runtime, *engine, filter.set, request, fpr.probing(), fpr.plot.path);
  return fpr.conclude(context, filter.set, std::move(result));
}

Exit cluster_task_command(CommandLine& options) {
  std::vector<std::string> words;
  options.operands("STEP FOLDER", 2, 2, words);
  const Context context = options.start();

  Task task(context.runtime, words[1], spell_as_option);
  run_task(task, words[0]);
  return Exit::success;
}

}  // namespace

const CommandInfo kSparkBuildCommand{
    "spark build", "Build on Apache Spark",
    "An input is any path, folder or glob that Spark reads. It is read once, and the bits are those of a "
    "local build. What follows -- goes to spark-submit.",
    "bloomtool spark build 'hdfs:///imdb/ratings-*.tsv' -- --master yarn\n"
    "bloomtool spark build s3a://lake/events --key user.id -o s3a://lake/users.bloom",
    cluster_build_command<Platform::spark>};
const CommandInfo kSparkReportCommand{
    "spark fpr-report",
    "Measure false-positive rates on Apache Spark",
    "The numbers are those of a local report. -f may be a URI. What follows -- goes to spark-submit.",
    "bloomtool spark fpr-report --sample 0.01 -- --master yarn",
    cluster_report_command<Platform::spark>,
    true,
    "spark test"};
const CommandInfo kHadoopBuildCommand{
    "hadoop build", "Build on Hadoop MapReduce",
    "An input is any path, folder or glob that Hadoop reads. It is read once, and the bits are those of a "
    "local build. What follows -- are Hadoop's generic options.",
    "bloomtool hadoop build /imdb/ratings -o hdfs:///imdb/filters.bloom\n"
    "bloomtool hadoop build /imdb/ratings -- -D mapreduce.job.queuename=batch",
    cluster_build_command<Platform::hadoop>};
const CommandInfo kHadoopReportCommand{
    "hadoop fpr-report",
    "Measure false-positive rates on Hadoop MapReduce",
    "The numbers are those of a local report. -f may be a URI. What follows -- are Hadoop's generic options.",
    "bloomtool hadoop fpr-report /imdb/ratings -f hdfs:///imdb/filters.bloom --sample 0.01",
    cluster_report_command<Platform::hadoop>,
    true,
    "hadoop test"};
const CommandInfo kClusterTaskCommand{"cluster-task", "", "", "", cluster_task_command, false};

}  // namespace bloomtool
