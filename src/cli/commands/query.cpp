#include "engine/lookup/query.h"

#include <unistd.h>

#include "cli/input_options.h"
#include "engine/lookup/key_lookup.h"

namespace bloomtool {
namespace {

class QueryCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[KEY...]", 0, Options::kAny, keys_);
    filter_.declare(options);
    declare_groups_to_ask(options, groups_);
    input_.declare_encoding(options);
    input_.declare_key_rules(options);
  }

  Exit run(const Context& context) override {
    if (keys_.empty() || keys_ == std::vector<std::string>{"-"}) input_.paths = {"-"};
    const OpenedFilter filter = filter_.open(input_.paths);
    Lookup lookup(filter, select_groups(filter.set, groups_));
    DataRequest request = input_.request_for(filter.set);
    const AnswerStyle style = context.json                 ? AnswerStyle::json
                              : isatty(STDOUT_FILENO) == 1 ? AnswerStyle::terminal
                                                           : AnswerStyle::tabs;
    TextOutput output(context.options.was_given("--quiet") && !context.json ? "/dev/null" : "-");
    bool has_match = false;
    if (input_.paths.empty()) {
      apply_choices(request.choices, request.rules);
      has_match = answer_keys(context.runtime, lookup, request.rules, keys_, style, output);
    } else {
      request.choices.lines = request.is_live = true;
      request.needs_groups = false;
      // These are keys, not rows: no quotes of the filter's table apply.
      request.inputs[0].options.quotes = Quotes::none;
      consult_filter(request, filter, lookup.groups());
      DataSet lines(std::move(request), context.runtime.notify);
      RowCounts rows;
      has_match = answer_lines(context.runtime, lookup, lines, style, output, rows);
      warn_about_rows(context.console, rows);
    }
    return has_match ? Exit::success : Exit::negative;
  }

 private:
  std::vector<std::string> keys_;
  std::vector<std::string> groups_;
  FilterOptions filter_;
  InputOptions input_;
};

}  // namespace

const CommandInfo kQueryCommand{"query", "Say which groups may hold each key",
                                "Prints the key, maybe or no, and the groups, with tabs between them. "
                                "Without keys it reads one a line from standard input, "
                                "and answers whenever that pauses. Exits 1 if no key may be present.",
                                "bloomtool query tt0111161 tt0068646\n"
                                "bloomtool query --in 9,10 --json < ids.txt\n"
                                "bloomtool query -q -f blocked.bloom example.org && echo listed",
                                make_command<QueryCommand>};

}  // namespace bloomtool
