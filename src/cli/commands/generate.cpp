#include "cli/input_options.h"
#include "cli/mistakes.h"
#include "engine/generate/synthetic.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

class GenerateCommand : public Command {
 public:
  void declare(Options& options) override {
    options.value("--rows", "N", "Rated titles (default 1,251,025); basics has 8 rows for each",
                  [this](const std::string& value) { rated_ = parse_count(value, 0, 1'000'000'000'000); });
    options.choice_of<SyntheticTable>("--table", std::array{"ratings", "basics"},
                                      "Which table (default ratings)", table_);
    options.seed("A number, or random (default 0)", seed_);
    declare_row_output(options, output_);
  }

  Exit run(const Context& context) override {
    note_tsv_under_another_name(output_, context.console);
    TextOutput output(output_);
    show_progress_beside(context.console, output_);
    write_synthetic(context.runtime, SyntheticTitles(rated_, seed_), table_, output);
    output.commit();
    return Exit::success;
  }

 private:
  std::uint64_t rated_ = kDefaultRatedTitles;
  SyntheticTable table_ = SyntheticTable::ratings;
  std::uint64_t seed_ = 0;
  std::string output_ = "-";
};

}  // namespace

const CommandInfo kGenerateCommand{"generate",
                                   "Write synthetic data shaped like IMDb's",
                                   "The two tables match when --rows and --seed are the same.",
                                   "bloomtool generate -o title.ratings.tsv.gz\n"
                                   "bloomtool generate --table basics -o title.basics.tsv.gz\n"
                                   "bloomtool generate --rows 12.5M | bloomtool build -",
                                   make_command<GenerateCommand>,
                                   false};

}  // namespace bloomtool
