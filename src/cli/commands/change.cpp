// The commands that change filters: `add`, `remove`, `drop-group` and `merge`.

#include <algorithm>

#include "cli/input_options.h"
#include "cli/report.h"
#include "engine/builder/add.h"
#include "engine/change/change.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "format/save_filter.h"
#include "input/dialect/columns.h"

namespace bloomtool {
namespace {

// What `add` and `remove` share.
struct KeysOptions : InputOptions {
  void declare_group(Options& options, std::string name, std::string_view help) {
    options.value(name, "GROUP", help, [this](const std::string& value) { group = value; });
    group_option = std::move(name);
  }

  void check_inputs(std::string_view command) const {
    refuse_key_as_input(paths, command);
    refuse_overwriting(files_behind(paths), filter_file.path);
    if (group && (!reading.group_column.empty() || rules.group_by_file || rules.no_group))
      fail(Fault::request,
           "one group is named for all keys, so leave out --group, --group-by-file and --no-group");
  }

  // If the input lacks the filter's columns, the error names the option that gives a group.
  std::unique_ptr<KeySource> open_source(Runtime& runtime, const FilterSet& set) const {
    DataRequest wanted = request_for(set);
    const bool may_help = wanted.rules.grouped && !wanted.rules.by_file && !group;
    wanted.fixed_group = group;
    wanted.is_live = checkpoint.has_value();
    wanted.describes_inputs = true;
    try {
      return open_keys(runtime, std::move(wanted));
    } catch (const MissingColumn& error) {
      if (!may_help) throw;
      fail(error.fault(), error.message(),
           {"For keys that come without a group, give {} GROUP", group_option});
    }
  }

  FilterOptions filter_file;
  std::optional<std::string> group;
  std::string group_option;
};

Exit add_command(CommandLine& options) {
  KeysOptions input;
  options.operands("INPUT...", 1, Options::kAny, input.paths);
  options.document("-f,--filter", "The filter to add to (default filters.bloom)", input.filter_file.path);
  options.take(setting::kForce, input, "Go on even if a group passes its capacity");
  input.declare_group(options, "--to", "Put every key into this group");
  options.take(setting::kCheckpoint, input, "Save this often, and when it is stopped or fails");
  input.declare_all(options);
  const Context context = options.start();

  input.check_inputs("add");
  FilterUpdate file(input.filter_file.path, context.runtime.notify);
  OpenedFilter filter = input.filter_file.open(input.paths);
  require_addable(filter.set, filter.name);
  if (input.checkpoint && !file.is_locked())
    fail(Fault::request, "--checkpoint needs a filter that is a file");
  file.check();
  const std::unique_ptr<KeySource> source = input.open_source(context.runtime, filter.set);
  context.console.start_progress();
  load_for_change(context.runtime, filter);
  const Addition added =
      add_to_file(context.runtime, *source, filter.set, file, {input.force, input.checkpoint, !input.group});
  describe_rows(added.rows, context.runtime.notify);
  print_summary(context, input.filter_file.path, filter.set, added.stats, Detail::brief, &added.rows);
  return Exit::success;
}

Exit remove_command(CommandLine& options) {
  KeysOptions input;
  options.operands("INPUT...", 1, Options::kAny, input.paths);
  options.document("-f,--filter", "The filter to remove from (default filters.bloom)",
                   input.filter_file.path);
  options.take(setting::kForce, input, "Pass over keys that are certainly absent");
  options.take(setting::kP, input, "Accept this rate of a filter that was built with none");
  input.declare_group(options, "--from", "Take every key out of this group");
  input.declare_all(options);
  const Context context = options.start();

  Runtime& runtime = context.runtime;
  input.check_inputs("remove");
  FilterUpdate file(input.filter_file.path, runtime.notify);
  OpenedFilter filter = input.filter_file.open(input.paths);
  require_removable(filter.set, filter.name, input.build.sizing.p);
  file.check();
  const std::unique_ptr<KeySource> source = input.open_source(runtime, filter.set);
  context.console.start_progress();
  load_for_change(runtime, filter);
  const Removal removal = remove_keys(runtime, *source, filter.set, input.force);
  file.save(filter.set);
  describe_rows(removal.rows, runtime.notify);
  runtime.notify("removed " + counted(removal.removed, "key"));
  if (removal.absent > 0) runtime.notify("passed over " + counted(removal.absent, "absent key"));
  print_summary(context, input.filter_file.path, filter.set, measure_groups(runtime, filter.set.bits),
                Detail::brief, &removal.rows);
  return Exit::success;
}

Exit drop_group_command(CommandLine& options) {
  std::vector<std::string> groups;
  FilterOptions filter_file;
  options.operands("GROUP...", 1, Options::kAny, groups);
  options.document("-f,--filter", "The filter to drop them from (default filters.bloom)", filter_file.path);
  const Context context = options.start();

  FilterUpdate file(filter_file.path, context.runtime.notify);
  OpenedFilter filter = filter_file.open();
  drop_groups(filter.set, filter.name, groups);
  verify_all(context.runtime, filter);
  file.save(filter.set);
  print_summary(context, filter_file.path, filter.set, measure_groups(context.runtime, filter.set.bits),
                Detail::brief);
  return Exit::success;
}

Exit merge_command(CommandLine& options) {
  std::vector<std::string> paths;
  std::string output_path{kDefaultFilterPath};
  Choices choices;
  bool intersect = false;
  options.operands("FILTER...", 0, Options::kAny, paths);
  options.list("-f,--filter", "FILE", "Another way to name a filter; repeatable", paths);
  options.document("-o,--output", "Where the result goes, in the inputs' format (default filters.bloom)",
                   output_path);
  options.flag("--intersect", "Keep only what every filter may hold", intersect);
  options.take(setting::kForce, choices,
               "Go on even if a group passes its capacity, and replace the output whatever it holds");
  options.take(setting::kFormat, choices, "The inputs' format, if their content does not show it");
  const Context context = options.start();

  if (paths.empty()) fail(Fault::request, "this command needs FILTER...", "see --help");
  require_one_standard_input(paths);
  // The lock comes first, since the output may be one of the inputs.
  FilterOutput output(output_path, choices.force, context.runtime.notify);
  context.console.start_progress();
  const BuildResult merged =
      merge_filters(context.runtime, {intersect, choices.force}, [&](const TakeFilter& take) {
        for (const std::string& path : paths) take(open_filter(path, choices.format));
      });
  const FilterSet& set = merged.set;
  const bool has_groups = set.bits.groups.size() > 1 || std::any_of(paths.begin(), paths.end(), is_folder);
  output.open(set.provenance.format, has_groups);
  output.save(set);
  print_summary(context, output_path, set, merged.stats, Detail::brief);
  return Exit::success;
}

}  // namespace

const CommandInfo kAddCommand{
    "add", "Insert more keys into a filter",
    "It applies the filter's stored rules and replaces the file atomically. If a group would pass its "
    "capacity, it refuses and changes nothing. So does any failure or signal, unless --checkpoint is "
    "given.",
    "bloomtool build monday.txt --capacity 1M && bloomtool add tuesday.txt\n"
    "echo example.org | bloomtool add - -f blocked.bloom\n"
    "tail -f reported.txt | bloomtool add - --to spam --checkpoint 10",
    add_command};

const CommandInfo kRemoveCommand{
    "remove", "Take keys out of a removable filter",
    "Each row takes out one copy of its key, so a key that was added twice must be removed twice. A "
    "key that is certainly absent is an error, and nothing changes. Remove only keys that were added: "
    "one that never was can take another key out.",
    "bloomtool build blocklist.txt --layout removable --headroom 20%\n"
    "echo example.org | bloomtool remove -\n"
    "bloomtool remove cleared.txt --from spam -f lists.bloom",
    remove_command};

const CommandInfo kDropGroupCommand{
    "drop-group", "Take whole groups out of a filter",
    "It works on every layout but map, and leaves the other groups' bits as they are. A name that is "
    "no group's is an error, and nothing changes.",
    "bloomtool drop-group 1 2\n"
    "bloomtool add tuesday.txt --to tue -f week.bloom && bloomtool drop-group wed -f week.bloom",
    drop_group_command};

const CommandInfo kMergeCommand{
    "merge", "Unite or intersect filters",
    "They must be classic, blocked or removable, and alike in size, hash, seed and key "
    "rules. The shares of one plan give the bits of one "
    "build over all the data.",
    "bloomtool merge a.bloom b.bloom -o filters.bloom\n"
    "bloomtool merge --intersect monday.bloom tuesday.bloom -o both.bloom",
    merge_command};

}  // namespace bloomtool
