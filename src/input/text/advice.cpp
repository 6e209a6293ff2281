#include "input/text/advice.h"

#include <array>

namespace bloomtool {
namespace {

constexpr std::array<std::string_view, 4> kUsualCommentMarks{"#", "//", ";", "!"};

bool fits(const ParsedRow& row, const RowFormat& format) {
  return row.fits(format.columns) || (format.is_ragged && row.has_at_least(format.needed_columns));
}

// With `is_partial`, the text may end inside a quoted field of a row after the first.
bool are_sound(std::string_view rows, bool is_partial, const RowFormat& format) {
  FieldBuffer unused;
  for (bool is_first = true; !rows.empty(); is_first = false) {
    const ParsedRow row = parse_row(rows, format.dialect, 0, unused);
    rows.remove_prefix(row.length);
    if (row.fault == QuoteFault::unclosed) return is_partial && !is_first;
    if (!fits(row, format) && !row.is_blank() && !(format.skip_bad_rows && row.lines == 1)) return false;
  }
  return true;
}

bool are_most_sound(const RowFormat& format) {
  FieldBuffer unused;
  std::int64_t lead = 0;
  for (std::string_view rows = format.sample; !rows.empty();) {
    const ParsedRow row = parse_row(rows, format.dialect, 0, unused);
    rows.remove_prefix(row.length);
    if (!row.is_blank()) lead += fits(row, format) ? 1 : -1;
  }
  return lead >= 0;
}

std::size_t first_width(const RowFormat& format) {
  FieldBuffer unused;
  for (std::string_view rows = format.sample; !rows.empty();) {
    const ParsedRow row = parse_row(rows, format.dialect, 0, unused);
    if (!row.is_blank()) return row.fields;
    rows.remove_prefix(row.length);
  }
  return format.columns;
}

}  // namespace

Message advice_for_bad_row(const RowFormat& format, std::string_view rows) {
  const TextSample all{rows, format.dialect.newline};
  if (rows.size() > kSampleBytes) rows = rows.substr(0, all.next_line(kSampleBytes));
  // Where the sample is the whole input, its verdict does not depend on how the rest was cut into blocks.
  if (!format.is_sample_partial && !format.sample.empty()) rows = {};
  const auto works = [&](auto change) {
    RowFormat other = format;
    other.skip_bad_rows = false;
    change(other);
    const auto is_sound = [&] {
      return other.columns >= format.needed_columns && are_sound(rows, true, other) &&
             are_sound(format.sample, format.is_sample_partial, other);
    };
    if (is_sound()) return true;
    // Read rightly, the table may have another width.
    other.columns = first_width(other);
    return is_sound();
  };
  for (const std::string_view mark : kUsualCommentMarks) {
    if (format.dialect.comment.empty() && (all.text.starts_with(mark) || format.sample.starts_with(mark)) &&
        works([&](RowFormat& other) { other.dialect.comment = mark; }))
      return {"if such lines are comments, give {}", comment_setting(mark)};
  }
  const auto works_with = [&](Quotes quotes) {
    const bool is_possible = !spans_lines(quotes) || format.dialect.delimiter != kBlanks;
    return is_possible && quotes != format.dialect.quotes &&
           works([&](RowFormat& other) { other.dialect.quotes = quotes; });
  };
  const bool has_escape =
      format.sample.find("\\\"") != std::string::npos || rows.find("\\\"") != std::string_view::npos;
  if (has_escape && works_with(Quotes::backslash))
    return {"if a backslash escapes a quote, as Spark writes it, give {}", setting::kQuotes("backslash")};
  if (works_with(Quotes::csv))
    return {"if quotes may hold delimiters and line breaks, give {}", setting::kQuotes("csv")};
  if (works_with(Quotes::none))
    return {"if quotes are plain text in this file, give {}", setting::kQuotes("none")};
  if (!format.is_ragged && works([](RowFormat& other) { other.is_ragged = true; }))
    return {"mend it, or if rows may differ in length, give {}", setting::kRagged};
  if (format.could_skip_rows && are_most_sound(format) &&
      works([](RowFormat& other) { other.skip_bad_rows = true; }))
    return {"mend it, or give {} to go on without it", setting::kSkipBadRows};
  return "mend it";
}

std::string likely_comment_mark(const TextSample& sample, bool is_list) {
  for (const std::string_view mark : kUsualCommentMarks) {
    bool is_met = false;
    for_each_line(sample.text, sample.newline, [&](std::string_view line) {
      const std::size_t kept = without_remark(line, mark).size();
      if (kept == line.size() || (kept > 0 && (!is_list || mark == "!"))) return;
      // A password may start so too, but seldom goes on in words.
      const std::string_view remark = trimmed(line.substr(kept)).substr(mark.size());
      is_met |= remark.starts_with(' ') || remark.starts_with('\t') ||
                (mark == "#" &&
                 (kept > 0 || remark.find(' ') != std::string_view::npos || (!is_list && remark.size() > 1)));
    });
    if (is_met) return std::string(mark);
  }
  return "";
}

Message comment_setting(std::string_view mark) { return setting::kComment(text("'{}'", mark)); }

}  // namespace bloomtool
