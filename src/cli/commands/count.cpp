#include "base/utf8.h"
#include "cli/input_options.h"
#include "cli/text_table.h"
#include "engine/builder/build_request.h"
#include "format/foreign.h"
#include "keys/count_pass.h"
#include "os/output.h"

namespace bloomtool {
namespace {

class CountCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.value("-o,--output", "FILE", "Write the JSON there", output_);
    options.choice("--format", format_names(), "The format that will be built, for its key rules", format_);
    input_.declare_all(options);
  }

  Exit run(const Context& context) override {
    Console& console = context.console;
    if (!output_.empty()) refuse_overwriting(files_behind(input_.paths), output_);
    DataRequest request = input_.request();
    apply_format_rules(format_, request);
    request.describes_inputs = true;
    const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
    OutputFile output(output_.empty() ? "-" : output_);
    console.start_progress();
    const ScanCounts scanned = count_rows(context.runtime, *source);
    console.stop_progress();
    describe_rows(scanned.rows, context.runtime.notify);
    if (context.json || !output_.empty()) {
      GroupCounts counts{source->rules(), {}, scanned.rows.skipped()};
      for (std::size_t group_id = 0; group_id < scanned.names.size(); ++group_id)
        counts.rows[scanned.names[group_id]] = scanned.contents[group_id].rows;
      output.write(counts_to_json(counts));
      output.commit();
      return Exit::success;
    }
    TextTable table({source->rules().ratings ? "rating" : "group", "rows"});
    for (const std::uint32_t group_id : order_of_names(scanned.names))
      table.add({printable(scanned.names[group_id]), with_commas(scanned.contents[group_id].rows)});
    if (scanned.names.size() != 1)
      table.add({"total", with_commas(scanned.rows.rows - scanned.rows.skipped())});
    console.report(table.render(console));
    return Exit::success;
  }

 private:
  InputOptions input_;
  std::string output_;
  std::string format_;
};

}  // namespace

const CommandInfo kCountCommand{"count", "Count the rows of each group",
                                "With --json it is the first step of a build in shares: count each share, "
                                "build each share with --sizes-from all the counts, "
                                "then merge.",
                                "bloomtool count title.ratings.tsv.gz\n"
                                "bloomtool count a.tsv --json > a.json\n"
                                "bloomtool build a.tsv --sizes-from a.json --sizes-from b.json -o a.bloom",
                                make_command<CountCommand>};

}  // namespace bloomtool
