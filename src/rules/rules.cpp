#include "rules/rules.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "base/text.h"

namespace bloomtool {
namespace {

std::string plain_name(std::string_view name) {
  std::string plain;
  for (const char c : name) {
    if (!is_blank(c) && c != '_') plain += ascii_lower(c);
  }
  return plain;
}

// One rule, as two sets have it.
struct Contrast {
  std::string_view what, a, b;
};

std::optional<std::string> first_difference(std::initializer_list<Contrast> contrasts) {
  for (const auto& [what, a, b] : contrasts) {
    if (a != b) return text("{} ({} and {})", what, a, b);
  }
  return std::nullopt;
}

std::string_view on_or_off(bool is_on) { return is_on ? "on" : "off"; }

std::optional<std::string> column_difference(std::string_view what, const Column& a, const Column& b) {
  if (a.name.empty() || b.name.empty())
    return first_difference({{what, std::to_string(a.number), std::to_string(b.number)}});
  if (same_column_name(a.name, b.name)) return std::nullopt;
  // Not by first_difference(), since two long names may have one excerpt.
  return text("{} ({} and {})", what, excerpt(a.name), excerpt(b.name));
}

std::optional<std::string> key_difference(const RowRules& a, const RowRules& b) {
  const auto origin = [](const RowRules& rules) {
    return rules.origin == KeyOrigin::column ? "a column" : "lines";
  };
  auto difference = key_rules_difference(a, b);
  if (!difference) difference = first_difference({{"where keys come from", origin(a), origin(b)}});
  for (std::size_t i = 0; !difference && i < std::min(a.later_keys.size(), b.later_keys.size()); ++i)
    difference = column_difference("key column", a.later_keys[i], b.later_keys[i]);
  return difference ? difference : column_difference("key column", a.key, b.key);
}

std::optional<std::string> group_difference(const RowRules& a, const RowRules& b) {
  const auto difference = first_difference({
      {"grouping", on_or_off(a.grouped), on_or_off(b.grouped)},
      {"where groups come from", a.by_file ? "files" : "a column", b.by_file ? "files" : "a column"},
      {"rounding", name_of(a.rounding, kRoundingNames), name_of(b.rounding, kRoundingNames)},
  });
  return difference ? difference : column_difference("group column", a.group, b.group);
}

auto dialect_members(auto& spec) {
  return std::tie(spec.delimiter, spec.header, spec.quotes, spec.encoding, spec.format, spec.ragged,
                  spec.comment);
}

}  // namespace

std::vector<std::string> paths_of(const std::vector<InputSpec>& inputs) {
  std::vector<std::string> paths;
  paths.reserve(inputs.size());
  for (const InputSpec& input : inputs) paths.push_back(input.path);
  return paths;
}

InputSpec with_folder_apart(InputSpec record) {
  std::string& path = record.path;
  const bool has_secrets =
      path.find("://") != std::string::npos && path.find_first_of("@?") != std::string::npos;
  // A password comes before an @, and a token after a ?.
  if (has_secrets)
    path = path.substr(0, path.find('?')).substr(std::min(path.rfind('@') + 1, path.find('?')));
  while (path.size() > 1 && path.ends_with('/')) path.pop_back();
  const std::size_t name_start = path == "/" ? 0 : path.rfind('/') + 1;
  if (!has_secrets) record.folder += path.substr(0, name_start);
  path = has_secrets && path.empty() ? "?" : path.substr(name_start);
  return record;
}

std::vector<InputSpec> without_repeats(const std::vector<InputSpec>& records) {
  const auto identity = [](const InputSpec& record) {
    const TableSpec& spec = record.options;
    return std::tuple_cat(
        std::tie(record.folder, record.path, spec.key_column, spec.group_column, spec.skip_rows),
        dialect_members(spec));
  };
  std::set<decltype(identity(records[0]))> seen;
  std::vector<InputSpec> kept;
  for (const InputSpec& record : records) {
    if (seen.insert(identity(record)).second) kept.push_back(record);
  }
  return kept;
}

std::vector<InputSpec> named_inputs(std::vector<InputSpec> records) {
  std::erase_if(records, [](const InputSpec& record) { return record.path.empty(); });
  return records;
}

bool are_from_first_release(const std::vector<InputSpec>& records) {
  const auto is_unknown = [](const InputSpec& record) { return record.options.header == HeaderRow::detect; };
  return !records.empty() && std::ranges::all_of(records, is_unknown);
}

std::vector<InputSpec> dialects_of(const std::vector<InputSpec>& records) {
  const TableSpec unknown;
  std::set seen{dialect_members(unknown)};
  std::vector<InputSpec> dialects;
  for (const InputSpec& record : records) {
    if (seen.insert(dialect_members(record.options)).second)
      dialect_members(dialects.emplace_back().options) = dialect_members(record.options);
  }
  return dialects;
}

// One record must do for all the files of a folder or archive. If they differ, it keeps only what was given,
// and their dialects follow in records without a name.
std::vector<InputSpec> records_of(std::vector<InputSpec> inputs,
                                  const std::vector<std::vector<InputSpec>>& read) {
  for (std::size_t input = 0; input < read.size(); ++input) {
    const std::vector<InputSpec> dialects = dialects_of(read[input]);
    if (dialects.size() == 1) dialect_members(inputs[input].options) = dialect_members(dialects[0].options);
    if (dialects.size() > 1) inputs.insert(inputs.end(), dialects.begin(), dialects.end());
  }
  return inputs;
}

std::optional<std::string> key_rules_difference(const KeyRules& a, const KeyRules& b) {
  return first_difference({
      {"key type", name_of(a.key_type, kKeyTypeNames), name_of(b.key_type, kKeyTypeNames)},
      {"case folding", name_of(a.folding, kCaseFoldingNames), name_of(b.folding, kCaseFoldingNames)},
      {"the Unicode version of case folding", a.unicode_version, b.unicode_version},
      {"normal form", name_of(a.normal_form, kNormalFormNames), name_of(b.normal_form, kNormalFormNames)},
      {"the Unicode version of the normal form", a.normal_version, b.normal_version},
      {"the parts of a key", std::to_string(a.parts), std::to_string(b.parts)},
      {"covering subdomains", on_or_off(a.subdomains), on_or_off(b.subdomains)},
      {"trimming", on_or_off(a.trim), on_or_off(b.trim)},
  });
}

std::optional<std::string> rules_difference(const RowRules& a, const RowRules& b) {
  if (const auto difference = key_difference(a, b)) return "key rules: " + *difference;
  if (const auto difference = group_difference(a, b)) return "group rules: " + *difference;
  return std::nullopt;
}

std::optional<double> rank_of_group(std::string_view name) {
  return name == kMissingGroup ? HUGE_VAL : to_finite(name);
}

Column column_from(std::string_view name_or_number) {
  const std::optional<std::uint64_t> number = to_unsigned(name_or_number);
  if (!number) return {std::string(name_or_number), 0};
  return {"", static_cast<std::uint32_t>(std::min<std::uint64_t>(*number, UINT32_MAX))};
}

std::vector<Column> columns_from(std::string_view list) {
  std::vector<Column> columns;
  for (const std::string& part : split(list, ',')) {
    if (trimmed(part).empty()) return {};
    columns.push_back(column_from(trimmed(part)));
  }
  return columns.size() > 1 ? columns : std::vector<Column>();
}

bool same_column_name(std::string_view a, std::string_view b) { return plain_name(a) == plain_name(b); }

std::optional<std::size_t> index_of_name(const std::vector<std::string>& names, std::string_view name) {
  const std::string wanted = plain_name(name);
  const auto found = std::ranges::find(names, wanted, plain_name);
  return found == names.end() ? std::nullopt : std::optional<std::size_t>(found - names.begin());
}

}  // namespace bloomtool
