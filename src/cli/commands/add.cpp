#include "engine/builder/add.h"

#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "cli/slips.h"
#include "engine/change/add_job.h"

namespace bloomtool {
namespace {

class AddCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.value("-f,--filter", "FILE", "The filter to add to (default filters.bloom)", filter_.path);
    options.flag("--force", "Go on even if a group passes its capacity", add_.force);
    declare_fixed_group(options, "--to", "Put every key into this group", input_);
    declare_checkpoint(options, "Save this often, and when it is stopped or fails", add_.checkpoint);
    input_.declare_all(options);
  }

  std::string document() const override { return filter_.path; }

  Exit run(const Context& context) override {
    const std::string& path = filter_.path;
    refuse_key_as_input(input_.paths, "add");
    refuse_overwriting(files_behind(input_.paths), path);
    FilterUpdate file(path, context.runtime.notify);
    OpenedFilter filter = filter_.open(input_.paths);
    require_addable(filter.set, filter.name);
    if (add_.checkpoint && !file.is_locked())
      fail(Fault::request, "--checkpoint needs a filter that is a file");
    file.check();
    DataRequest request = input_.request_for(filter.set);
    request.is_live = add_.checkpoint.has_value();
    add_.lists_inputs = !request.fixed_group;
    const std::unique_ptr<KeySource> source = open_grouped_keys(context.runtime, std::move(request), "--to");
    context.console.start_progress();
    load_for_change(context.runtime, filter);
    const Addition added = add_to_file(context.runtime, *source, filter.set, file, add_);
    describe_rows(added.rows, context.runtime.notify);
    print_summary(context, path, filter.set, added.stats, Detail::brief, &added.rows);
    return Exit::success;
  }

 private:
  InputOptions input_;
  FilterOptions filter_;
  AddOptions add_;
};

}  // namespace

const CommandInfo kAddCommand{
    "add", "Insert more keys into a filter",
    "It applies the filter's stored rules and replaces the file atomically. If a group would pass its "
    "capacity, it refuses and changes nothing. So does any failure or signal, unless --checkpoint is "
    "given.",
    "bloomtool build monday.txt --capacity 1M && bloomtool add tuesday.txt\n"
    "echo example.org | bloomtool add - -f blocked.bloom\n"
    "tail -f reported.txt | bloomtool add - --to spam --checkpoint 10",
    make_command<AddCommand>};

}  // namespace bloomtool
