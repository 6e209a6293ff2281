// The commands that write a table and need no filter file: join, dedup and generate.

#include "cli/input_options.h"
#include "engine/dedup/dedup.h"
#include "engine/join/join.h"
#include "engine/output/text_output.h"
#include "format/json_values.h"
#include "imdb/synthetic.h"
#include "rules/values.h"
#include "runtime/runtime.h"

namespace bloomtool {
namespace {

void report_join(const Context& context, const JoinResult& result) {
  Console& console = context.console;
  const RowCounts both = RowCounts(result.left) += result.right;
  warn_about_rows(both, context.runtime.notify);
  if (context.json) {
    console.result(
        text("{{\"left_rows\": {}, \"right_rows\": {}, \"pruned\": {}, \"rows\": {}, \"used_disk\": {}}}\n",
             result.left.rows, result.right.rows, result.pruned, result.written, result.used_disk));
    return;
  }
  console.note(text("the filter on RIGHT's {} pruned {} of LEFT's {} ({:.1f}%); wrote {}",
                    counted(result.right.rows, "row"), with_commas(result.pruned),
                    with_commas(result.left.rows),
                    100.0 * static_cast<double>(result.pruned) /
                        static_cast<double>(std::max<std::uint64_t>(result.left.rows, 1)),
                    counted(result.written, "row")));
  if (both.missing > 0)
    console.note(text("{} with a missing key matched nothing", counted(both.missing, "row")));
  if (result.used_disk)
    console.note(
        "RIGHT passed --max-memory, so the join went through the disk, and the rows are not in LEFT's "
        "order");
}

Exit join_command(CommandLine& options) {
  InputOptions input;
  JoinRequest request;
  std::string left_key;
  std::string right_key;
  std::string output_path = "-";
  options.operands("LEFT RIGHT", 2, 2, input.paths);
  options.value("--on,--key", "COL", "The key's column in both tables (default: tconst, else the first)",
                input.reading.key_column);
  options.value("--left-on", "COL", "The key's column in LEFT", left_key);
  options.value("--right-on", "COL", "The key's column in RIGHT", right_key);
  options.value("--select", "COL,...",
                "The columns to print, by name, left.NAME, right.NAME or place in the full result",
                [&](const std::string& list) {
                  for (const std::string& name : split(list, ',')) request.select.emplace_back(trimmed(name));
                });
  options.value(
      "--suffixes", "LEFT,RIGHT", "Add these to the names of columns that both tables print, as in _l,_r",
      [&](const std::string& list) {
        const std::vector<std::string> both = split(list, ',');
        if (both.size() != 2 || both[0] == both[1])
          fail(Fault::request, "it must be two different suffixes with a comma between them, such as _l,_r");
        request.suffixes = {both[0], both[1]};
      });
  options.choice_of<JoinKind>("--how", kJoinKindNames, "The kind of join (default inner)", request.kind);
  options.flag("--unique", "Fail if RIGHT repeats a key, or LEFT repeats one that has a partner",
               request.unique);
  declare_row_output(options, output_path);
  options.take(setting::kForce, input);
  options.take(Section::key_rules, input);
  options.take(Section::reading, input);
  const Context context = options.start();

  if (!input.reading.key_column.empty() && !(left_key + right_key).empty())
    fail(Fault::request, "give either --on, or --left-on and --right-on");
  refuse_overwriting(files_behind(input.paths), output_path);
  if (output_path.ends_with(".parquet"))
    fail(Fault::request, "join writes only text",
         "give -o a name with another ending; match can write Parquet");
  if (input.input_format == "lines")
    fail(Fault::request, "join reads tables", "for whole lines, give --delimiter none --no-header");
  refuse_together_if(input.rules.wants_hosts(), setting::kKeyType("host"), "join",
                     "it pairs equal keys. To find the rows that a list covers, use build and match");
  const DataRequest both = input.request();
  request.choices = both.choices;
  request.printed_delimiter = delimiter_for_output(output_path);
  request.left = both.inputs[0];
  request.right = both.inputs[1];
  if (!left_key.empty()) request.left.options.key_column = left_key;
  if (!right_key.empty()) request.right.options.key_column = right_key;
  const JoinPlan plan(context.runtime, request);
  plan.left->data().describe(*plan.left->data().front());
  plan.right->data().describe(*plan.right->data().front());
  TextOutput output(output_path, input.force);
  show_progress_beside(context.console, output_path);
  const JoinResult result = join_tables(context.runtime, plan, output);
  output.commit();
  context.console.make_way_for(output_path);
  report_join(context, result);
  return result.written > 0 ? Exit::success : Exit::negative;
}

void summarise(const Context& context, const DedupCounts& counts) {
  context.console.stop_progress();
  std::string missing;
  if (counts.missing > 0) missing = text(" ({} with a missing key)", with_commas(counts.missing));
  const double lost = counts.expected_lost;
  context.console.note(text("read {}, printed {}{}, dropped {}; new rows expected to be lost: {}",
                            counted(counts.read(), "row"), with_commas(counts.printed), missing,
                            with_commas(counts.dropped),
                            lost < 10 ? text("{:.2g}", lost) : with_commas(std::llround(lost))));
  if (!context.json) return;
  const Json report{{"rows_read", counts.read()},     {"rows_printed", counts.printed},
                    {"rows_dropped", counts.dropped}, {"rows_missing_key", counts.missing},
                    {"rows_skipped", counts.skipped}, {"expected_lost", lost}};
  context.console.result(report.dump() + "\n");
}

Exit dedup_command(CommandLine& options) {
  InputOptions input;
  std::string output = "-";
  options.operands("[INPUT...]", 0, Options::kAny, input.paths);
  declare_row_output(options, output);
  options.take(setting::kFilter, input, "Remember across runs in this filter, which is made if need be");
  options.take(setting::kCheckpoint, input, "Save the filter this often (default 60)");
  options.take(setting::kP, input, "Use less memory, and drop a new row with at most this chance");
  options.take(setting::kCapacity, input, "With --p, start with a capacity of N keys");
  options.take(setting::kWindowSize, input);
  options.take(setting::kExact, input, "Drop no new row, which is the default; refuse a filter that might");
  options.take(setting::kSeed, input, "A new filter's seed (default random, or 0 with --p or --window)");
  options.take(setting::kForce, input,
               "Go on even if a filter that cannot grow passes its capacity, and replace the output "
               "whatever it holds");
  input.declare_all(options);
  const Context context = options.start();

  if (input.paths.empty()) input.paths = {"-"};
  DedupJob job = input.dedup_job(input.paths, output);
  job.data.describes_inputs = true;
  job.warn = [&context](const Message& message) { context.console.warn(message); };
  job.on_signal = [&context](const DedupCounts& counts) {
    try {
      summarise(context, counts);
    } catch (const Error& failure) {
      context.console.error(failure.message());
    }
  };
  context.console.make_way_for(job.output);
  show_progress_beside(context.console, job.output);
  const DedupCounts counts = run_dedup_job(context.runtime, std::move(job));
  summarise(context, counts);
  return counts.printed > 0 ? Exit::success : Exit::negative;
}

enum class SyntheticTable : std::uint8_t { ratings, basics };

Exit generate_command(CommandLine& options) {
  std::uint64_t rated = kDefaultRatedTitles;
  SyntheticTable table = SyntheticTable::ratings;
  Choices choices;
  std::string output_path = "-";
  options.value("--rows", "N", "Rated titles (default 1,251,025); basics has 8 rows for each",
                [&](const std::string& value) { rated = parse_count(value, 0, 1'000'000'000'000); });
  options.choice_of<SyntheticTable>("--table", std::array{"ratings", "basics"},
                                    "Which table (default ratings)", table);
  options.take(setting::kSeed, choices, "A number, or random (default 0)");
  declare_row_output(options, output_path);
  options.take(setting::kForce, choices);
  const Context context = options.start();

  refuse_tsv_under_another_name(output_path);
  TextOutput output(output_path, choices.force);
  if (!choices.force) output.file().replace_nothing_different("it may be the real data");
  show_progress_beside(context.console, output_path);
  Runtime& runtime = context.runtime;
  const SyntheticTitles titles(rated, choices.build.seed);
  const bool is_ratings = table == SyntheticTable::ratings;
  const std::uint64_t step = is_ratings ? 32 * kKiB : kKiB;
  output.write(std::string(is_ratings ? kRatingsHeader : kBasicsHeader));
  Turnstile order;
  std::vector<std::pair<std::string, TextOutput::Piece>> buffers(runtime.pool.size());
  runtime.run_stage("generating", divide_up(titles.rated(), step), [&](std::size_t task, unsigned worker) {
    Turn turn(&order, task);
    auto& [rows, piece] = buffers[worker];
    for (std::uint64_t index = task * step; index < std::min(titles.rated(), (task + 1) * step); ++index)
      is_ratings ? titles.append_rating_row(index, rows) : titles.append_basics_rows(index, rows);
    output.prepare(rows, piece);
    turn.take();
    output.write(piece);
  });
  output.commit();
  return Exit::success;
}

}  // namespace

const CommandInfo kJoinCommand{"join", "Join two tables exactly, pruning with a filter",
                               "Give the smaller table as RIGHT. The result has the key, LEFT's other "
                               "columns, then RIGHT's, in LEFT's dialect and order. "
                               "Exits 1 if it has no row.",
                               "bloomtool join title.basics.tsv.gz title.ratings.tsv.gz -o rated.tsv.gz\n"
                               "bloomtool join orders.csv users.csv --left-on user --right-on id --how anti",
                               join_command};

const CommandInfo kDedupCommand{
    "dedup", "Print each row whose key has not been seen",
    "Rows keep their order, and come out as soon as the input pauses. Without --key the key is the "
    "whole line. It needs no size and drops no new row. Past --max-memory it goes through the disk. "
    "A crash may repeat rows, but loses none. Exits 1 if no row is printed.",
    "bloomtool dedup urls.txt > unique.txt\n"
    "tail -f events.jsonl | bloomtool dedup --key id -f seen.bloom\n"
    "bloomtool dedup --window 1M access.log\n"
    "bloomtool dedup --p 1e-6 crawl.txt\n"
    "bloomtool dedup users.csv --key email --ignore-case -o clean.csv",
    dedup_command};

const CommandInfo kGenerateCommand{"generate",
                                   "Write synthetic data shaped like IMDb's",
                                   "The two tables match when --rows and --seed are the same.",
                                   "bloomtool generate -o title.ratings.tsv.gz\n"
                                   "bloomtool generate --table basics -o title.basics.tsv.gz\n"
                                   "bloomtool generate --rows 12.5M | bloomtool build -",
                                   generate_command,
                                   false};

}  // namespace bloomtool
