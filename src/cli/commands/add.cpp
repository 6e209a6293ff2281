#include "engine/build/add.h"

#include <filesystem>

#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "engine/lookup/lookup.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

class AddCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.value("-f,--filter", "FILE", "The filter to add to (default filters.bloom)", filter_.path);
    options.flag("--force", "Go on even if a group passes its capacity", force_);
    input_.declare_all(options);
  }

  std::string document() const override { return filter_.path; }

  Exit run(const Context& context) override {
    const std::string& path = filter_.path;
    refuse_overwriting(files_behind(input_.paths), path);
    // Held until the new file is in place, so that runs at the same time take turns.
    const File lock = is_regular_file(path) ? lock_for_update(path) : File();
    OpenedFilter filter = filter_.open(input_.paths);
    require_addable(filter.set, filter.name);
    // A file that is named by a descriptor is replaced like any other, not written over.
    FilterOutput output(lock.is_open() ? std::filesystem::canonical(path).string() : path,
                        filter.set.provenance.format, false);
    DataRequest request = input_.request_for(filter.set);
    request.describes_inputs = true;
    const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
    context.console.start_progress();
    verify_all(context.runtime, filter);
    const Addition added = add_keys(context.runtime, *source, filter.set, force_);
    output.save(filter.set);
    describe_rows(added.rows, context.runtime.notify);
    print_summary(context, path, filter.set, added.stats, Detail::brief, &added.rows);
    return Exit::success;
  }

 private:
  InputOptions input_;
  FilterOptions filter_;
  bool force_ = false;
};

}  // namespace

const CommandInfo kAddCommand{"add", "Insert more keys into a filter",
                              "It applies the filter's stored rules and replaces the file atomically. If a "
                              "group would pass its capacity, it refuses and "
                              "changes nothing.",
                              "bloomtool build monday.txt --capacity 1M && bloomtool add tuesday.txt\n"
                              "echo example.org | bloomtool add - -f blocked.bloom",
                              make_command<AddCommand>};

}  // namespace bloomtool
