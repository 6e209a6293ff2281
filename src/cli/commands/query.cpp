#include "engine/lookup/answers.h"

#include <unistd.h>

#include <utility>

#include "base/utf8.h"
#include "cli/input_options.h"
#include "cli/mistakes.h"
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
    declare_subdomains(options, subdomains_);
    options.flag("--every-line", "Answer no to a line that has no key, such as a blank one", every_line_);
    input_.declare_encoding(options);
    input_.declare_key_rules(options);
  }

  Exit run(const Context& context) override {
    if (keys_.empty() || keys_ == std::vector<std::string>{"-"}) input_.paths = {"-"};
    if (keys_.size() == 1 && is_named_as_a_table(keys_[0]) && is_regular_file(keys_[0]))
      context.console.note(
          {"{0} is taken for a key; to ask about its lines, give < {0}", printable(keys_[0])});
    OpenedFilter filter = asking_.open(context.runtime, input_.paths, false);
    const QueryOptions options = options_for(context, filter.set);
    DataRequest request = input_.request_for(filter.set);
    AskedFilter asked(std::move(filter), asking_.groups, request.choices);
    const std::unique_ptr<KeySource> keys = open_source(std::move(request), context.runtime);
    asking_.follow(context, asked, *keys);
    TextOutput output(context.options.was_given("--quiet") && !context.json ? "/dev/null" : "-");
    QueryResult result = answer_keys(context.runtime, asked.feed(), *keys, options, output);
    if (every_line_ && result.rows.bad > 0) {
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
    request.wants_every_line = every_line_;
    request.inputs[0].options.skip_bad_rows = every_line_;
    // These are keys, not rows: no quotes of the filter's table apply.
    request.inputs[0].options.quotes = Quotes::none;
    return open_keys(runtime, std::move(request));
  }

  QueryOptions options_for(const Context& context, const FilterSet& set) const {
    QueryOptions options{context.json                 ? AnswerStyle::json
                         : isatty(STDOUT_FILENO) == 1 ? AnswerStyle::terminal
                                                      : AnswerStyle::tabs};
    options.subdomains = subdomains_;
    options.answers_every_line = every_line_;
    const char delimiter = set.provenance.columns.delimiter;
    if (delimiter == kNoDelimiter || delimiter == kBlanks || set.key_rules.parts > 1) return options;
    options.row_delimiter = delimiter;
    options.on_row_as_key = [&console = context.console, delimiter](std::string_view key) {
      console.note(
          {"the key {} contains a {}, the delimiter of the table that the filter was built from; to test "
           "whole rows, use `bloomtool match`",
           excerpt(key), delimiter_name(delimiter)});
    };
    return options;
  }

  std::vector<std::string> keys_;
  bool subdomains_ = false;
  bool every_line_ = false;
  AskingOptions asking_;
  InputOptions input_;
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

}  // namespace bloomtool
