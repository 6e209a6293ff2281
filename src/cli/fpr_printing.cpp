#include "cli/fpr_printing.h"

#include "base/utf8.h"
#include "cli/json_report.h"
#include "cli/text_table.h"

namespace bloomtool {
namespace {

void give_rows_of_group(const Console& console, const FprReport& report, std::size_t index,
                        const TextTable::TakeRow& take) {
  const GroupReport& group = report.groups[index];
  const std::optional<bool> holds = report.verdicts[index].within_target;
  const bool has_others = group.others.tested > 0;
  const Rate& first = has_others ? group.others : group.strangers;
  take({printable(report.name_of(index)), has_others ? "others" : "strangers", with_commas(group.keys),
        group.false_negatives == 0 ? "0" : console.paint(with_commas(group.false_negatives), Colour::red),
        with_commas(first.tested), with_commas(first.hits), format_measured(first, first.interval()),
        format_rate(report.verdicts[index].expected_fpr),
        !holds   ? "-"
        : *holds ? console.paint("yes", Colour::green)
                 : console.paint("NO", Colour::red)});
  if (has_others && group.strangers.tested > 0) {
    take({"", "strangers", "", "", with_commas(group.strangers.tested), with_commas(group.strangers.hits),
          format_measured(group.strangers, group.strangers.interval())});
  }
}

}  // namespace

std::string format_measured(const Rate& rate, const Interval& interval) {
  if (rate.tested == 0) return "-";
  if (rate.hits == 0) return "< " + format_rate(interval.high);
  return text("{} ({} to {})", format_rate(rate.value()), format_rate(interval.low),
              format_rate(interval.high));
}

void print_report_table(Console& console, const FprReport& report) {
  const TextTable table({report.is_of_ratings ? "rating" : "group", "probed with", "keys", "false neg.",
                         "probes", "false pos.", "FPR (95% interval)", "expected", "p holds"},
                        2);
  table.report(console, [&](const TextTable::TakeRow& take) {
    for (std::size_t i = 0; i < report.groups.size(); ++i) give_rows_of_group(console, report, i, take);
  });
  std::uint64_t false_negatives = 0;
  std::uint64_t misses = 0;
  bool is_any_above = false;
  for (std::size_t i = 0; i < report.groups.size(); ++i) {
    false_negatives += report.groups[i].false_negatives;
    for (const Rate& rate : {report.groups[i].others, report.groups[i].strangers})
      is_any_above |= report.p && rate.tested > 0 && rate.interval().low > *report.p;
    misses += static_cast<std::uint64_t>(report.verdicts[i].within_target == false);
  }
  std::string summary =
      false_negatives == 0 ? "No false negatives." : counted(false_negatives, "false negative") + ".";
  if (report.p)
    summary += misses == 0 ? text(" p = {:.4g} holds for every group.", *report.p)
                           : text(" p = {:.4g} is missed by {}.", *report.p, counted(misses, "group"));
  if (is_any_above && misses == 0) summary += " An interval above p is within what chance gives.";
  if (report.sample < 1) summary += text(" Others are a sample of {:.3g}% of the keys.", 100 * report.sample);
  console.report(summary + "\n");
}

void print_report_json(Console& console, const FprReport& report) {
  const Json head{{"p", or_null(report.p)},
                  {"any_group_fpr", report.any_group_fpr},
                  {"sample", report.sample},
                  {"input_changed", or_null(report.input_changed)}};
  print_with_groups(console, head, report.groups.size(), [&](std::size_t i) -> Json {
    const GroupReport& group = report.groups[i];
    return {{"name", as_valid_utf8(report.name_of(i))},
            {"keys", group.keys},
            {"false_negatives", group.false_negatives},
            {"expected_fpr", report.verdicts[i].expected_fpr},
            {"within_target", or_null(report.verdicts[i].within_target)},
            {"others", rate_json(group.others, group.others.interval())},
            {"strangers", rate_json(group.strangers, group.strangers.interval())},
            {"rows", group.content.rows},
            {"checksum", text("{:016x}", group.content.digest_sum)}};
  });
}

}  // namespace bloomtool
