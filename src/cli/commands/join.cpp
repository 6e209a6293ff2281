#include "engine/join/join.h"

#include "cli/input_options.h"

namespace bloomtool {
namespace {

class JoinCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("LEFT RIGHT", 2, 2, input_.paths);
    options.value("--on,--key", "COL", "The key's column in both tables (default: tconst, else the first)",
                  input_.reading.key_column);
    options.value("--left-on", "COL", "The key's column in LEFT", left_key_);
    options.value("--right-on", "COL", "The key's column in RIGHT", right_key_);
    options.value("--select", "COL,...",
                  "The columns to print, by name, left.NAME, right.NAME or place in the full result",
                  [this](const std::string& list) {
                    for (const std::string& name : split(list, ','))
                      request_.select.emplace_back(trimmed(name));
                  });
    options.repeatable();
    options.value("--suffixes", "LEFT,RIGHT",
                  "Add these to the names of columns that both tables print, as in _l,_r",
                  [this](const std::string& list) {
                    const std::vector<std::string> both = split(list, ',');
                    if (both.size() != 2 || both[0] == both[1])
                      fail(Fault::request,
                           "it must be two different suffixes with a comma between them, such as _l,_r");
                    request_.suffixes = {both[0], both[1]};
                  });
    options.choice_of<JoinKind>("--how", kJoinKindNames, "The kind of join (default inner)", request_.kind);
    options.flag("--unique", "Fail if RIGHT repeats a key, or LEFT repeats one that has a partner",
                 request_.unique);
    declare_row_output(options, output_);
    input_.declare_key_rules(options);
    input_.declare_reading(options);
  }

  Exit run(const Context& context) override {
    if (!input_.reading.key_column.empty() && !(left_key_ + right_key_).empty())
      fail(Fault::request, "give either --on, or --left-on and --right-on");
    refuse_overwriting(files_behind(input_.paths), output_);
    if (output_.ends_with(".parquet"))
      fail(Fault::request, "join writes only text",
           "give -o a name with another ending; match can write Parquet");
    if (input_.input_format == "lines")
      fail(Fault::request, "join reads tables", "for whole lines, give --delimiter none --no-header");
    const DataRequest both = input_.request();
    request_.choices = both.choices;
    request_.printed_delimiter = delimiter_for_output(output_);
    request_.left = both.inputs[0];
    request_.right = both.inputs[1];
    if (!left_key_.empty()) request_.left.options.key_column = left_key_;
    if (!right_key_.empty()) request_.right.options.key_column = right_key_;
    const JoinPlan plan(context.runtime, request_);
    plan.left->describe(Naming::key, context.runtime.notify);
    plan.right->describe(Naming::key, context.runtime.notify);
    TextOutput output(output_);
    show_progress_beside(context.console, output_);
    const JoinResult result = join_tables(context.runtime, plan, output);
    output.commit();
    context.console.make_way_for(output_);
    report(context, result);
    return result.written > 0 ? Exit::success : Exit::negative;
  }

 private:
  static void report(const Context& context, const JoinResult& result) {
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
    if (result.right.rows > 2 * result.left.rows && result.right.rows >= 100) {
      console.note(
          "the tables look swapped: RIGHT is the one held in memory, so give the smaller table second");
    }
  }

  InputOptions input_;
  JoinRequest request_;
  std::string left_key_;
  std::string right_key_;
  std::string output_ = "-";
};

}  // namespace

const CommandInfo kJoinCommand{"join", "Join two tables exactly, pruning with a filter",
                               "Give the smaller table as RIGHT. The result has the key, LEFT's other "
                               "columns, then RIGHT's, in LEFT's dialect and order. "
                               "Exits 1 if it has no row.",
                               "bloomtool join title.basics.tsv.gz title.ratings.tsv.gz -o rated.tsv.gz\n"
                               "bloomtool join orders.csv users.csv --left-on user --right-on id --how anti",
                               make_command<JoinCommand>};

}  // namespace bloomtool
