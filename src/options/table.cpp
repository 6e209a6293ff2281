#include "options/table.h"

#include <algorithm>
#include <array>

#include "format/foreign.h"
#include "input/formats.h"
#include "layout/layouts.h"
#include "os/file.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

constexpr unsigned calls(auto... each) { return ((1U << static_cast<unsigned>(each)) | ...); }

constexpr unsigned kAllCalls = ~0U;
constexpr unsigned kFiles = calls(Call::build_from, Call::builder, Call::dedup);
constexpr unsigned kBuilds = calls(Call::build_from, Call::builder, Call::build);
constexpr unsigned kNewFilters = kBuilds | calls(Call::dedup);
constexpr unsigned kOpen = calls(Call::open, Call::from_bytes);

Argument flag() { return {.kind = Argument::Kind::flag}; }
Argument takes(const char* name) { return {.value_name = name}; }
Argument may_take(const char* name) { return {Argument::Kind::optional_number, name}; }
Argument one_of(const auto& names) { return {.value_name = "NAME", .choices = {names.begin(), names.end()}}; }

void set_p_overall(SizingRequest& sizing, const std::string& value) {
  sizing.p_is_overall = value != "false";
  if (value != "true" && value != "false") sizing.p = parse_probability(value);
}

std::uint64_t parse_filter_size(std::string_view value) {
  const std::uint64_t bytes = parse_bytes(value);
  if (bytes == 0) fail(Fault::request, "it must be at least 1 byte");
  return bytes;
}

void set_seed(Choices& to, std::string_view value) {
  to.has_random_seed = value == "random";
  const auto seed = value.starts_with("0x") ? to_unsigned(value.substr(2), 16) : to_unsigned(value);
  if (!seed && !to.has_random_seed) fail(Fault::request, "it must be a whole number below 2^64, or random");
  to.build.seed = seed.value_or(0);
  to.has_seed = true;
}

// 0,1,2 or [0, 1, 2]
std::vector<std::int32_t> parse_seed_list(std::string_view list) {
  if (list.starts_with('[') && list.ends_with(']')) list = list.substr(1, list.size() - 2);
  std::vector<std::int32_t> seeds;
  for (const std::string& word : split(list, ',')) {
    const std::int64_t seed = to_signed(trimmed(word)).value_or(INT64_MAX);
    if (seed < INT32_MIN || seed > INT32_MAX)
      fail(Fault::request, "it must list signed 32-bit integers, with commas between them");
    seeds.push_back(static_cast<std::int32_t>(seed));
  }
  return seeds;
}

char parse_delimiter(std::string_view value) {
  for (const auto& [delimiter, name] : kDelimiterNames) {
    if (value == name) return delimiter;
  }
  if (value == "\\t") return '\t';
  if (value == "blanks" || value == "whitespace") return kBlanks;
  if (value.size() != 1 || value.find_first_of("\"\r\n") == 0 || (value[0] & 0x80) != 0) {
    fail(Fault::request,
         "it must be one ASCII character other than a quote or a line break, or tab, comma, semicolon, pipe "
         "or space");
  }
  return value[0];
}

std::string parse_comment_mark(std::string_view value) {
  if (value == "none") return "";
  const auto is_allowed = [](char c) { return c > ' ' && c < '\x7f' && c != '"'; };
  if (value.empty() || value.size() > kMaxCommentMarkBytes ||
      !std::all_of(value.begin(), value.end(), is_allowed)) {
    fail(Fault::request,
         {"it must be 1 to {} ASCII characters, none a blank or a quote, such as '#'; or none",
          kMaxCommentMarkBytes});
  }
  return std::string(value);
}

Encoding parse_encoding(std::string_view value) {
  std::string name = ascii_lower(value);
  std::erase_if(name, [](char c) { return c == '-' || c == '_'; });
  if (name == "auto") return Encoding::detect;
  if (name == "utf8" || name == "utf8sig" || name == "ascii") return Encoding::utf8;
  if (name == "utf16" || name == "utf16le") return Encoding::utf16le;
  if (name == "utf16be") return Encoding::utf16be;
  if (name == "windows1252" || name == "cp1252") return Encoding::windows1252;
  if (name == "latin1" || name == "iso88591") return Encoding::latin1;
  fail(Fault::request, {"it must be one of {}", joined({kEncodingNames.begin(), kEncodingNames.end()}, ", ")},
       "convert any other with iconv");
}

std::string parse_directory(const std::string& value) {
  if (value.find('\0') != std::string::npos || !is_folder(value))
    fail(Fault::request, "it must be a directory");
  return value;
}

}  // namespace

std::span<const SharedOption> shared_options() {
#define BLOOMTOOL_OPTION(constant, name, short_form, section, argument, calls, help, statement) \
  {name,                                                                                        \
   short_form,                                                                                  \
   Section::section,                                                                            \
   argument,                                                                                    \
   calls,                                                                                       \
   help,                                                                                        \
   [](Choices& to, const SharedOption::Given& given) { statement; }},
  // It is never destroyed, since a program's other threads may call the library while it exits.
  static const auto* const table = new std::vector<SharedOption>{
#include "base/options.def"
  };
#undef BLOOMTOOL_OPTION
  return *table;
}

const SharedOption* shared_option(std::string_view name) {
  const auto found = std::ranges::find(shared_options(), name, &SharedOption::name);
  return found == shared_options().end() ? nullptr : &*found;
}

std::vector<std::string> option_names(Call call) {
  std::vector<std::string> names;
  for (const SharedOption& option : shared_options()) {
    if (option.is_for(call)) names.emplace_back(option.name);
  }
  return names;
}

void SharedOption::apply(Choices& to, const std::string& value) const {
  Given given{value, 0, value == "true" || value == "1"};
  if (argument.kind == Argument::Kind::flag && !given.is_on && value != "false" && value != "0")
    fail(Fault::request, "it must be true or false");
  if (!argument.choices.empty()) {
    given.choice = parse_choice(value, argument.choices);
    given.text = argument.choices[given.choice];
  }
  store(to, given);
}

void Choices::settle() {
  if (exact) {
    const std::string_view layout = layout_without_rate().name();
    refuse_together_if(!build.layout.empty() && build.layout != layout, setting::kLayout(build.layout),
                       setting::kExact, "it is a layout of its own");
    build.layout = layout;
  }
  if (has_random_seed) build.seed = draw_seed(largest_drawn_seed(build));
  // "lines" is a rule, and no format.
  rules.lines |= input_format == "lines";
  reading.format = input_format == "lines" || input_format == "auto" ? "" : input_format;
  if (input_format == "blocklist") {
    refuse_together_if(rules.key_type.value_or(KeyType::host) != KeyType::host,
                       setting::kInputFormat(input_format), {"that {}", setting::kKeyType},
                       "its keys are hosts");
    rules.key_type = KeyType::host;
  }
  check_choices(rules, reading);
}

DataRequest Choices::data(const std::vector<std::string>& paths) const {
  DataRequest request;
  request.choices = rules;
  for (const std::string& path : paths) request.inputs.push_back({path, reading});
  return request;
}

DedupJob Choices::dedup_job(const std::vector<std::string>& paths, std::string output) const {
  const StateChoices state{
      filter, build.sizing.p, build.sizing.capacity, has_seed ? std::optional(build.seed) : std::nullopt,
      window, exact,          rules.wants_hosts()};
  return {data(paths), std::move(output), state, checkpoint, force, {}};
}

void Choices::limit(Runtime& runtime) const {
  runtime.max_memory = max_memory;
  if (!temp_dir.empty()) runtime.temp_dir = temp_dir;
}

}  // namespace bloomtool
