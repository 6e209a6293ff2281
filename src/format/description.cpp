#include "format/description.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <tuple>

#include "base/error.h"
#include "base/text.h"
#include "format/json_values.h"
#include "format/native.h"
#include "keys/data_request.h"
#include "os/file.h"

namespace bloomtool {
namespace {

Json described_column(const Column& column) {
  return {{"name", column.name.empty() ? Json() : Json(as_valid_utf8(column.name))},
          {"number", column.number}};
}

Json described_rules(const RowRules& rules) {
  if (rules.origin == KeyOrigin::undecided) return nullptr;
  Json key_columns = Json::array();
  if (rules.origin == KeyOrigin::column) key_columns.push_back(described_column(rules.key));
  for (const Column& column : rules.later_keys) key_columns.push_back(described_column(column));
  return {{"key_column", rules.origin == KeyOrigin::column ? described_column(rules.key) : Json()},
          {"key_type", name_of(rules.key_type, kKeyTypeNames)},
          {"trim", rules.trim},
          {"case_folding", name_of(rules.folding, kCaseFoldingNames)},
          {"unicode_version",
           rules.unicode_version.empty() ? Json() : Json(as_valid_utf8(rules.unicode_version))},
          {"group_column", rules.grouped && !rules.by_file ? described_column(rules.group) : Json()},
          {"round", name_of(rules.rounding, kRoundingNames)},
          {"key_columns", key_columns},
          {"key_parts", rules.parts},
          {"normalize", name_of(rules.normal_form, kNormalFormNames)},
          {"group_by_file", rules.by_file},
          {"subdomains", rules.subdomains}};
}

constexpr int kCountsVersion = 1;

// The reverse of name_of().
template <typename Enum, std::size_t Count>
Enum enum_named(const Json& value, const std::array<std::string_view, Count>& names) {
  const auto found = std::find(names.begin(), names.end(), value.get<std::string>());
  if (found == names.end()) fail(Fault::input, {"the rule {} is unknown", excerpt(value.get<std::string>())});
  return static_cast<Enum>(found - names.begin());
}

// JSON holds only valid UTF-8, so any other name also goes in as hexadecimal.
Json named(const std::string& name) {
  Json object{{"name", as_valid_utf8(name)}};
  if (!is_valid_utf8(name)) {
    std::string hex;
    for (const char c : name) hex += text("{:02x}", static_cast<std::uint8_t>(c));
    object["name_hex"] = hex;
  }
  return object;
}

std::string name_in(const Json& object) {
  if (!object.contains("name_hex")) return object.at("name");
  const std::string hex = object.at("name_hex");
  std::string name;
  for (std::size_t i = 0; i < hex.size(); i += 2) {
    const std::optional<std::uint64_t> byte = to_unsigned(hex.substr(i, 2), 16);
    if (!byte) fail(Fault::input, "a name_hex is not hexadecimal");
    name += static_cast<char>(*byte);
  }
  return name;
}

Json column_json(const Column& column) {
  Json object = named(column.name);
  object["number"] = column.number;
  return object;
}

Json rules_json(const RowRules& rules) {
  Json key = column_json(rules.key);
  key.update({{"source", name_of(rules.origin, kKeyOriginNames)},
              {"type", name_of(rules.key_type, kKeyTypeNames)},
              {"trim", rules.trim},
              {"case_folding", name_of(rules.folding, kCaseFoldingNames)},
              {"unicode_version", rules.unicode_version},
              {"delimiter_byte", static_cast<std::uint8_t>(rules.delimiter)}});
  if (rules.normal_form != NormalForm::none) {
    key["normalize"] = name_of(rules.normal_form, kNormalFormNames);
    key["normal_version"] = rules.normal_version;
  }
  if (rules.subdomains) key["subdomains"] = true;
  if (rules.parts > 1) key["parts"] = rules.parts;
  for (const Column& column : rules.later_keys) key["later_columns"].push_back(column_json(column));
  Json group = column_json(rules.group);
  if (rules.by_file) group["by_file"] = true;
  group.update({{"round", name_of(rules.rounding, kRoundingNames)}, {"ratings", rules.ratings}});
  return {{"key", key}, {"group", rules.grouped ? group : Json()}};
}

RowRules rules_in(const Json& object) {
  const Json& key = object.at("key");
  const Json& group = object.at("group");
  RowRules rules;
  rules.origin = enum_named<KeyOrigin>(key.at("source"), kKeyOriginNames);
  rules.key = {name_in(key), key.at("number")};
  rules.key_type = enum_named<KeyType>(key.at("type"), kKeyTypeNames);
  rules.trim = key.at("trim");
  rules.folding = enum_named<CaseFolding>(key.at("case_folding"), kCaseFoldingNames);
  rules.unicode_version = key.at("unicode_version");
  rules.delimiter = static_cast<char>(key.at("delimiter_byte").get<std::uint8_t>());
  rules.normal_form = enum_named<NormalForm>(key.value("normalize", Json("none")), kNormalFormNames);
  rules.normal_version = key.value("normal_version", "");
  rules.subdomains = key.value("subdomains", false);
  rules.parts = key.value("parts", 1U);
  for (const Json& column : key.value("later_columns", Json::array()))
    rules.later_keys.push_back({name_in(column), column.at("number")});
  check_key_rules(rules);
  rules.grouped = !group.is_null();
  if (rules.grouped) {
    rules.by_file = group.value("by_file", false);
    rules.group = {name_in(group), group.at("number")};
    rules.rounding = enum_named<Rounding>(group.at("round"), kRoundingNames);
    rules.ratings = group.at("ratings");
  }
  return rules;
}

std::uint64_t count_in(const Json& value) {
  if (!value.is_number_unsigned() || value.get<std::uint64_t>() >> 48 != 0)
    fail(Fault::input, "a count is not a possible number of rows");
  return value;
}

void add_counts(const Json& object, GroupCounts& total) {
  if (object.at("version") != kCountsVersion)
    fail(Fault::input, {"its version is not {}", kCountsVersion}, "count again with this bloomtool");
  const RowRules rules = rules_in(object.at("rules"));
  total.skipped += count_in(object.at("skipped"));
  // An empty share settled no rules, and says nothing about the groups.
  if (rules.origin == KeyOrigin::undecided) return;
  if (total.rules.origin == KeyOrigin::undecided) total.rules = rules;
  if (const auto difference = rules_difference(total.rules, rules))
    fail(Fault::mismatch, {"it and the counts before it differ in {}", *difference});
  for (const Json& group : object.at("groups")) total.rows[name_in(group)] += count_in(group.at("rows"));
  if (total.rows.size() > kMaxGroups)
    fail(Fault::limit, {"there are more than {} groups", with_commas(kMaxGroups)});
}

// Throws unless more text could make it an object of a possible size.
void require_start_of_counts(std::string_view start) {
  constexpr std::size_t kMaxCountsBytes = 1024 * kMiB;
  if (!trimmed(start).starts_with('{') || start.size() > kMaxCountsBytes)
    fail(Fault::input, {"it is not what {} writes", setting::kCounts});
  try {
    std::ignore = Json::parse(start, [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
      if (depth > 8) fail(Fault::input, {"it is not what {} writes", setting::kCounts});
      return true;
    });
  } catch (const Json::parse_error& error) {
    if (error.byte <= start.size()) throw;
  }
}

}  // namespace

std::optional<std::uint64_t> whole_estimate(const GroupStats& stats) {
  return stats.estimated_keys ? std::optional(static_cast<std::uint64_t>(std::llround(*stats.estimated_keys)))
                              : std::nullopt;
}

void write_description(Runtime& runtime, const FilterSet& set, std::span<const GroupStats> stats,
                       const RowCounts* rows, std::optional<std::uint32_t> file_version,
                       const ByteSink& sink) {
  const bool is_native = set.provenance.is_native();
  Json inputs = Json::array();
  for (const InputSpec& input : named_inputs(set.provenance.inputs))
    inputs.push_back(as_valid_utf8(input.path));
  const auto rate = [&](std::optional<double> p) { return p ? Json(set.question_rate(*p)) : Json(); };
  const Json head{{"format", set.provenance.format},
                  {"version", is_native ? Json(file_version.value_or(kLatestVersion)) : Json()},
                  {"layout", set.bits.layout->name()},
                  {"hash", set.bits.hash_spec.name},
                  {"seed", std::to_string(set.bits.hash_spec.seed)},
                  {"p", rate(set.bits.p)},
                  {"p_overall", rate(set.bits.overall_p)},
                  {"any_group_fpr", rate(any_group_fpr(set.bits, stats))},
                  {"rules", is_native ? described_rules(set.row_rules()) : Json()},
                  {"inputs", is_native ? inputs : Json()},
                  {"rows_read", rows != nullptr ? Json(rows->rows) : Json()},
                  {"rows_skipped", rows != nullptr ? Json(rows->skipped()) : Json()}};
  // Groups that share their bits share their digest.
  std::vector<std::uint64_t> digests(set.bits.groups_share_data() ? std::min<std::size_t>(1, stats.size())
                                                                  : stats.size());
  runtime.pool.for_each(digests.size(), [&](std::size_t i, unsigned) {
    digests[i] = group_digest(set.bits, set.bits.groups[i]);
  });
  write_with_groups(sink, head, stats.size(), [&](std::size_t i) -> Json {
    const Group& group = set.bits.groups[i];
    return {{"name", as_valid_utf8(group.name)},
            {"keys", or_null(group.keys)},
            {"capacity", or_null(group.capacity)},
            {"bits", group.shape.bits},
            {"num_hashes", group.shape.num_hashes},
            {"bits_set", or_null(stats[i].bits_set)},
            {"estimated_keys", or_null(whole_estimate(stats[i]))},
            {"expected_fpr", rate(stats[i].expected_fpr)},
            {"digest", text("{:016x}", digests[std::min(i, digests.size() - 1)])}};
  });
}

std::string counts_to_json(const GroupCounts& counts) {
  std::vector<std::string> names;
  std::uint64_t rows = 0;
  for (const auto& [name, count] : counts.rows) {
    names.push_back(name);
    rows += count;
  }
  Json groups = Json::array();
  for (const std::uint32_t index : order_of_names(names)) {
    groups.push_back(named(names[index]));
    groups.back()["rows"] = counts.rows.at(names[index]);
  }
  Json object{{"version", kCountsVersion},
              {"rules", rules_json(counts.rules)},
              {"rows", rows},
              {"skipped", counts.skipped},
              {"groups", std::move(groups)}};
  return printable_json(object.dump(2)) + "\n";
}

GroupCounts read_counts(const std::vector<std::string>& paths) {
  GroupCounts total;
  for (const std::string& path : paths) {
    const File file = File::open(path);
    try {
      add_counts(Json::parse(file.read_all(require_start_of_counts)), total);
    } catch (const Json::exception&) {
      fail(Fault::input, {"{} is not what {} writes", file.name(), setting::kCounts});
    } catch (const Error& cause) {
      throw cause.within("cannot size from " + file.name());
    }
  }
  return total;
}

}  // namespace bloomtool
