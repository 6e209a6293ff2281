
#include <algorithm>

#include "cli/build_options.h"
#include "cli/filter_summary.h"
#include "cli/slips.h"
#include "engine/builder/build_job.h"

namespace bloomtool {
namespace {

class BuildCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, build_.input.paths);
    options.value("-o,--output", "FILE", "Where the filter goes (default filters.bloom)", build_.output);
    options.value("--sizes-from", "COUNTS",
                  "Size for the sum of these files from count --json, and build this share; repeatable",
                  [this](const std::string& path) { count_files_.push_back(path); });
    options.repeatable();
    build_.declare(options);
  }

  std::string document() const override { return build_.output; }

  Exit run(const Context& context) override {
    refuse_output_as_input(build_.input.paths);
    refuse_to_replace_table(context.options, build_.output, build_.request.format);
    context.console.start_progress();
    const BuildReport built =
        run_build_job(context.runtime, {build_.input.request(), build_.request, count_files_, build_.output});
    print_summary(context, build_.output, built.set, built.stats, Detail::brief, &built.rows);
    return Exit::success;
  }

 private:
  BuildOptions build_;
  std::vector<std::string> count_files_;
};

}  // namespace

const CommandInfo kBuildCommand{
    "build", "Count, size and build one filter for each group",
    "An input is a table, a list of keys, JSON Lines or Parquet, plain or compressed; or a folder or archive "
    "of those; - is standard "
    "input. IMDb ratings need no options: they get one filter for each rounded rating.",
    "bloomtool build --p 0.01 title.ratings.tsv.gz\n"
    "bloomtool build blocklist.txt --p 1e-6 --headroom 20% -o blocked.bloom\n"
    "bloomtool build ads.hosts malware.hosts --input-format hosts --group-by-file\n"
    "bloomtool build events/ --key user.id --group day\n"
    "bloomtool build users.csv --key email --group country --ignore-case",
    make_command<BuildCommand>};

}  // namespace bloomtool
