#include "input/dialect/delimiter_guess.h"

#include <algorithm>
#include <vector>

#include "base/error.h"

namespace bloomtool {
namespace {

struct Candidate {
  char delimiter;
  SampleRows rows;

  bool splits_half() const { return rows.rows()[0].size() > 1 && rows.share_split() >= 0.5; }
  bool splits_most() const { return rows.share_split() > 0.5 || splits_half(); }
};

[[noreturn]] void refuse_to_choose(char one, char other) {
  fail(Fault::input, {"the delimiter could be {} or {}", delimiter_name(one), delimiter_name(other)},
       {"say which with {}, or give {} to take each line as a key", setting::kDelimiter, setting::kLines});
}

bool is_only_inside_quotes(std::string_view text, char byte) {
  bool is_quoted = false;
  for (const char each : text) {
    if (each == byte && !is_quoted) return false;
    is_quoted ^= each == '"';
  }
  return !is_quoted;
}

bool is_always_before_a_space(std::string_view text, char byte) {
  for (std::size_t at = text.find(byte); at != std::string_view::npos; at = text.find(byte, at + 1)) {
    if (text.substr(at + 1, 1) != " ") return false;
  }
  return true;
}

class Guesser {
 public:
  Guesser(const TextSample& sample, const TableSpec& options, const Expectation& expected)
      : sample_(sample), options_(options), expected_(expected) {}

  DelimiterGuess run() {
    for (const char delimiter : kGuessedDelimiters) {
      const Candidate& latest = candidates_.emplace_back(
          Candidate{delimiter, {sample_.text, sample_.dialect(delimiter, options_.quotes)}});
      if (latest.rows.rows().empty()) return {};
      if (latest.rows.imdb_ratings_column() && (delimiter == '\t' || !candidates_[0].splits_most()))
        return {delimiter};
    }
    const SampleRows blanks = std::move(candidates_.back().rows);
    candidates_.pop_back();
    if (const Candidate* chosen = likeliest()) return {chosen->delimiter, doubt_about(*chosen)};
    const bool are_pairs = expected_.blank_pairs && blanks.usual_width() == 2 && blanks.usual_share() == 1;
    return {are_pairs ? kBlanks : kNoDelimiter};
  }

 private:
  const Candidate* likeliest() const {
    std::vector<const Candidate*> regular;
    for (const Candidate& each : candidates_) {
      if (each.delimiter != '\t' && each.rows.are_regular()) regular.push_back(&each);
    }
    const Candidate& tab = candidates_[0];
    const bool tabs_are_text =
        regular.size() == 1 && options_.quotes != Quotes::none && is_only_inside_quotes(sample_.text, '\t');
    if (tab.splits_most() && !tabs_are_text) return &tab;
    if (regular.size() == 1) return regular[0];
    if (regular.size() == 2 && regular[0]->delimiter == ',' && regular[1]->rows.commas_are_decimal())
      return regular[1];
    if (!regular.empty()) refuse_to_choose(regular[0]->delimiter, regular[1]->delimiter);
    const auto ragged = std::find_if(candidates_.begin(), candidates_.end(),
                                     [](const Candidate& each) { return each.splits_half(); });
    return expected_.wants_columns && ragged != candidates_.end() ? &*ragged : nullptr;
  }

  // Being regular proves little: in "Smith, John;3;" and "Doe, Jane;4" only the comma is.
  Message doubt_about(const Candidate& chosen) const {
    Message doubt;
    for (const Candidate& rival : candidates_) {
      if (&rival == &chosen || !rival.splits_most() || is_only_inside_quotes(sample_.text, rival.delimiter) ||
          (rival.delimiter == ',' && chosen.rows.commas_are_decimal()))
        continue;
      const bool is_better = reads_better(rival, chosen);
      bool is_plausible = rival.rows.share_split() >= kNearlyAll || options_.skip_bad_rows;
      if (chosen.delimiter == '\t') {
        // Text is full of commas, and seldom holds a tab.
        is_plausible = rival.rows.make_a_table() && (is_better || !chosen.rows.make_a_table());
      } else if (is_better || rival.rows.make_a_table()) {
        refuse_to_choose(chosen.delimiter, rival.delimiter);
      }
      if (!is_plausible) continue;
      doubt = Message("the delimiter is taken to be {}, but could be {}; say which with {}",
                      delimiter_name(chosen.delimiter), delimiter_name(rival.delimiter), setting::kDelimiter);
    }
    return doubt;
  }

  bool reads_better(const Candidate& one, const Candidate& other) const {
    return (one.rows.have_a_column_of_numbers() && !other.rows.have_a_column_of_numbers()) ||
           is_text_beside(sample_, other.delimiter, one.delimiter);
  }

  const TextSample& sample_;
  const TableSpec& options_;
  const Expectation& expected_;
  std::vector<Candidate> candidates_;  // tab comes first
};

}  // namespace

bool is_text_beside(const TextSample& sample, char mark, char delimiter) {
  const bool may_be_decimal = mark == ',' && (delimiter == ';' || delimiter == '\t');
  if (may_be_decimal &&
      SampleRows(sample.text, sample.dialect(delimiter, Quotes::detect)).commas_are_decimal())
    return true;
  return is_always_before_a_space(sample.text, mark) && !is_always_before_a_space(sample.text, delimiter);
}

DelimiterGuess guess_delimiter(const TextSample& sample, const TableSpec& options,
                               const Expectation& expected) {
  return Guesser(sample, options, expected).run();
}

}  // namespace bloomtool
