#include "cli/input_options.h"

#include <unistd.h>

#include <algorithm>

namespace bloomtool {

void InputOptions::declare_all(Options& options) {
  for (const Section section : {Section::key_rules, Section::key_column, Section::groups, Section::reading})
    options.take(section, *this);
}

void InputOptions::declare_build(Options& options) {
  for (const Section section : {Section::size, Section::capacity, Section::filter})
    options.take(section, *this);
  declare_all(options);
}

DataRequest InputOptions::request_for(const FilterSet& set) const {
  DataRequest data = request();
  if (set.provenance.is_native()) {
    apply_stored_rules(set, data);
    return data;
  }
  data.preset_folds_case = false;
  data.rules = {set.key_rules, {}};
  return data;
}

void FilterOptions::declare(Options& options) {
  options.value("-f,--filter", "FILE", "The filter, or a folder of another system's (default filters.bloom)",
                path);
  options.take(setting::kFormat, *this, "Its format, if its content does not show that");
}

OpenedFilter FilterOptions::open(const std::vector<std::string>& inputs) const {
  if (path == "-" && std::find(inputs.begin(), inputs.end(), "-") != inputs.end())
    fail(Fault::request,
         "standard input (-) can be read only once, and cannot hold both the filter and the keys");
  require_one_standard_input(inputs);
  require_present();
  return open_filter(path, format);
}

void FilterOptions::require_present() const {
  if (path == kDefaultFilterPath && access(path.c_str(), F_OK) != 0) {
    fail(Fault::system, {"cannot open {}: No such file or directory", path},
         "make one with `bloomtool build`, or name another with -f");
  }
}

void AskingOptions::declare(Options& options) {
  filter.declare(options);
  options.list("--in", "GROUP", "Ask only this group; repeat it, or list several with commas", groups);
  options.flag("--reload", "Move to the new filter whenever its file is replaced", reloads);
}

OpenedFilter AskingOptions::open(Runtime& runtime, const std::vector<std::string>& inputs, bool needs_all) {
  if (reloads) {
    stamp = stamp_of(filter.path);
    if (filter.path == "-" || (stamp && !is_regular_file(filter.path) && !is_folder(filter.path)))
      fail(Fault::request, "--reload needs a filter that is a file or a folder");
  }
  OpenedFilter opened = filter.open(inputs);
  // The old filter must stay whole, even if its file is then written over.
  if (needs_all || reloads) verify_all(runtime, opened);
  return opened;
}

void AskingOptions::follow(const Context& context, AskedFilter& asked, const KeySource& source) const {
  if (!reloads) return;
  const auto complain = [&console = context.console](const Message& message) { console.warn(message); };
  asked.follow({filter.path, filter.format, stamp, source.rules(), context.runtime.notify, complain});
}

void declare_subdomains(Options& options, bool& subdomains) {
  options.flag("--subdomains", "For a.b.example, try b.example and example too", subdomains);
}

void declare_row_output(Options& options, std::string& path) {
  options.value("-o,--output", "FILE",
                "Where the rows go, compressed if it ends in .gz or .zst (default: standard output)", path);
}

void show_progress_beside(Console& console, const std::string& output) {
  if (!mixes_with(output, STDOUT_FILENO) || is_regular_file("/dev/stdout")) console.start_progress();
}

}  // namespace bloomtool
