#include "cli/input_options.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "base/text.h"
#include "format/native.h"
#include "format/replacing.h"
#include "os/file.h"

namespace bloomtool {
namespace {

bool is_missing(const std::string& path) {
  std::error_code error;
  return path != "-" && !std::filesystem::exists(path, error) && !error;
}

// A file name's ending in lower case, without a codec's suffix or a number, as in x.log.1 or x.log-0131.
std::string ending_of(std::string_view path) {
  std::string name = ascii_lower(path);
  for (const std::string_view packed : {".gz", ".zst", ".xz", ".bz2", ".lz4"}) {
    if (name.ends_with(packed)) name.resize(name.size() - packed.size());
  }
  std::string ending = std::filesystem::path(name).extension();
  ending.resize(std::min(ending.size(), ending.find_first_of("0123456789-_")));
  return ending.size() > 1 ? ending : "";
}

bool is_one_of(std::string_view ending, std::initializer_list<std::string_view> endings) {
  return std::ranges::count(endings, ending) > 0;
}

}  // namespace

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

void PlotOptions::declare(Options& options, std::string_view help) {
  options.document("--plot", help, path);
  options.take(setting::kForce, *this, "Replace the plot's file, whatever it holds");
}

void PlotOptions::check(const std::vector<std::string>& inputs) const {
  if (path.empty()) return;
  refuse_overwriting(files_behind(inputs), path, setting::kPlot);
  require_replaceable(path, FileKind::plot, force);
}

void declare_row_output(Options& options, std::string& path) {
  options.value("-o,--output", "FILE",
                "Where the rows go, compressed if it ends in .gz or .zst (default: standard output)", path);
}

void show_progress_beside(Console& console, const std::string& output) {
  if (!mixes_with(output, STDOUT_FILENO) || is_regular_file("/dev/stdout")) console.start_progress();
}

bool is_named_as_a_table(std::string_view path) {
  return is_one_of(ending_of(path), {".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".arrow"});
}

void refuse_tsv_under_another_name(const std::string& output) {
  if (is_one_of(ending_of(output), {".csv", ".json", ".jsonl", ".ndjson", ".arrow", ".parquet"}))
    fail(Fault::request, {"{} would be TSV, despite its name", printable(output)}, "end it in .tsv");
}

void point_out_mistakes(const Options& options, Console& console) {
  for (const std::string& remark : options.remarks()) console.note(remark);
  const Operands& rule = options.operand_rule();
  const bool takes_data =
      rule.values != nullptr && !rule.values->empty() && rule.usage.find("FILTER") == std::string::npos;
  for (const Option& option : options.all()) {
    if (option.long_name() == "--filter" && option.given.empty() && takes_data) {
      const std::string& operand =
          is_native_file(rule.values->front()) ? rule.values->front() : rule.values->back();
      if (is_native_file(operand))
        fail(Fault::request, {"{0} is a filter; to use it as one, give -f {0}", printable(operand)});
    }
    if (option.given.empty()) continue;
    const std::string ending = ascii_lower(std::filesystem::path(option.given.back()).extension().string());
    if (option.long_name() == "--plot" && is_one_of(ending, {".png", ".pdf", ".jpg", ".jpeg"}))
      fail(Fault::request, {"plots are SVG, and cannot be {}", ending}, "end the name in .svg");
    if (option.long_name() == "--output" && is_one_of(ending, {".xz", ".bz2", ".lz4", ".bgz", ".zip"}))
      fail(Fault::request, {"cannot write {} files", ending}, "give -o - and pipe that to the compressor");
  }
}

void refuse_output_as_input(const std::vector<std::string>& inputs) {
  if (inputs.size() < 2 || !inputs.back().ends_with(".bloom") || !is_missing(inputs.back())) return;
  fail(Fault::system, {"cannot open {}: No such file or directory", printable(inputs.back())},
       "if it is the output, put -o before it");
}

void refuse_key_as_input(const std::vector<std::string>& inputs, std::string_view command) {
  if (inputs.empty() || inputs[0].find('/') != std::string::npos || is_named_as_a_table(inputs[0]) ||
      !is_missing(inputs[0]))
    return;
  fail(Fault::system, {"cannot open {}: No such file or directory", printable(inputs[0])},
       {"this command reads files, so for a key write: echo KEY | bloomtool {} -", command});
}

}  // namespace bloomtool
