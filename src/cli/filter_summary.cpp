#include "cli/filter_summary.h"

#include <cmath>

#include "base/utf8.h"
#include "cli/json_report.h"
#include "cli/text_table.h"
#include "format/foreign.h"
#include "format/native.h"

namespace bloomtool {
namespace {

constexpr std::size_t kBriefGroups = 40;

std::optional<std::uint64_t> whole_estimate(const GroupStats& stats) {
  return stats.estimated_keys ? std::optional(static_cast<std::uint64_t>(std::llround(*stats.estimated_keys)))
                              : std::nullopt;
}

Json column_json(const Column& column) {
  return {{"name", column.name.empty() ? Json() : Json(as_valid_utf8(column.name))},
          {"number", column.number}};
}

Json rules_json(const RowRules& rules) {
  if (rules.origin == KeyOrigin::undecided) return nullptr;
  return {{"key_column", rules.origin == KeyOrigin::column ? column_json(rules.key) : Json()},
          {"key_type", name_of(rules.key_type, kKeyTypeNames)},
          {"trim", rules.trim},
          {"case_folding", name_of(rules.folding, kCaseFoldingNames)},
          {"unicode_version",
           rules.unicode_version.empty() ? Json() : Json(as_valid_utf8(rules.unicode_version))},
          {"group_column", rules.grouped ? column_json(rules.group) : Json()},
          {"round", name_of(rules.rounding, kRoundingNames)}};
}

void print_json(const Context& context, const FilterSet& set, std::span<const GroupStats> stats,
                const RowCounts* rows, std::optional<std::uint32_t> file_version) {
  const bool is_native = set.provenance.is_native();
  Json inputs = Json::array();
  for (const InputSpec& input : named_inputs(set.provenance.inputs))
    inputs.push_back(as_valid_utf8(input.path));
  const Json head{{"format", set.provenance.format},
                  {"version", is_native ? Json(file_version.value_or(oldest_version_for(set))) : Json()},
                  {"layout", set.bits.layout->name()},
                  {"hash", set.bits.hash_spec.name},
                  {"seed", std::to_string(set.bits.hash_spec.seed)},
                  {"p", or_null(set.bits.p)},
                  {"any_group_fpr", set.bits.layout->any_group_fpr(stats)},
                  {"rules", is_native ? rules_json(set.row_rules()) : Json()},
                  {"inputs", is_native ? inputs : Json()},
                  {"rows_read", rows != nullptr ? Json(rows->rows) : Json()},
                  {"rows_skipped", rows != nullptr ? Json(rows->skipped()) : Json()}};
  // Groups that share their bits share their digest.
  std::vector<std::uint64_t> digests(set.bits.groups_share_data() ? std::min<std::size_t>(1, stats.size())
                                                                  : stats.size());
  context.runtime.pool.for_each(digests.size(), [&](std::size_t i, unsigned) {
    digests[i] = group_digest(set.bits, set.bits.groups[i]);
  });
  print_with_groups(context.console, head, stats.size(), [&](std::size_t i) -> Json {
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

std::string or_unknown(const std::optional<std::uint64_t>& number) {
  return number ? with_commas(*number) : "-";
}

std::string bits_a_key(std::uint64_t bits, std::optional<std::uint64_t> keys) {
  return keys.value_or(0) == 0
             ? "-"
             : text("{:.2f}", static_cast<double>(bits) / static_cast<double>(keys.value_or(1)));
}

std::string describe_rules(const FilterSet& set) {
  const RowRules rules = set.row_rules();
  if (const ForeignFormat* format = foreign_format(set.provenance.format);
      format != nullptr && format->key_bytes != nullptr)
    return text("keys: {}\n", in_options(format->key_bytes()));
  if (rules.origin == KeyOrigin::undecided) return "";
  const auto label = [](const Column& column) {
    return column.name.empty() ? text("column {}", column.number) : printable(column.name);
  };
  std::string out =
      text("keys: {}, {}, case folding {}{}", rules.origin == KeyOrigin::column ? label(rules.key) : "lines",
           rules.trim ? "trimmed" : "not trimmed", name_of(rules.folding, kCaseFoldingNames),
           rules.key_type == KeyType::int64 ? ", as int64" : "");
  if (rules.grouped)
    out += text("; groups: {}, rounding {}", label(rules.group), name_of(rules.rounding, kRoundingNames));
  const std::vector<InputSpec> named = named_inputs(set.provenance.inputs);
  std::vector<std::string> inputs;
  for (std::size_t i = 0; i < std::min<std::size_t>(named.size(), 5); ++i)
    inputs.push_back(printable(named[i].path));
  if (inputs.size() < named.size()) inputs.push_back(text("and {} more", named.size() - inputs.size()));
  return out + (inputs.empty() ? "\n" : text("\nbuilt from: {}\n", joined(inputs, ", ")));
}

std::string group_table(const Console& console, const FilterSet& set, std::span<const GroupStats> stats,
                        bool is_full) {
  const auto cells = [&](std::vector<std::string> brief, const std::vector<std::string>& more) {
    if (is_full) brief.insert(brief.end() - 1, more.begin(), more.end());
    return brief;
  };
  TextTable table(cells(
      {set.provenance.columns.ratings ? "rating" : "group", "keys", "bits", "k", "bits/key", "expected FPR"},
      {"capacity", "fill", "est. keys"}));
  std::optional<std::uint64_t> keys = 0;
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < set.bits.groups.size(); ++i) {
    const Group& group = set.bits.groups[i];
    keys = keys && group.keys ? std::optional(*keys + *group.keys) : std::nullopt;
    bits += group.shape.bits;
    if (!is_full && i == kBriefGroups) table.add({text("{} more", with_commas(set.bits.groups.size() - i))});
    if (!is_full && i >= kBriefGroups) continue;
    const double fill =
        100.0 * static_cast<double>(stats[i].bits_set.value_or(0)) / static_cast<double>(group.shape.bits);
    table.add(cells({printable(group.name), or_unknown(group.keys), with_commas(group.shape.bits),
                     std::to_string(group.shape.num_hashes), bits_a_key(group.shape.bits, group.keys),
                     format_rate(stats[i].expected_fpr)},
                    {or_unknown(group.capacity), stats[i].bits_set ? text("{:.1f}%", fill) : "-",
                     or_unknown(whole_estimate(stats[i]))}));
  }
  if (set.bits.groups.size() != 1)
    table.add({"total", or_unknown(keys), with_commas(bits), "", bits_a_key(bits, keys)});
  return table.render(console);
}

void note_missed_rate(Console& console, const FilterSet& set, std::span<const GroupStats> stats) {
  double worst = 0;
  for (const GroupStats& group : stats) worst = std::max(worst, group.expected_fpr);
  if (set.bits.p && worst > *set.bits.p * 1.0001) {
    console.note(text("the expected false-positive rate reaches {:.4g}, which is above p = {:.4g}", worst,
                      *set.bits.p));
  }
}

void note_format_caveat(Console& console, const FilterSet& set) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr || format->caveat == nullptr) return;
  for (const Group& group : set.bits.groups) {
    if (const Message caveat = format->caveat(group, set.provenance.columns.grouped); !caveat.empty())
      return console.note(caveat);
  }
}

}  // namespace

void print_summary(const Context& context, const std::string& name, const FilterSet& set,
                   std::span<const GroupStats> stats, Detail detail, const RowCounts* rows,
                   std::optional<std::uint32_t> file_version) {
  if (detail == Detail::brief) {
    note_missed_rate(context.console, set, stats);
    note_format_caveat(context.console, set);
  }
  if (context.json) return print_json(context, set, stats, rows, file_version);
  std::string out =
      text("{}: {}{} layout, {} hash, seed {}{}, {}\n", name == "-" ? "standard output" : printable(name),
           set.provenance.is_native() ? "" : set.provenance.format + " format, ", set.bits.layout->name(),
           set.bits.hash_spec.name, set.bits.hash_spec.seed,
           set.bits.p ? text(", p = {:.4g}", *set.bits.p) : "", human_bytes(set.bits.data_bytes()));
  if (detail == Detail::full) out += describe_rules(set);
  out += group_table(context.console, set, stats, detail == Detail::full);
  if (set.bits.groups.size() > 1)
    out += text("A stranger passes some group with probability {:.3g}.\n",
                set.bits.layout->any_group_fpr(stats));
  context.console.report(out);
}

}  // namespace bloomtool
