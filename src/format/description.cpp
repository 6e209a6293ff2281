#include "format/description.h"

#include <cmath>

#include "format/json_values.h"
#include "format/native.h"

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
          {"group_by_file", rules.by_file}};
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
  const Json head{{"format", set.provenance.format},
                  {"version", is_native ? Json(file_version.value_or(kLatestVersion)) : Json()},
                  {"layout", set.bits.layout->name()},
                  {"hash", set.bits.hash_spec.name},
                  {"seed", std::to_string(set.bits.hash_spec.seed)},
                  {"p", or_null(set.bits.p)},
                  {"any_group_fpr", any_group_fpr(set.bits, stats)},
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
            {"expected_fpr", stats[i].expected_fpr},
            {"digest", text("{:016x}", digests[std::min(i, digests.size() - 1)])}};
  });
}

}  // namespace bloomtool
