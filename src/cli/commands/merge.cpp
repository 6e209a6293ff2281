#include "engine/builder/merge.h"

#include <algorithm>
#include <filesystem>

#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "format/foreign.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

class MergeCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("FILTER...", 0, Options::kAny, paths_);
    options.value("-f,--filter", "FILE", "Another way to name a filter; repeatable",
                  [this](const std::string& path) { paths_.push_back(path); });
    options.repeatable();
    options.value("-o,--output", "FILE",
                  "Where the result goes, in the inputs' format (default filters.bloom)", output_);
    options.flag("--intersect", "Keep only what every filter may hold", merge_.intersect);
    options.flag("--force", "Go on even if a group passes its capacity", merge_.force);
    options.choice("--format", format_names(), "The inputs' format, if their content does not show it",
                   merge_.format);
  }

  std::string document() const override { return output_; }

  Exit run(const Context& context) override {
    if (paths_.empty()) fail(Fault::request, "this command needs FILTER...", "see --help");
    require_one_standard_input(paths_);
    // Merging into one of the inputs is an update, and takes its turn with `add`.
    std::optional<FilterUpdate> update;
    std::optional<FolderUpdate> folder_update;
    if (output_ != "-" && std::ranges::any_of(paths_, [&](const auto& path) { return is_output(path); })) {
      if (is_folder(output_)) {
        folder_update.emplace(output_, context.runtime.notify);
      } else {
        update.emplace(output_, context.runtime.notify);
      }
    }
    context.console.start_progress();
    const MergeResult merged = merge_filters(context.runtime, paths_, merge_);
    const FilterSet& set = merged.set;
    const bool has_groups =
        set.bits.groups.size() > 1 || std::any_of(paths_.begin(), paths_.end(), is_folder);
    if (folder_update) {
      folder_update->save(set);
    } else if (update && (set.provenance.is_native() || !has_groups)) {
      update->save(set);
    } else {
      FilterOutput(output_, set.provenance.format, has_groups).save(set);
    }
    print_summary(context, output_, set, merged.stats, Detail::brief);
    return Exit::success;
  }

 private:
  // By name too, since another update may rename a new file into place between two looks at it.
  bool is_output(const std::string& path) const {
    std::error_code absent;
    const std::filesystem::path real = std::filesystem::canonical(path, absent);
    return is_same_file(path, output_) ||
           (path != "-" && !absent && real == std::filesystem::canonical(output_, absent));
  }

  std::vector<std::string> paths_;
  std::string output_{kDefaultFilterPath};
  MergeOptions merge_;
};

}  // namespace

const CommandInfo kMergeCommand{
    "merge", "Unite or intersect filters",
    "They must be classic, blocked or removable, and alike in size, hash, seed and key "
    "rules. The shares of one plan give the bits of one "
    "build over all the data.",
    "bloomtool merge a.bloom b.bloom -o filters.bloom\n"
    "bloomtool merge --intersect monday.bloom tuesday.bloom -o both.bloom",
    make_command<MergeCommand>};

}  // namespace bloomtool
