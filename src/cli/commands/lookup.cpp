// The commands that ask a filter about keys: query and match.

#include <unistd.h>

#include <utility>

#include "base/text.h"
#include "cli/input_options.h"
#include "engine/lookup/answers.h"
#include "engine/lookup/asked_filter.h"
#include "engine/output/text_output.h"
#include "input/formats.h"
#include "keys/array_source.h"

namespace bloomtool {
namespace {

// -f, --format, --in and --reload, for a command that answers as keys come.
struct AskingOptions {
  void declare(Options& options) {
    filter.declare(options);
    options.list("--in", "GROUP", "Ask only this group; repeat it, or list several with commas", groups);
    options.flag("--reload", "Move to the new filter whenever its file is replaced", reloads);
  }

  OpenedFilter open(Runtime& runtime, const std::vector<std::string>& inputs, bool needs_all) {
    if (reloads) {
      stamp = stamp_of(filter.path);
      if (filter.path == "-" || (stamp && !is_regular_file(filter.path) && !is_folder(filter.path)))
        fail(Fault::request, "--reload needs a filter that is a file or a folder");
    }
    OpenedFilter opened = filter.open(inputs);
    // The old filter must stay whole, even if its file is then written over.
    if (needs_all || reloads) verify_all(runtime, opened);
    return opened;
  }

  // Starts to reload, if that was asked for.
  void follow(const Context& context, AskedFilter& asked, const KeySource& source) const {
    if (!reloads) return;
    const auto complain = [&console = context.console](const Message& message) { console.warn(message); };
    asked.follow({filter.path, filter.format, stamp, source.rules(), context.runtime.notify, complain});
  }

  FilterOptions filter;
  std::vector<std::string> groups;
  bool reloads = false;
  std::optional<std::uint64_t> stamp;  // of the file that was opened
};

// Here --subdomains is about these questions, and is no rule of the filter's.
DataRequest request_for_questions(InputOptions& input, const FilterSet& set, bool& subdomains) {
  subdomains = std::exchange(input.rules.subdomains, false);
  DataRequest request = input.request_for(set);
  request.rules.are_questions = true;
  return request;
}

// The arguments, or else the lines of standard input.
std::unique_ptr<KeySource> open_asked_keys(Runtime& runtime, DataRequest request,
                                           const std::vector<std::string>& arguments,
                                           bool answers_every_line) {
  if (request.inputs.empty()) {
    apply_choices(request.choices, request.rules);
    // A bad argument must show before any answer does.
    const KeyNormaliser normaliser(request.rules);
    for (const std::string& key : arguments) {
      if (!normaliser.accepts(key)) normaliser.normalised(key);
    }
    return std::make_unique<ArraySource>(arguments, request.rules);
  }
  request.choices.lines = request.is_live = true;
  request.needs_groups = request.could_skip_rows = false;
  request.wants_every_line = answers_every_line;
  request.inputs[0].options.skip_bad_rows = answers_every_line;
  // These are keys, not rows: no quotes of the filter's table apply.
  request.inputs[0].options.quotes = Quotes::none;
  return open_keys(runtime, std::move(request));
}

Exit query_command(CommandLine& options) {
  std::vector<std::string> arguments;
  QueryOptions query;
  AskingOptions asking;
  InputOptions input;
  options.operands("[KEY...]", 0, Options::kAny, arguments);
  asking.declare(options);
  options.flag("--every-line", "Answer no to a line that has no key, such as a blank one",
               query.answers_every_line);
  options.take(setting::kEncoding, input);
  options.take(Section::key_rules, input);
  const Context context = options.start();

  if (arguments.empty() || arguments == std::vector<std::string>{"-"}) input.paths = {"-"};
  if (arguments.size() == 1 && is_named_as_a_table(arguments[0]) && is_regular_file(arguments[0]))
    context.console.warn(
        {"{0} is taken for a key; to ask about its lines, give < {0}", printable(arguments[0])});
  OpenedFilter filter = asking.open(context.runtime, input.paths, false);
  if (isatty(STDOUT_FILENO) == 1) query.style = AnswerStyle::terminal;
  if (context.json) query.style = AnswerStyle::json;
  DataRequest request = request_for_questions(input, filter.set, query.subdomains);
  AskedFilter asked(std::move(filter), asking.groups, request.choices);
  const std::unique_ptr<KeySource> keys =
      open_asked_keys(context.runtime, std::move(request), arguments, query.answers_every_line);
  asking.follow(context, asked, *keys);
  TextOutput output(options.was_given("--quiet") && !context.json ? "/dev/null" : "-");
  QueryResult result = answer_keys(context.runtime, asked, *keys, query, output);
  if (query.answers_every_line && result.rows.bad > 0) {
    context.runtime.notify(
        text("answered no to {} that cannot be a key", counted(std::exchange(result.rows.bad, 0), "line")));
  }
  warn_about_rows(result.rows, context.runtime.notify);
  return result.has_match ? Exit::success : Exit::negative;
}

Exit match_command(CommandLine& options) {
  InputOptions input;
  AskingOptions asking;
  MatchOptions match;
  std::string output_path = "-";
  options.operands("[INPUT...]", 0, Options::kAny, input.paths);
  asking.declare(options);
  options.flag("-v,--invert-match", "Print the rows whose key is certainly absent", match.invert);
  options.flag("-c,--count", "Print only the number of rows", match.count_only);
  options.flag("--show-groups", "Add to each row the groups that may hold its key", match.shows_groups);
  declare_row_output(options, output_path);
  options.take(setting::kForce, input);
  options.take(Section::key_rules, input);
  options.take(Section::key_column, input);
  options.take(Section::reading, input);
  const Context context = options.start();

  if (input.paths.empty()) input.paths = {"-"};
  refuse_key_as_input(input.paths, "match");
  refuse_overwriting(files_behind(input.paths), output_path);
  refuse_overwriting(files_behind({asking.filter.path}), output_path);
  OpenedFilter filter = asking.open(context.runtime, input.paths, true);
  DataRequest request = request_for_questions(input, filter.set, match.subdomains);
  request.needs_groups = false;
  request.is_live = !match.count_only;
  request.prints_rows = !match.count_only;
  request.shows_groups = match.shows_groups && request.prints_rows;
  AskedFilter asked(std::move(filter), asking.groups, request.choices);
  RowOutput rows(output_path, request, input.force);
  const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
  TextOutput& output = rows.open(*source);
  asking.follow(context, asked, *source);
  match.count_only ? context.console.start_progress() : show_progress_beside(context.console, output_path);
  const MatchResult result = match_rows(context.runtime, asked, *source, match, output);
  context.console.stop_progress();
  const std::string json = text("{{\"count\": {}, \"rows_read\": {}, \"rows_skipped\": {}}}\n",
                                result.selected, result.rows.rows, result.rows.bad);
  if (match.count_only) output.write(context.json ? json : text("{}\n", result.selected));
  rows.commit();
  warn_about_rows(result.rows, context.runtime.notify);
  context.console.make_way_for(output_path);
  if (context.json && !match.count_only) context.console.result(json);
  return result.selected > 0 ? Exit::success : Exit::negative;
}

}  // namespace

const CommandInfo kQueryCommand{"query", "Say which groups may hold each key",
                                "Prints the key, maybe or no, and the groups, with tabs between them. "
                                "A key of several columns has tabs between its parts. Without keys it reads "
                                "one a line from standard input, "
                                "and answers whenever that pauses. Exits 1 if no key may be present.",
                                "bloomtool query tt0111161 tt0068646\n"
                                "bloomtool query --in 9,10 --json < ids.txt\n"
                                "bloomtool query -q -f blocked.bloom example.org && echo listed",
                                query_command};

const CommandInfo kMatchCommand{
    "match", "Print the rows whose key may be in the filter",
    "The header and the rows come out as they went in, and in order. The key "
    "column is the one of the same name as at the build. "
    "Rows of Parquet or Arrow are printed as TSV, or written to -o FILE.parquet. "
    "A missing key matches nothing. Exits 1 if no row is selected.",
    "bloomtool match title.basics.tsv.gz --in 9,10\n"
    "tail -f access.csv | bloomtool match - -f blocked.bloom --key host --reload\n"
    "bloomtool match proxy.log.gz --key url -f threats.bloom --show-groups\n"
    "bloomtool match -v --count new.tsv",
    match_command};

}  // namespace bloomtool
