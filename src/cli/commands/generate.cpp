#include "cli/input_options.h"
#include "cli/mistakes.h"
#include "engine/output/text_output.h"
#include "imdb/synthetic.h"
#include "rules/values.h"
#include "runtime/runtime.h"

namespace bloomtool {
namespace {

enum class SyntheticTable : std::uint8_t { ratings, basics };

void write_synthetic(Runtime& runtime, const SyntheticTitles& titles, bool is_ratings, TextOutput& output) {
  const std::uint64_t step = is_ratings ? 32 * kKiB : kKiB;
  output.write(std::string(is_ratings ? kRatingsHeader : kBasicsHeader));
  Turnstile order;
  std::vector<std::pair<std::string, TextOutput::Piece>> buffers(runtime.pool.size());
  runtime.progress.begin("generating", divide_up(titles.rated(), step));
  runtime.pool.for_each(divide_up(titles.rated(), step), [&](std::size_t task, unsigned worker) {
    Turn turn(&order, task);
    auto& [rows, piece] = buffers[worker];
    for (std::uint64_t index = task * step; index < std::min(titles.rated(), (task + 1) * step); ++index)
      is_ratings ? titles.append_rating_row(index, rows) : titles.append_basics_rows(index, rows);
    output.prepare(rows, piece);
    turn.take();
    output.write(piece);
    ++runtime.progress.done;
  });
}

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
    write_synthetic(context.runtime, SyntheticTitles(rated_, seed_), table_ == SyntheticTable::ratings,
                    output);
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
