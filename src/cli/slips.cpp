#include "cli/slips.h"

#include <algorithm>
#include <filesystem>

#include "base/text.h"
#include "base/utf8.h"
#include "format/foreign.h"
#include "format/native.h"
#include "format/open_filter.h"
#include "input/bytes/text_form.h"
#include "os/file.h"

namespace bloomtool {
namespace {

bool is_missing(const std::string& path) {
  std::error_code error;
  return path != "-" && !std::filesystem::exists(path, error) && !error;
}

// In lower case, and before any ending of compression. A number or date, as in x.log.1 or x.log-0131, is no
// part.
std::string ending_of(std::string_view path) {
  std::string name = ascii_lower(path);
  for (const std::string_view packed : {".gz", ".zst", ".xz", ".bz2", ".lz4"}) {
    if (name.ends_with(packed)) name.resize(name.size() - packed.size());
  }
  std::string ending = std::filesystem::path(name).extension();
  ending.resize(std::min(ending.size(), ending.find_first_of("0123456789-_")));
  return ending.size() > 1 ? ending : "";
}

bool unpacked_ends_in(std::string_view path, std::initializer_list<std::string_view> endings) {
  return std::ranges::count(endings, ending_of(path)) > 0;
}

bool opens_as_filter(const std::string& path) {
  try {
    open_filter(path, "", Loading::map);
  } catch (const Error&) {
    return false;
  }
  return true;
}

// A bare Parquet bitset that is tiny, empty or full does not open without its format's name.
bool may_be_bare_bitset(const File& file) {
  constexpr std::size_t kBlockBytes = 32;
  return file.regular_size().value_or(0) % kBlockBytes == 0 && !starts_as_data(file.bytes_at(0, 512));
}

// Whatever is not known to be something else, since a table can hold any bytes.
bool may_hold_table(const std::string& path, std::string_view new_format) {
  if (!is_regular_file(path) || is_native_file(path)) return false;
  try {
    const File file = File::open(path);
    if (new_format == kParquetFormat.name && may_be_bare_bitset(file)) return false;
    return file.regular_size().value_or(0) > 0 && !opens_as_filter(path);
  } catch (const Error&) {
    return false;
  }
}

bool may_match_one_glob(const std::string& first, const std::string& second) {
  return ending_of(first) == ending_of(second) || is_named_as_a_table(first) || second.starts_with(first);
}

// The operand that is typed straight after `-o OUTPUT`, where -o may end a run of flags.
const std::string* operand_after_output(const Options& options, const std::string& output) {
  const std::vector<std::string>& typed = options.as_typed();
  for (std::size_t i = 2; i < typed.size(); ++i) {
    const std::string& option = typed[i - 2];
    const bool is_short = option.starts_with('-') && !option.starts_with("--") && option.ends_with('o');
    if ((is_short || option == "--output" || option == "--output=") && typed[i - 1] == output &&
        typed[i] != "-" && std::ranges::count(*options.operand_rule().values, typed[i]) > 0)
      return &typed[i];
  }
  return nullptr;
}

}  // namespace

bool is_named_as_a_table(std::string_view path) {
  return unpacked_ends_in(path, {".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".arrow"});
}

void note_tsv_under_another_name(const std::string& output, Console& console) {
  if (unpacked_ends_in(output, {".csv", ".json", ".jsonl", ".ndjson", ".arrow", ".parquet"}))
    console.note({"{} will be TSV, whatever its name", printable(output)});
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

void refuse_to_replace_table(const Options& options, const std::string& output, std::string_view format) {
  const std::string* input = operand_after_output(options, output);
  if (input == nullptr || !may_match_one_glob(output, *input) || is_same_file(*input, output) ||
      !may_hold_table(output, format))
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
