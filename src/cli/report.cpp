#include "cli/report.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "base/bits.h"
#include "base/text.h"
#include "engine/builder/build.h"
#include "format/description.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::string_view kColumnGap = "  ";

using TakeRow = std::function<void(const TableRow&)>;
using ColumnWidths = std::vector<std::size_t>;
using TablePanel = std::vector<std::size_t>;  // its columns

// Each has the first `repeated` columns, and as many others as fit, but at least one.
std::vector<TablePanel> panels_within(std::size_t max_width, const ColumnWidths& widths,
                                      std::size_t repeated) {
  TablePanel start(repeated);
  std::iota(start.begin(), start.end(), 0);
  std::vector<TablePanel> panels{start};
  for (std::size_t column = repeated; column < widths.size(); ++column) {
    std::size_t width = widths[column];
    for (const std::size_t before : panels.back()) width += widths[before] + kColumnGap.size();
    if (width > max_width && panels.back().size() > repeated) panels.push_back(start);
    panels.back().push_back(column);
  }
  return panels;
}

// As few as fit, and of about one width.
std::vector<TablePanel> even_panels(std::size_t max_width, const ColumnWidths& widths, std::size_t repeated) {
  const std::size_t count = panels_within(max_width, widths, repeated).size();
  while (count > 1 && max_width > 0 && panels_within(max_width - 1, widths, repeated).size() == count)
    --max_width;
  return panels_within(max_width, widths, repeated);
}

// A first cell that is wider than its column gets a line of its own.
std::string table_line(const TableRow& row, const TablePanel& panel, const ColumnWidths& widths,
                       std::size_t left_columns) {
  std::string line;
  for (const std::size_t column : panel) {
    if (column >= row.size()) break;
    const std::string& cell = row[column];
    const std::size_t width = display_width(cell);
    if (width > widths[column]) {
      line = cell + '\n' + std::string(widths[column], ' ');
      continue;
    }
    const std::string padding(widths[column] - width, ' ');
    line.append(column > 0 ? kColumnGap : "").append(column < left_columns ? cell + padding : padding + cell);
  }
  line.erase(line.find_last_not_of(" \n") + 1);
  return line;
}

// For more rows than should be held. It goes through them several times.
void stream_table(Console& console, const TableRow& headings, std::size_t left_columns,
                  const std::function<void(const TakeRow&)>& rows) {
  ColumnWidths widths(headings.size());
  const auto measure = [&](const TableRow& row) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], display_width(row[i]));
  };
  measure(headings);
  rows(measure);
  const std::size_t max_width = console.columns().value_or(SIZE_MAX);
  if (std::accumulate(widths.begin(), widths.end(), (widths.size() - 1) * kColumnGap.size()) > max_width)
    widths[0] = std::min(widths[0], max_width / 3);
  std::string out;
  for (const TablePanel& panel :
       even_panels(max_width, widths, std::clamp<std::size_t>(left_columns, 1, 2))) {
    out += console.paint(table_line(headings, panel, widths, left_columns), Colour::bold) + '\n';
    rows([&](const TableRow& row) {
      out += table_line(row, panel, widths, left_columns) + '\n';
      if (out.size() > 64 * kKiB) console.report(std::exchange(out, {}));
    });
    console.report(std::exchange(out, "\n"));
  }
}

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
           name_of(rules.folding, kCaseFoldingNames),
           rules.key_type == KeyType::text ? "" : text(", as {}", name_of(rules.key_type, kKeyTypeNames)));
  if (rules.normal_form != NormalForm::none)
    out += text(", normal form {}", name_of(rules.normal_form, kNormalFormNames));
  if (rules.subdomains) out += ", with subdomains";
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

void print_groups(Console& console, const FilterSet& set, std::span<const GroupStats> stats, bool is_full) {
  const auto cells = [&](std::vector<std::string> brief, const std::vector<std::string>& more) {
    if (is_full) brief.insert(brief.end() - 1, more.begin(), more.end());
    return brief;
  };
  std::vector<TableRow> table{
      cells({group_noun(set.provenance.columns), "keys", "bits", "k", "bits/key", "expected FPR"},
            {"capacity", "fill", "est. keys"})};
  std::optional<std::uint64_t> keys = 0;
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < set.bits.groups.size(); ++i) {
    const Group& group = set.bits.groups[i];
    keys = keys && group.keys ? std::optional(*keys + *group.keys) : std::nullopt;
    bits += group.shape.bits;
    if (!is_full && i == kBriefGroups)
      table.push_back({text("{} more", with_commas(set.bits.groups.size() - i))});
    if (!is_full && i >= kBriefGroups) continue;
    const double fill =
        100.0 * static_cast<double>(stats[i].bits_set.value_or(0)) / static_cast<double>(group.shape.bits);
    table.push_back(cells({printable(group.name), or_unknown(group.keys), with_commas(group.shape.bits),
                           std::to_string(group.shape.num_hashes), bits_a_key(group.shape.bits, group.keys),
                           format_rate(set.question_rate(stats[i].expected_fpr))},
                          {or_unknown(group.capacity), stats[i].bits_set ? text("{:.1f}%", fill) : "-",
                           or_unknown(whole_estimate(stats[i]))}));
  }
  if (set.bits.groups.size() != 1)
    table.push_back({"total", or_unknown(keys), with_commas(bits), "", bits_a_key(bits, keys)});
  print_table(console, table);
}

void give_rows_of_group(const Console& console, const FprReport& report, std::size_t index,
                        const TakeRow& take) {
  const GroupReport& group = report.groups[index];
  const std::optional<bool> holds = group.within_target;
  const bool has_others = group.others.tested > 0;
  const Rate& first = has_others ? group.others : group.strangers;
  take({printable(report.name_of(index)), has_others ? "others" : "strangers", with_commas(group.keys),
        group.false_negatives == 0 ? "0" : console.paint(with_commas(group.false_negatives), Colour::red),
        with_commas(first.tested), with_commas(first.hits), format_measured(first, first.interval()),
        format_rate(group.expected_fpr),
        !holds   ? "-"
        : *holds ? console.paint("yes", Colour::green)
                 : console.paint("NO", Colour::red)});
  if (has_others && group.strangers.tested > 0) {
    take({"", "strangers", "", "", with_commas(group.strangers.tested), with_commas(group.strangers.hits),
          format_measured(group.strangers, group.strangers.interval())});
  }
}

}  // namespace

void print_table(Console& console, const std::vector<TableRow>& rows, std::size_t left_columns) {
  stream_table(console, rows[0], left_columns,
               [&](const TakeRow& take) { std::for_each(rows.begin() + 1, rows.end(), take); });
}

std::string format_rate(double rate) {
  if (rate == 0) return "0";
  return rate < 1e-4 ? text("{:.2e}", rate) : rate < 0.005 ? text("{:.6f}", rate) : text("{:.5f}", rate);
}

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
  Console& console = context.console;
  console.report(text("{}: {}{} layout, {} hash, seed {}{}, {}\n",
                      name == "-" ? "standard output" : printable(name),
                      set.provenance.is_native() ? "" : set.provenance.format + " format, ",
                      set.bits.layout->name(), set.bits.hash_spec.name, set.bits.hash_spec.seed,
                      set.bits.p ? text(", p = {:.4g}", set.question_rate(*set.bits.p)) : "",
                      human_bytes(set.bits.data_bytes())));
  if (detail == Detail::full) console.report(describe_rules(set));
  print_groups(console, set, stats, detail == Detail::full);
  if (set.bits.groups.size() > 1)
    console.report(text("A stranger passes some group with probability {:.3g}.\n",
                        set.question_rate(any_group_fpr(set.bits, stats))));
}

Json rate_json(const Rate& rate, const Interval& interval) {
  const auto if_tested = [&](double value) { return rate.tested > 0 ? Json(value) : Json(); };
  return {{"tested", rate.tested},
          {"false_positives", rate.hits},
          {"fpr", if_tested(rate.value())},
          {"ci_low", if_tested(interval.low)},
          {"ci_high", if_tested(interval.high)}};
}

std::string format_measured(const Rate& rate, const Interval& interval) {
  if (rate.tested == 0) return "-";
  if (rate.hits == 0) return "< " + format_rate(interval.high);
  return text("{} ({} to {})", format_rate(rate.value()), format_rate(interval.low),
              format_rate(interval.high));
}

void print_report_table(Console& console, const FprReport& report) {
  const TableRow headings{report.group_noun, "probed with",        "keys",     "false neg.", "probes",
                          "false pos.",      "FPR (95% interval)", "expected", "p holds"};
  stream_table(console, headings, 2, [&](const TakeRow& take) {
    for (std::size_t i = 0; i < report.groups.size(); ++i) give_rows_of_group(console, report, i, take);
  });
  bool is_any_above = false;
  for (const GroupReport& group : report.groups) {
    for (const Rate& rate : {group.others, group.strangers})
      is_any_above |= report.p && rate.tested > 0 && rate.interval().low > *report.p;
  }
  std::string summary = report.false_negatives == 0 ? "No false negatives."
                                                    : counted(report.false_negatives, "false negative") + ".";
  if (report.p)
    summary += report.misses == 0
                   ? text(" p = {:.4g} holds for every group.", *report.p)
                   : text(" p = {:.4g} is missed by {}.", *report.p, counted(report.misses, "group"));
  if (is_any_above && report.misses == 0) summary += " An interval above p is within what chance gives.";
  if (report.sample < 1) summary += text(" Others are a sample of {:.3g}% of the keys.", 100 * report.sample);
  console.report(summary + "\n");
}

void print_report_json(Console& console, const FprReport& report) {
  const Json head{{"p", or_null(report.p)},
                  {"any_group_fpr", report.any_group_fpr},
                  {"sample", report.sample},
                  {"input_changed", or_null(report.input_changed)}};
  const auto print = [&](std::string_view json) { console.result(json); };
  write_with_groups(print, head, report.groups.size(), [&](std::size_t i) -> Json {
    const GroupReport& group = report.groups[i];
    return {{"name", as_valid_utf8(report.name_of(i))},
            {"keys", group.keys},
            {"false_negatives", group.false_negatives},
            {"expected_fpr", group.expected_fpr},
            {"within_target", or_null(group.within_target)},
            {"others", rate_json(group.others, group.others.interval())},
            {"strangers", rate_json(group.strangers, group.strangers.interval())},
            {"rows", group.content.rows},
            {"checksum", text("{:016x}", group.content.digest_sum)}};
  });
}

}  // namespace bloomtool
