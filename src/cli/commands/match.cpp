#include "engine/lookup/answers.h"

#include "cli/input_options.h"
#include "cli/mistakes.h"
#include "engine/output/text_output.h"

namespace bloomtool {
namespace {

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
    RowOutput rows(output_, request);
    const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
    TextOutput& output = rows.open(*source);
    asking_.follow(context, asked, *source);
    match_.count_only ? context.console.start_progress() : show_progress_beside(context.console, output_);
    const MatchResult result = match_rows(context.runtime, asked.feed(), *source, match_, output);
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
