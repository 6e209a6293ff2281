#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "cli/slips.h"
#include "engine/change/removal.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

class RemoveCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.value("-f,--filter", "FILE", "The filter to remove from (default filters.bloom)", filter_.path);
    options.flag("--force", "Pass over keys that are certainly absent", force_);
    declare_fixed_group(options, "--from", "Take every key out of this group", input_);
    input_.declare_all(options);
  }

  std::string document() const override { return filter_.path; }

  Exit run(const Context& context) override {
    Runtime& runtime = context.runtime;
    refuse_key_as_input(input_.paths, "remove");
    refuse_overwriting(files_behind(input_.paths), filter_.path);
    FilterUpdate file(filter_.path, runtime.notify);
    OpenedFilter filter = filter_.open(input_.paths);
    require_removable(filter.set, filter.name);
    file.check();
    const std::unique_ptr<KeySource> source =
        open_grouped_keys(runtime, input_.request_for(filter.set), "--from");
    context.console.start_progress();
    load_for_change(runtime, filter);
    const Removal removal = remove_keys(runtime, *source, filter.set, force_);
    file.save(filter.set);
    describe_rows(removal.rows, runtime.notify);
    runtime.notify("removed " + counted(removal.removed, "key"));
    if (removal.absent > 0) runtime.notify("passed over " + counted(removal.absent, "absent key"));
    print_summary(context, filter_.path, filter.set, measure_groups(runtime, filter.set.bits), Detail::brief,
                  &removal.rows);
    return Exit::success;
  }

 private:
  InputOptions input_;
  FilterOptions filter_;
  bool force_ = false;
};

}  // namespace

const CommandInfo kRemoveCommand{
    "remove", "Take keys out of a removable filter",
    "Each row takes out one copy of its key, so a key that was added twice must be removed twice. A "
    "key that is certainly absent is an error, and nothing changes. Remove only keys that were added: "
    "one that never was can take another key out.",
    "bloomtool build blocklist.txt --layout removable --headroom 20%\n"
    "echo example.org | bloomtool remove -\n"
    "bloomtool remove cleared.txt --from spam -f lists.bloom",
    make_command<RemoveCommand>};

}  // namespace bloomtool
