#include "cli/filter_summary.h"

#include "base/utf8.h"
#include "cli/text_table.h"
#include "engine/builder/remarks.h"
#include "format/description.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::size_t kBriefGroups = 40;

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
  std::string key = rules.origin == KeyOrigin::column ? label(rules.key) : "lines";
  for (const Column& column : rules.later_keys) key += " and " + label(column);
  if (rules.parts > 1 && rules.later_keys.empty()) key += text(" of {} parts", rules.parts);
  std::string out =
      text("keys: {}, {}, case folding {}{}", key, rules.trim ? "trimmed" : "not trimmed",
           name_of(rules.folding, kCaseFoldingNames), rules.key_type == KeyType::int64 ? ", as int64" : "");
  if (rules.normal_form != NormalForm::none)
    out += text(", normal form {}", name_of(rules.normal_form, kNormalFormNames));
  if (rules.by_file) out += "; groups: one for each file";
  if (rules.grouped && !rules.by_file)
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

}  // namespace

void print_summary(const Context& context, const std::string& name, const FilterSet& set,
                   std::span<const GroupStats> stats, Detail detail, const RowCounts* rows,
                   std::optional<std::uint32_t> file_version) {
  if (detail == Detail::brief) {
    note_missed_rate(set, stats, context.runtime.notify);
    note_format_caveat(set, context.runtime.notify);
  }
  if (context.json) {
    return write_description(context.runtime, set, stats, rows, file_version,
                             [&](std::string_view json) { context.console.result(json); });
  }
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
