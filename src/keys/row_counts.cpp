#include "keys/row_counts.h"

namespace bloomtool {

RowCounts& RowCounts::operator+=(const RowCounts& more) {
  rows += more.rows;
  missing += more.missing;
  bad += more.bad;
  repeated_headers += more.repeated_headers;
  trimmed += more.trimmed;
  folded += more.folded;
  warnings.insert(warnings.end(), more.warnings.begin(), more.warnings.end());
  return *this;
}

void describe_rows(const RowCounts& rows, const Notify& notify) {
  std::vector<std::string> reasons;
  if (rows.missing > 0) reasons.push_back(with_commas(rows.missing) + " with a missing key or group");
  if (rows.bad > 0) reasons.push_back(with_commas(rows.bad) + " bad");
  if (rows.repeated_headers > 0) reasons.push_back(counted(rows.repeated_headers, "repeated header"));
  notify(text("read {}, skipped {}{}", counted(rows.rows, "row"), with_commas(rows.skipped()),
              reasons.empty() ? "" : text(" ({})", joined(reasons, ", "))));
  for (const Message& warning : rows.warnings) notify(warning);
}

void warn_about_rows(const RowCounts& rows, const Notify& notify) {
  if (rows.bad > 0) notify(text("skipped {}", counted(rows.bad, "bad row")));
  for (const Message& warning : rows.warnings) notify(warning);
}

}  // namespace bloomtool
