#include "engine/dedup/dedup.h"

#include "cli/input_options.h"
#include "cli/report.h"

namespace bloomtool {
namespace {

void summarise(const Context& context, const DedupCounts& counts) {
  context.console.stop_progress();
  std::string missing;
  if (counts.missing > 0) missing = text(" ({} with a missing key)", with_commas(counts.missing));
  const double lost = counts.expected_lost;
  context.console.note(text("read {}, printed {}{}, dropped {}; new rows expected to be lost: {}",
                            counted(counts.read(), "row"), with_commas(counts.printed), missing,
                            with_commas(counts.dropped),
                            lost < 10 ? text("{:.2g}", lost) : with_commas(std::llround(lost))));
  if (!context.json) return;
  const Json report{{"rows_read", counts.read()},     {"rows_printed", counts.printed},
                    {"rows_dropped", counts.dropped}, {"rows_missing_key", counts.missing},
                    {"rows_skipped", counts.skipped}, {"expected_lost", lost}};
  context.console.result(report.dump() + "\n");
}

class DedupCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[INPUT...]", 0, Options::kAny, input_.paths);
    declare_row_output(options, output_);
    options.take(setting::kFilter, input_, "Remember across runs in this filter, which is made if need be");
    options.take(setting::kCheckpoint, input_, "Save the filter this often (default 60)");
    options.take(setting::kP, input_, "The highest chance that a new row is dropped (default 1e-6)");
    options.take(setting::kCapacity, input_, "Start with a capacity of N keys");
    options.take(setting::kWindowSize, input_);
    options.take(setting::kExact, input_);
    options.take(setting::kSeed, input_, "A new filter's seed, or random (default 0)");
    options.take(setting::kForce, input_, "Go on even if a filter that cannot grow passes its capacity");
    input_.declare_all(options);
  }

  Exit run(const Context& context) override {
    if (input_.paths.empty()) input_.paths = {"-"};
    DedupJob job = input_.dedup_job(input_.paths, output_);
    job.data.describes_inputs = true;
    job.warn = [&context](const Message& message) { context.console.warn(message); };
    job.on_signal = [&context](const DedupCounts& counts) {
      try {
        summarise(context, counts);
      } catch (const Error& failure) {
        context.console.error(failure.message());
      }
    };
    context.console.make_way_for(job.output);
    show_progress_beside(context.console, job.output);
    const DedupCounts counts = run_dedup_job(context.runtime, std::move(job));
    summarise(context, counts);
    return counts.printed > 0 ? Exit::success : Exit::negative;
  }

 private:
  InputOptions input_;
  std::string output_ = "-";
};

}  // namespace

const CommandInfo kDedupCommand{
    "dedup", "Print each row whose key has not been seen",
    "Rows keep their order, and come out as soon as the input pauses. Without --key the key is the "
    "whole line. It needs no size, and drops a new row at a rate of at most p however long the input "
    "is. A crash may repeat rows, but loses none. Exits 1 if no row is printed.",
    "bloomtool dedup urls.txt > unique.txt\n"
    "tail -f events.jsonl | bloomtool dedup --key id -f seen.bloom\n"
    "bloomtool dedup --window 1M access.log\n"
    "bloomtool dedup --exact users.csv --key email --ignore-case -o clean.csv",
    make_command<DedupCommand>};

}  // namespace bloomtool
