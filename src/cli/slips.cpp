#include "cli/slips.h"

#include <algorithm>
#include <array>
#include <filesystem>

#include "base/file.h"
#include "base/text.h"
#include "base/utf8.h"
#include "format/native.h"

namespace bloomtool {
namespace {

bool is_missing(const std::string& path) {
  std::error_code error;
  return path != "-" && !std::filesystem::exists(path, error) && !error;
}

}  // namespace

bool is_named_as_a_table(std::string_view path) {
  constexpr std::array<std::string_view, 5> kPacked{".gz", ".zst", ".xz", ".bz2", ".lz4"};
  constexpr std::array<std::string_view, 6> kTables{".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".arrow"};
  std::string name = ascii_lower(path);
  for (const std::string_view ending : kPacked) {
    if (name.ends_with(ending)) name.resize(name.size() - ending.size());
  }
  return std::ranges::any_of(kTables, [&](std::string_view ending) { return name.ends_with(ending); });
}

void warn_of_filter_as_operand(const Options& options, Console& console) {
  const auto& rule = options.operand_rule();
  if (rule.values == nullptr || rule.values->empty() || rule.usage.find("FILTER") != std::string::npos ||
      !options.has("--filter") || options.was_given("--filter"))
    return;
  for (const std::string& operand : {rule.values->front(), rule.values->back()}) {
    if (is_native_file(operand))
      return console.warn({"{0} is a filter; to use it as one, give -f {0}", printable(operand)});
  }
}

void note_misleading_names(const Options& options, Console& console) {
  for (const Option& option : options.all()) {
    if (option.given.empty()) continue;
    const std::string ending = ascii_lower(std::filesystem::path(option.given.back()).extension().string());
    const auto is_one_of = [&](std::initializer_list<std::string_view> endings) {
      return std::ranges::count(endings, ending) > 0;
    };
    if (option.long_name() == "--plot" && is_one_of({".png", ".pdf", ".jpg", ".jpeg"}))
      console.note({"{} will be SVG, whatever its name", printable(option.given.back())});
    if (option.long_name() == "--output" && is_one_of({".xz", ".bz2", ".lz4", ".bgz", ".zip"}))
      console.note({"{} will not be compressed, whatever its name", printable(option.given.back())});
  }
}

void refuse_to_replace_table(const std::string& output) {
  std::error_code error;
  if (!is_named_as_a_table(output) || !is_regular_file(output) || std::filesystem::is_empty(output, error) ||
      is_native_file(output))
    return;
  fail(Fault::request,
       {"the output {} is there already, and seems to be a table, not a filter", excerpt(output)},
       "name another with -o, or delete it first");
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
