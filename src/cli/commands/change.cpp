// The commands that change filters: `add`, `remove`, `drop-group` and `merge`.

#include <algorithm>

#include "cli/input_options.h"
#include "cli/report.h"
#include "engine/builder/add.h"
#include "engine/change/change.h"
#include "format/open_filter.h"
#include "format/save_filter.h"
#include "input/dialect/columns.h"

namespace bloomtool {
namespace {

// What `add` and `remove` share.
class KeysCommand : public Command {
 protected:
  void declare_group(Options& options, std::string name, std::string_view help) {
    options.value(name, "GROUP", help, [this](const std::string& value) { group_ = value; });
    group_option_ = std::move(name);
  }

  void check_inputs(std::string_view command) const {
    refuse_key_as_input(input_.paths, command);
    refuse_overwriting(files_behind(input_.paths), filter_.path);
    if (group_ &&
        (!input_.reading.group_column.empty() || input_.rules.group_by_file || input_.rules.no_group))
      fail(Fault::request,
           "one group is named for all keys, so leave out --group, --group-by-file and --no-group");
  }

  // If the input lacks the filter's columns, the error names the option that gives a group.
  std::unique_ptr<KeySource> open_source(Runtime& runtime, const FilterSet& set) const {
    DataRequest request = input_.request_for(set);
    const bool may_help = request.rules.grouped && !request.rules.by_file && !group_;
    request.fixed_group = group_;
    request.is_live = input_.checkpoint.has_value();
    request.describes_inputs = true;
    try {
      return open_keys(runtime, std::move(request));
    } catch (const MissingColumn& error) {
      if (!may_help) throw;
      fail(error.fault(), error.message(),
           {"For keys that come without a group, give {} GROUP", group_option_});
    }
  }

  InputOptions input_;
  FilterOptions filter_;
  std::optional<std::string> group_;

 private:
  std::string group_option_;
};

class AddCommand : public KeysCommand {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.document("-f,--filter", "The filter to add to (default filters.bloom)", filter_.path);
    options.take(setting::kForce, input_, "Go on even if a group passes its capacity");
    declare_group(options, "--to", "Put every key into this group");
    options.take(setting::kCheckpoint, input_, "Save this often, and when it is stopped or fails");
    input_.declare_all(options);
  }

  Exit run(const Context& context) override {
    check_inputs("add");
    FilterUpdate file(filter_.path, context.runtime.notify);
    OpenedFilter filter = filter_.open(input_.paths);
    require_addable(filter.set, filter.name);
    if (input_.checkpoint && !file.is_locked())
      fail(Fault::request, "--checkpoint needs a filter that is a file");
    file.check();
    const std::unique_ptr<KeySource> source = open_source(context.runtime, filter.set);
    context.console.start_progress();
    load_for_change(context.runtime, filter);
    const Addition added =
        add_to_file(context.runtime, *source, filter.set, file, {input_.force, input_.checkpoint, !group_});
    describe_rows(added.rows, context.runtime.notify);
    print_summary(context, filter_.path, filter.set, added.stats, Detail::brief, &added.rows);
    return Exit::success;
  }
};

class RemoveCommand : public KeysCommand {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.document("-f,--filter", "The filter to remove from (default filters.bloom)", filter_.path);
    options.take(setting::kForce, input_, "Pass over keys that are certainly absent");
    options.take(setting::kP, input_, "Accept this rate of a filter that was built with none");
    declare_group(options, "--from", "Take every key out of this group");
    input_.declare_all(options);
  }

  Exit run(const Context& context) override {
    Runtime& runtime = context.runtime;
    check_inputs("remove");
    FilterUpdate file(filter_.path, runtime.notify);
    OpenedFilter filter = filter_.open(input_.paths);
    require_removable(filter.set, filter.name, input_.build.sizing.p);
    file.check();
    const std::unique_ptr<KeySource> source = open_source(runtime, filter.set);
    context.console.start_progress();
    load_for_change(runtime, filter);
    const Removal removal = remove_keys(runtime, *source, filter.set, input_.force);
    file.save(filter.set);
    describe_rows(removal.rows, runtime.notify);
    runtime.notify("removed " + counted(removal.removed, "key"));
    if (removal.absent > 0) runtime.notify("passed over " + counted(removal.absent, "absent key"));
    print_summary(context, filter_.path, filter.set, measure_groups(runtime, filter.set.bits), Detail::brief,
                  &removal.rows);
    return Exit::success;
  }
};

class DropGroupCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("GROUP...", 1, Options::kAny, groups_);
    options.document("-f,--filter", "The filter to drop them from (default filters.bloom)", filter_.path);
  }

  Exit run(const Context& context) override {
    FilterUpdate file(filter_.path, context.runtime.notify);
    OpenedFilter filter = filter_.open();
    drop_groups(filter.set, filter.name, groups_);
    verify_all(context.runtime, filter);
    file.save(filter.set);
    print_summary(context, filter_.path, filter.set, measure_groups(context.runtime, filter.set.bits),
                  Detail::brief);
    return Exit::success;
  }

 private:
  std::vector<std::string> groups_;
  FilterOptions filter_;
};

class MergeCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("FILTER...", 0, Options::kAny, paths_);
    options.list("-f,--filter", "FILE", "Another way to name a filter; repeatable", paths_);
    options.document("-o,--output", "Where the result goes, in the inputs' format (default filters.bloom)",
                     output_);
    options.flag("--intersect", "Keep only what every filter may hold", intersect_);
    options.take(setting::kForce, choices_,
                 "Go on even if a group passes its capacity, and replace the output whatever it holds");
    options.take(setting::kFormat, choices_, "The inputs' format, if their content does not show it");
  }

  Exit run(const Context& context) override {
    if (paths_.empty()) fail(Fault::request, "this command needs FILTER...", "see --help");
    require_one_standard_input(paths_);
    // The lock comes first, since the output may be one of the inputs.
    FilterOutput output(output_, choices_.force, context.runtime.notify);
    context.console.start_progress();
    const MergeResult merged =
        merge_filters(context.runtime, {intersect_, choices_.force}, [&](const TakeFilter& take) {
          for (const std::string& path : paths_) take(open_filter(path, choices_.format));
        });
    const FilterSet& set = merged.set;
    const bool has_groups =
        set.bits.groups.size() > 1 || std::any_of(paths_.begin(), paths_.end(), is_folder);
    output.open(set.provenance.format, has_groups);
    output.save(set);
    print_summary(context, output_, set, merged.stats, Detail::brief);
    return Exit::success;
  }

 private:
  std::vector<std::string> paths_;
  std::string output_{kDefaultFilterPath};
  Choices choices_;
  bool intersect_ = false;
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

const CommandInfo kRemoveCommand{
    "remove", "Take keys out of a removable filter",
    "Each row takes out one copy of its key, so a key that was added twice must be removed twice. A "
    "key that is certainly absent is an error, and nothing changes. Remove only keys that were added: "
    "one that never was can take another key out.",
    "bloomtool build blocklist.txt --layout removable --headroom 20%\n"
    "echo example.org | bloomtool remove -\n"
    "bloomtool remove cleared.txt --from spam -f lists.bloom",
    make_command<RemoveCommand>};

const CommandInfo kDropGroupCommand{
    "drop-group", "Take whole groups out of a filter",
    "It works on every layout but map, and leaves the other groups' bits as they are. A name that is "
    "no group's is an error, and nothing changes.",
    "bloomtool drop-group 1 2\n"
    "bloomtool add tuesday.txt --to tue -f week.bloom && bloomtool drop-group wed -f week.bloom",
    make_command<DropGroupCommand>};

const CommandInfo kMergeCommand{
    "merge", "Unite or intersect filters",
    "They must be classic, blocked or removable, and alike in size, hash, seed and key "
    "rules. The shares of one plan give the bits of one "
    "build over all the data.",
    "bloomtool merge a.bloom b.bloom -o filters.bloom\n"
    "bloomtool merge --intersect monday.bloom tuesday.bloom -o both.bloom",
    make_command<MergeCommand>};

}  // namespace bloomtool
