#include "api/choices.h"

#include <algorithm>
#include <array>

#include "base/utf8.h"
#include "format/foreign.h"
#include "input/formats.h"
#include "layout/layouts.h"
#include "os/file.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

using Value = const std::string&;

template <typename... Calls>
constexpr unsigned calls(Calls... each) {
  return ((1U << static_cast<unsigned>(each)) | ...);
}

constexpr unsigned kForAll = ~0U;
constexpr unsigned kForFiles = calls(Call::build_from, Call::builder, Call::dedup);
constexpr unsigned kForBuilds = calls(Call::build_from, Call::builder, Call::build);
constexpr unsigned kForDedup = calls(Call::dedup);
constexpr unsigned kForNewFilters = kForBuilds | kForDedup;
constexpr unsigned kForKeyRules = kForNewFilters | calls(Call::open, Call::from_bytes);

bool is_true(Value value) {
  if (value != "true" && value != "false" && value != "1" && value != "0")
    fail(Fault::request, "it must be true or false");
  return value == "true" || value == "1";
}

std::string one_of(Value value, const std::vector<std::string>& names) {
  return names[parse_choice(value, names)];
}

template <typename Enum, std::size_t Count>
Enum enum_of(Value value, const std::array<std::string_view, Count>& names) {
  return static_cast<Enum>(parse_choice(value, {names.begin(), names.end()}));
}

std::string filled(Value value) {
  if (value.empty()) fail(Fault::request, "it must not be empty");
  return value;
}

HeaderRow header_row(bool is_present) { return is_present ? HeaderRow::present : HeaderRow::absent; }

void set_p_overall(Choices& to, Value value) {
  to.request.sizing.p_is_overall = value != "false";
  if (value != "true" && value != "false") to.request.sizing.p = parse_probability(value);
}

void set_seed(Choices& to, Value value) {
  to.has_random_seed = value == "random";
  to.request.seed = to.has_random_seed ? 0 : parse_seed(value);
}

void set_temp_dir(Choices& to, Value value) {
  if (value.find('\0') != std::string::npos || !is_folder(value))
    fail(Fault::request, "it must be a directory");
  to.temp_dir = value;
}

struct SettingEntry {
  std::string_view name;
  unsigned calls;
  void (*apply)(Choices& to, Value value);
};

// A test holds this to the options of `bloomtool build`.
// clang-format off
constexpr auto kSettingEntries = std::to_array<SettingEntry>({
    {"group", calls(Call::look_up, Call::insert, Call::remove), [](Choices& to, Value v) { to.groups.push_back(v); }},
    {"force", calls(Call::insert, Call::remove, Call::merge, Call::dedup), [](Choices& to, Value v) { to.force = is_true(v); }},
    {"shared", calls(Call::open), [](Choices& to, Value v) { to.shared = is_true(v); }},
    {"keep_rules", calls(Call::to_bytes), [](Choices& to, Value v) { to.keep_rules = is_true(v); }},
    {"window", kForNewFilters & ~calls(Call::build_from), [](Choices& to, Value v) { to.window = parse_count(v, 1); }},
    {"filter", kForDedup, [](Choices& to, Value v) { to.filter = filled(v); }},
    {"checkpoint", kForDedup, [](Choices& to, Value v) { to.checkpoint = parse_positive(v); }},
    {"exact", kForDedup, [](Choices& to, Value v) { to.exact = is_true(v); }},

    {"threads", kForAll, [](Choices& to, Value v) { to.threads = parse_count(v, 1, kMaxThreads); }},
    {"max_memory", kForAll, [](Choices& to, Value v) { to.max_memory = parse_bytes(v); }},
    {"temp_dir", kForAll, set_temp_dir},

    {"p", kForNewFilters, [](Choices& to, Value v) { to.request.sizing.p = parse_probability(v); }},
    {"p_overall", kForBuilds, set_p_overall},
    {"bits_per_key", kForBuilds, [](Choices& to, Value v) { to.request.sizing.bits_per_key = parse_positive(v); }},
    {"filter_size", kForBuilds, [](Choices& to, Value v) { to.request.sizing.total_bytes = parse_filter_size(v); }},
    {"bits", kForBuilds, [](Choices& to, Value v) { to.request.sizing.bits = parse_count(v, 1); }},
    {"num_hashes", kForBuilds,
     [](Choices& to, Value v) { to.request.sizing.num_hashes = parse_count(v, 1, kMaxHashes); }},
    {"sizing", kForBuilds,
     [](Choices& to, Value v) { to.request.sizing.textbook = parse_choice(v, {"ceiling", "textbook"}) == 1; }},
    {"capacity", kForNewFilters, [](Choices& to, Value v) { to.request.sizing.capacity = parse_count(v, 1); }},
    {"headroom", kForBuilds, [](Choices& to, Value v) { to.request.sizing.headroom = parse_fraction(v); }},
    {"distinct", kForBuilds, [](Choices& to, Value v) { to.request.distinct = is_true(v); }},
    {"sizes_from", kForBuilds, [](Choices& to, Value v) { to.count_files.push_back(v); }},
    {"layout", kForBuilds, [](Choices& to, Value v) { to.request.layout = one_of(v, layout_names()); }},
    {"hash", kForBuilds, [](Choices& to, Value v) { to.request.hash = one_of(v, hash_family_names()); }},
    {"seed", kForNewFilters, set_seed},
    {"hash_seeds", kForBuilds, [](Choices& to, Value v) { to.request.hash_seeds = parse_seed_list(v); }},
    {"round", kForNewFilters, [](Choices& to, Value v) { to.rules.rounding = enum_of<Rounding>(v, kRoundingNames); }},
    {"decimal_comma", kForNewFilters, [](Choices& to, Value v) { to.reading.decimal_comma = is_true(v); }},

    {"format", (kForKeyRules & ~kForDedup) | calls(Call::to_bytes),
     [](Choices& to, Value v) { to.request.format = to.format = one_of(v, format_names()); }},
    {"ignore_case", kForKeyRules, [](Choices& to, Value v) { to.rules.ignore_case = is_true(v); }},
    {"match_case", kForKeyRules, [](Choices& to, Value v) { if (is_true(v)) to.rules.ignore_case = false; }},
    {"trim", kForKeyRules, [](Choices& to, Value v) { to.rules.trim = is_true(v); }},
    {"no_trim", kForKeyRules, [](Choices& to, Value v) { if (is_true(v)) to.rules.trim = false; }},
    {"key_type", kForKeyRules, [](Choices& to, Value v) { to.rules.key_type = enum_of<KeyType>(v, kKeyTypeNames); }},
    {"normalize", kForKeyRules,
     [](Choices& to, Value v) { to.rules.normal_form = enum_of<NormalForm>(v, kNormalFormNames); }},
    {"key_parts", kForKeyRules & ~calls(Call::build_from, Call::dedup), [](Choices& to, Value v) { to.rules.parts = parse_count(v, 1, kMaxKeyParts); }},

    {"input_format", kForFiles,
     [](Choices& to, Value v) { choose_input_format(one_of(v, input_format_names()), to.rules, to.reading); }},
    {"group_by_file", kForFiles, [](Choices& to, Value v) { to.rules.group_by_file = is_true(v); }},
    {"comment", kForFiles, [](Choices& to, Value v) { to.reading.comment = parse_comment_mark(v); }},
    {"ragged", kForFiles, [](Choices& to, Value v) { to.reading.ragged = is_true(v); }},
    {"key", kForFiles, [](Choices& to, Value v) { to.reading.key_column = filled(v); }},
    {"group", kForFiles, [](Choices& to, Value v) { to.reading.group_column = filled(v); }},
    {"lines", kForFiles, [](Choices& to, Value v) { to.rules.lines = is_true(v); }},
    {"no_group", kForFiles, [](Choices& to, Value v) { to.rules.no_group = is_true(v); }},
    {"delimiter", kForFiles, [](Choices& to, Value v) { to.reading.delimiter = parse_delimiter(v); }},
    {"header", kForFiles, [](Choices& to, Value v) { to.reading.header = header_row(is_true(v)); }},
    {"no_header", kForFiles, [](Choices& to, Value v) { if (is_true(v)) to.reading.header = header_row(false); }},
    {"skip_rows", kForFiles, [](Choices& to, Value v) { to.reading.skip_rows = parse_count(v); }},
    {"quotes", kForFiles, [](Choices& to, Value v) { to.reading.quotes = enum_of<Quotes>(v, kQuotesNames); }},
    {"encoding", kForFiles, [](Choices& to, Value v) { to.reading.encoding = parse_encoding(v); }},
    {"skip_bad_rows", kForFiles, [](Choices& to, Value v) { to.reading.skip_bad_rows = is_true(v); }},
});
// clang-format on

void build_window(Choices& choices) {
  BuildRequest& request = choices.request;
  refuse_together_if(!request.layout.empty() || request.sizing.capacity || request.sizing.headroom > 0,
                     setting::kWindowSize,
                     {"{}, {} or {}", setting::kLayout, setting::kCapacity, setting::kHeadroom},
                     "a window has a layout and a size of its own");
  request.layout = layout_for_stream(true).name();
  request.sizing.capacity = choices.window;
}

[[noreturn]] void refuse_setting(const std::string& name, Call call) {
  std::vector<std::string> known;
  for (const SettingEntry& entry : kSettingEntries) {
    if (call == Call::build && entry.name == name && entry.calls == kForFiles)
      fail(Fault::request, {"{} says how to read a file, and these keys are in memory", Setting{entry.name}});
    if ((entry.calls & calls(call)) != 0) known.emplace_back(entry.name);
  }
  const std::string hint = suggestion(name, known);
  fail(Fault::request, {"this call has no setting {}{}", excerpt(name),
                        hint.empty() ? "; it has " + joined(known, ", ") : hint});
}

}  // namespace

Choices read_choices(const Settings& settings, Call call) {
  Choices choices;
  for (const Settings::Entry& given : settings.entries) {
    const auto* const entry = std::find_if(
        kSettingEntries.begin(), kSettingEntries.end(),
        [&](const SettingEntry& each) { return each.name == given.name && (each.calls & calls(call)) != 0; });
    if (entry == kSettingEntries.end()) refuse_setting(given.name, call);
    try {
      entry->apply(choices, given.value);
    } catch (const Error& cause) {
      throw cause.within({"`{}` cannot be {}", entry->name, excerpt(given.value)});
    }
  }
  if (choices.has_random_seed) choices.request.seed = draw_seed(largest_drawn_seed(choices.request));
  if (choices.window && call != Call::dedup) build_window(choices);
  check_choices(choices.rules, choices.reading);
  return choices;
}

Settings::Entry::Entry(std::string setting, double number)
    : name(std::move(setting)), value(text("{}", number)) {}

}  // namespace bloomtool
