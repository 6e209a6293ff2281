// The commands that ask a filter about keys: query and match.

#include <unistd.h>

#include <utility>

#include "base/text.h"
#include "cli/input_options.h"
#include "engine/lookup/answers.h"
#include "engine/output/text_output.h"
#include "input/dialect/dialect.h"
#include "input/formats.h"
#include "keys/array_source.h"

namespace bloomtool {
namespace {

class QueryCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[KEY...]", 0, Options::kAny, keys_);
    asking_.declare(options);
    declare_subdomains(options, query_.subdomains);
    options.flag("--every-line", "Answer no to a line that has no key, such as a blank one",
                 query_.answers_every_line);
    input_.declare_encoding(options);
    input_.declare_key_rules(options);
  }

  Exit run(const Context& context) override {
    if (keys_.empty() || keys_ == std::vector<std::string>{"-"}) input_.paths = {"-"};
    if (keys_.size() == 1 && is_named_as_a_table(keys_[0]) && is_regular_file(keys_[0]))
      fail(Fault::request, {"{} is a file", printable(keys_[0])},
           {"to ask about its lines, give < {}; to ask about its name, pipe that in", printable(keys_[0])});
    OpenedFilter filter = asking_.open(context.runtime, input_.paths, false);
    if (isatty(STDOUT_FILENO) == 1) query_.style = AnswerStyle::terminal;
    if (context.json) query_.style = AnswerStyle::json;
    DataRequest request = input_.request_for(filter.set);
    AskedFilter asked(std::move(filter), asking_.groups, request.choices);
    const std::unique_ptr<KeySource> keys = open_source(std::move(request), context.runtime);
    asking_.follow(context, asked, *keys);
    TextOutput output(context.options.was_given("--quiet") && !context.json ? "/dev/null" : "-");
    QueryResult result = answer_keys(context.runtime, asked, *keys, query_, output);
    if (query_.answers_every_line && result.rows.bad > 0) {
      context.runtime.notify(
          text("answered no to {} that cannot be a key", counted(std::exchange(result.rows.bad, 0), "line")));
    }
    warn_about_rows(result.rows, context.runtime.notify);
    return result.has_match ? Exit::success : Exit::negative;
  }

 private:
  // The arguments, or else the lines of standard input.
  std::unique_ptr<KeySource> open_source(DataRequest request, Runtime& runtime) const {
    if (input_.paths.empty()) {
      apply_choices(request.choices, request.rules);
      // A bad argument must show before any answer does.
      const KeyNormaliser normaliser(request.rules);
      for (const std::string& key : keys_) {
        if (!normaliser.accepts(key)) normaliser.normalised(key);
      }
      return std::make_unique<ArraySource>(keys_, request.rules);
    }
    request.choices.lines = request.is_live = true;
    request.needs_groups = request.could_skip_rows = false;
    request.wants_every_line = query_.answers_every_line;
    request.inputs[0].options.skip_bad_rows = query_.answers_every_line;
    // These are keys, not rows: no quotes of the filter's table apply.
    request.inputs[0].options.quotes = Quotes::none;
    return open_keys(runtime, std::move(request));
  }

  std::vector<std::string> keys_;
  QueryOptions query_;
  AskingOptions asking_;
  InputOptions input_;
};

class MatchCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[INPUT...]", 0, Options::kAny, input_.paths);
    asking_.declare(options);
    options.flag("-v,--invert-match", "Print the rows whose key is certainly absent", match_.invert);
    options.flag("-c,--count", "Print only the number of rows", match_.count_only);
    options.flag("--show-groups", "Add to each row the groups that may hold its key", match_.shows_groups);
    declare_subdomains(options, match_.subdomains);
    declare_row_output(options, output_);
    options.take(setting::kForce, input_);
    input_.declare_key_rules(options);
    input_.declare_key_column(options);
    input_.declare_reading(options);
  }

  Exit run(const Context& context) override {
    if (input_.paths.empty()) input_.paths = {"-"};
    refuse_key_as_input(input_.paths, "match");
    refuse_overwriting(files_behind(input_.paths), output_);
    refuse_overwriting(files_behind({asking_.filter.path}), output_);
    OpenedFilter filter = asking_.open(context.runtime, input_.paths, true);
    DataRequest request = input_.request_for(filter.set);
    request.needs_groups = false;
    request.is_live = !match_.count_only;
    request.prints_rows = !match_.count_only;
    request.shows_groups = match_.shows_groups && request.prints_rows;
    AskedFilter asked(std::move(filter), asking_.groups, request.choices);
    RowOutput rows(output_, request, input_.force);
    const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
    TextOutput& output = rows.open(*source);
    asking_.follow(context, asked, *source);
    match_.count_only ? context.console.start_progress() : show_progress_beside(context.console, output_);
    const MatchResult result = match_rows(context.runtime, asked, *source, match_, output);
    context.console.stop_progress();
    const std::string json = text("{{\"count\": {}, \"rows_read\": {}, \"rows_skipped\": {}}}\n",
                                  result.selected, result.rows.rows, result.rows.bad);
    if (match_.count_only) output.write(context.json ? json : text("{}\n", result.selected));
    rows.commit();
    warn_about_rows(result.rows, context.runtime.notify);
    context.console.make_way_for(output_);
    if (context.json && !match_.count_only) context.console.result(json);
    return result.selected > 0 ? Exit::success : Exit::negative;
  }

 private:
  InputOptions input_;
  AskingOptions asking_;
  MatchOptions match_;
  std::string output_ = "-";
};

}  // namespace

const CommandInfo kQueryCommand{"query", "Say which groups may hold each key",
                                "Prints the key, maybe or no, and the groups, with tabs between them. "
                                "A key of several columns has tabs between its parts. Without keys it reads "
                                "one a line from standard input, "
                                "and answers whenever that pauses. Exits 1 if no key may be present.",
                                "bloomtool query tt0111161 tt0068646\n"
                                "bloomtool query --in 9,10 --json < ids.txt\n"
                                "bloomtool query -q -f blocked.bloom example.org && echo listed",
                                make_command<QueryCommand>};

const CommandInfo kMatchCommand{
    "match", "Print the rows whose key may be in the filter",
    "The header and the rows come out as they went in, and in order. The key "
    "column is the one of the same name as at the build. "
    "Rows of Parquet or Arrow are printed as TSV, or written to -o FILE.parquet. "
    "A missing key matches nothing. Exits 1 if no row is selected.",
    "bloomtool match title.basics.tsv.gz --in 9,10\n"
    "tail -f access.csv | bloomtool match - -f blocked.bloom --key host --reload\n"
    "bloomtool match dns.jsonl --key query.name --subdomains --show-groups\n"
    "bloomtool match -v --count new.tsv",
    make_command<MatchCommand>};

}  // namespace bloomtool
