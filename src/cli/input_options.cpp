#include "cli/input_options.h"

#include <unistd.h>

#include <algorithm>

#include "base/utf8.h"
#include "engine/builder/build_request.h"
#include "format/foreign.h"
#include "input/formats.h"
#include "input/table/columns.h"
#include "os/output.h"
#include "rules/values.h"

namespace bloomtool {

void InputOptions::declare_encoding(Options& options) {
  const Options::Scope scope(options, Concern::reading);

  options.value("--encoding", "NAME",
                "utf-8, utf-16le, utf-16be, windows-1252 or latin-1 (default: UTF-8, or UTF-16 if it shows)",
                [this](const std::string& value) { reading.encoding = parse_encoding(value); });
}

void InputOptions::declare_reading(Options& options) {
  const Options::Scope scope(options, Concern::reading);

  options.heading("Reading");
  options.choice("--input-format", input_format_names(),
                 "What the input is (default: detected, but for hosts and checksums)", input_format);
  options.value("-d,--delimiter", "CHAR",
                "One character, tab, or space for runs of blanks (default: detected)",
                [this](const std::string& value) { reading.delimiter = parse_delimiter(value); });
  options.flag("--header", "The first row names the columns",
               [this] { reading.header = HeaderRow::present; });
  options.flag("--no-header", "The first row is data", [this] { reading.header = HeaderRow::absent; });
  options.undoes_previous();
  options.value("--skip-rows", "N", "Ignore the first N lines of each input",
                [this](const std::string& value) { reading.skip_rows = parse_count(value); });
  options.choice_of<Quotes>("--quotes", kQuotesNames,
                            "Whether quotes are plain text, follow RFC 4180, only enclose whole fields, or "
                            "are escaped as Spark does",
                            reading.quotes);
  options.value("--comment", "MARK",
                "Drop lines that start so, such as '#', and in a list remarks after a blank; or none",
                [this](const std::string& value) { reading.comment = parse_comment_mark(value); });
  options.flag("--ragged", "Rows may have any number of fields, if they have the key and the group",
               reading.ragged);
  declare_encoding(options);
  options.flag("--skip-bad-rows", "Count malformed rows instead of stopping at the first",
               reading.skip_bad_rows);
}

void InputOptions::declare_key_rules(Options& options) {
  options.heading("Keys and groups");
  options.flag("-i,--ignore-case", "Fold the case of keys, in every script",
               [this] { choices.ignore_case = true; });
  options.flag("--match-case", "Keep their case, even for IMDb ids and the JSON formats",
               [this] { choices.ignore_case = false; });
  options.undoes_previous();
  options.flag("--no-trim", "Keep blanks around keys", [this] { choices.trim = false; });
  options.flag("--trim", "Drop them, even for a filter of another system", [this] { choices.trim = true; });
  options.undoes_previous();
  options.choice_of<KeyType>("--key-type", kKeyTypeNames,
                             "Hash keys as text, or as the 8 bytes of an integer", choices.key_type);
  options.choice_of<NormalForm>("--normalize", kNormalFormNames,
                                "Bring keys into a Unicode normal form, so that equivalent ones match",
                                choices.normal_form);
}

void InputOptions::declare_key_column(Options& options) {
  options.value("--key", "COL", "The key's column, by name, path or number from 1; or several, with commas",
                reading.key_column);
  options.flag("--lines", "Take each whole line as a key", choices.lines);
}

void InputOptions::declare_groups(Options& options) {
  options.value("--group", "COL", "The column whose values each get a filter", reading.group_column);
  options.flag("--group-by-file", "One filter for each input, under its name", choices.group_by_file);
  options.flag("--no-group", "One filter for all rows, even of IMDb ratings", choices.no_group);
  options.choice_of<Rounding>("--round", kRoundingNames, "Make the group a number, rounded to an integer",
                              choices.rounding);
  options.flag("--decimal-comma", "Read a group such as 1,234 as a decimal", reading.decimal_comma);
}

void InputOptions::declare_all(Options& options) {
  declare_key_rules(options);
  declare_key_column(options);
  declare_groups(options);
  declare_reading(options);
}

DataRequest InputOptions::request() const {
  DataRequest data;
  data.choices = choices;
  TableSpec options = reading;
  choose_input_format(input_format, data.choices, options);
  check_choices(data.choices, options);
  data.fixed_group = fixed_group;
  if (fixed_group && (!reading.group_column.empty() || choices.group_by_file || choices.no_group))
    fail(Fault::request,
         "one group is named for all keys, so leave out --group, --group-by-file and --no-group");
  for (const std::string& path : paths) data.inputs.push_back({path, options});
  return data;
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
  options.choice("--format", format_names(), "Its format, if its content does not show that", format);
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
  options.value("--in", "GROUP", "Ask only this group; repeat it, or list several with commas",
                [this](const std::string& value) { groups.push_back(value); });
  options.repeatable();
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

void declare_checkpoint(Options& options, std::string_view help, std::optional<double>& seconds) {
  options.value("--checkpoint", "SECONDS", help,
                [&seconds](const std::string& value) { seconds = parse_positive(value); });
}

std::unique_ptr<KeySource> open_grouped_keys(Runtime& runtime, DataRequest request, std::string_view option) {
  const bool may_help = request.rules.grouped && !request.rules.by_file && !request.fixed_group;
  request.describes_inputs = true;
  try {
    return open_keys(runtime, std::move(request));
  } catch (const MissingColumn& error) {
    if (!may_help) throw;
    fail(error.fault(), error.message(), {"For keys that come without a group, give {} GROUP", option});
  }
}

void declare_fixed_group(Options& options, std::string_view name, std::string_view help,
                         InputOptions& input) {
  options.value(name, "GROUP", help, [&input](const std::string& value) { input.fixed_group = value; });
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
