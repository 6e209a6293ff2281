#include "input/text/comments.h"

#include <algorithm>

#include "base/utf8.h"
#include "input/dialect/key_contrast.h"

namespace bloomtool {
namespace {

// Resolves a text of the sample's length, from the line of its first word on.
class BlankedSample {
 public:
  BlankedSample(const TextSample& original, std::string blanked)
      : text_(std::move(blanked)), sample_{text_, original.newline, original.is_partial} {
    const std::size_t word = std::min(text_.find_first_not_of(" \t\r\n"), text_.size());
    start_ = word == 0 ? 0 : text_.rfind(original.newline, word - 1) + 1;
  }

  std::size_t start() const { return start_; }
  bool is_sound(const Sniffed& reading, const Expectation& expected) const {
    return !SampledKeys(sample_, reading, expected).has_bad_rows;
  }

  bool is_mostly_sound(const Sniffed& reading) const {
    FieldBuffer unused;
    std::int64_t lead = 0;
    for (std::string_view rows = sample_.text.substr(reading.data_start); !rows.empty();) {
      const ParsedRow row = parse_row(rows, reading.dialect, 0, unused);
      if (!trimmed(rows.substr(0, row.length)).empty()) lead += row.fits(reading.columns) ? 1 : -1;
      rows.remove_prefix(row.length);
    }
    return lead > 0;
  }

  Sniffed resolve(InputSpec input, const Expectation& expected, const Precedent& precedent) const {
    input.options.skip_rows +=
        static_cast<std::uint64_t>(std::ranges::count(sample_.text.substr(0, start_), sample_.newline));
    Sniffed reading = resolve_dialect(sample_.from(start_), input, expected, precedent);
    reading.header_start += start_;
    reading.data_start += start_;
    return reading;
  }

  std::optional<Sniffed> try_resolve(const InputSpec& input, const Expectation& expected,
                                     const Precedent& precedent) const {
    try {
      return resolve(input, expected, precedent);
    } catch (const Error&) {
      return std::nullopt;
    }
  }

 private:
  std::string text_;
  TextSample sample_;
  std::size_t start_;
};

// Zeek's logs have "#fields" before the names, and the W3C's "#Fields:".
std::string_view without_label(std::string_view comment) {
  const std::size_t end = comment.find_first_of(" \t");
  const std::string_view word = comment.substr(0, end);
  return end != std::string_view::npos && (word == "fields" || word == "Fields:") ? comment.substr(end + 1)
                                                                                  : comment;
}

std::optional<Sniffed> find_commented_header(const TextSample& sample, const std::string& blanked,
                                             std::size_t data_start, const InputSpec& input,
                                             const Expectation& expected, const Precedent& precedent) {
  constexpr std::size_t kMaxTried = 20;
  const std::size_t mark = input.options.comment.value_or("").size();
  std::vector<std::string_view> comments;
  for_each_line(sample.text.substr(0, data_start), sample.newline, [&](std::string_view line) {
    if (trimmed(line).size() > mark) comments.push_back(line);
  });
  const auto as_header = [&](std::string_view names) {
    const auto at = static_cast<std::size_t>(names.data() - sample.text.data());
    const BlankedSample trial(sample, std::string(blanked).replace(at, names.size(), names));
    const std::optional<Sniffed> reading = trial.try_resolve(input, expected, precedent);
    const bool fits =
        reading && reading->header_proof == HeaderProof::named && reading->header_start == trial.start() &&
        (trial.is_sound(*reading, expected) || (reading->columns > 1 && trial.is_mostly_sound(*reading)));
    return fits ? reading : std::nullopt;
  };
  for (std::size_t i = 1; i <= std::min(comments.size(), kMaxTried); ++i) {
    const std::string_view comment = comments[comments.size() - i].substr(mark);
    const std::string_view names = without_label(comment);
    if (auto reading = as_header(names)) return reading;
    if (names.size() == comment.size()) continue;
    if (auto reading = as_header(comment)) return reading;
  }
  return std::nullopt;
}

// Whether the first remark starts inside the text of a field, and has no blank after its mark.
bool has_glued_mark(std::string_view whole, std::string_view without_remarks, std::string_view mark) {
  const auto at = static_cast<std::size_t>(
      std::mismatch(whole.begin(), whole.end(), without_remarks.begin()).first - whole.begin());
  return at > 0 && at + mark.size() < whole.size() && whole[at - 1] == ' ' &&
         !is_blank(whole[at + mark.size()]);
}

}  // namespace

std::string with_comments_blanked(const TextSample& sample, std::string_view mark, bool remarks_too) {
  std::string blanked(sample.text);
  if (mark.empty()) return blanked;
  for_each_line(sample.text, sample.newline, [&](std::string_view line) {
    const std::size_t kept = line.starts_with(mark) ? 0
                             : remarks_too          ? without_remark(line, mark).size()
                                                    : line.size();
    blanked.replace(static_cast<std::size_t>(line.data() - sample.text.data()) + kept, line.size() - kept,
                    line.size() - kept, ' ');
  });
  return blanked;
}

Sniffed resolve_among_comments(const TextSample& sample, const InputSpec& input, const Expectation& expected,
                               const Precedent& precedent) {
  const std::string mark = input.options.comment.value_or("");
  if (mark.empty()) return resolve_dialect(sample, input, expected, precedent);
  const std::string blanked = with_comments_blanked(sample, mark, false);
  const BlankedSample table(sample, blanked);
  const std::optional<Sniffed> reading = table.try_resolve(input, expected, precedent);
  if (reading && reading->header_proof == HeaderProof::named) return *reading;
  if (!expected.lines && input.options.header != HeaderRow::absent) {
    if (auto found = find_commented_header(sample, blanked, table.start(), input, expected, precedent))
      return *found;
  }
  // The delimiters in a list's remarks must not make a table of it.
  const bool needs_columns = expected.wants_columns || precedent.origin() == KeyOrigin::column;
  const bool is_table = reading && reading->columns > 1 && table.is_sound(*reading, expected);
  if (!(needs_columns && is_table)) {
    const std::string without_remarks = with_comments_blanked(sample, mark, true);
    auto list = BlankedSample(sample, without_remarks).try_resolve(input, expected, precedent);
    if (list && list->dialect.delimiter == kNoDelimiter) {
      const bool may_be_keys = is_table && reading->dialect.delimiter == '\t' &&
                               without_remarks.find('\t') == std::string::npos &&
                               blanked.find(" " + mark) != std::string::npos;
      // A remark seldom has a word right after its mark, as "Apt #4" has.
      if (may_be_keys && has_glued_mark(blanked, without_remarks, mark)) {
        Sniffed whole = *reading;
        whole.doubts.push_back(Message(
            "it is read as a table, whose keys keep each {}; {} confirms that, and {} drops such remarks",
            printable(mark), setting::kKey("1"), setting::kLines));
        return whole;
      }
      if (may_be_keys) {
        list->doubts.push_back(Message(
            "it is read as a list with remarks, though each has a tab; {} takes the first column whole",
            setting::kKey("1")));
      }
      return *list;
    }
  }
  return reading ? *reading : table.resolve(input, expected, precedent);  // which refuses
}

}  // namespace bloomtool
