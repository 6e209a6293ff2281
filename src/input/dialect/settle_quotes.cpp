#include <algorithm>

#include "base/text.h"
#include "input/dialect/readings.h"

namespace bloomtool {
namespace {

bool has_enclosed_part(std::string_view key) {
  return std::ranges::any_of(split(key, '\t'), [](std::string_view part) {
    part = trimmed(part);
    return part.size() > 1 && part.starts_with('"') && part.ends_with('"');
  });
}

class QuotesChoice : public Readings {
 public:
  explicit QuotesChoice(const Readings& readings) : Readings(readings) {}

  Reading settle(Reading reading) const {
    if (given_.quotes != Quotes::detect) return reading;
    const std::vector<Quotes> stored = precedent_.quotes_beside(reading.delimiter());
    if (sample_.text.find('"') == std::string_view::npos)
      return stored.empty() ? reading : requoted(reading, stored[0]);
    const std::size_t doubts_before = reading.sniffed.doubts.size();
    reading = settle_quotes_met(reading, stored);
    return reading.sniffed.doubts.size() > doubts_before ? reading
                                                         : weigh_enclosed_keys(reading, stored.empty());
  }

 private:
  Reading settle_quotes_met(Reading reading, const std::vector<Quotes>& stored) const {
    reading = stored.empty() ? settle_unknown_quotes(reading)
                             : settle_stored_quotes(with_guessed_quotes(reading), stored);
    if (reading.delimiter() != kNoDelimiter || expected_.lines) return reading;
    // A CSV of one column looks like a list.
    const Reading csv = requoted(reading, Quotes::csv);
    return keys_of(csv).has_bad_rows || !reading.sniffed.doubts.empty() ? reading
                                                                        : prefer(reading, csv, Appeal::none);
  }

  // Some programs quote every field and escape nothing, so a stray quote must not decide for all keys in
  // silence.
  Reading weigh_enclosed_keys(const Reading& literal, bool is_first) const {
    if (literal.quotes() != Quotes::none || expected_.lines ||
        (literal.delimiter() != '\t' && literal.delimiter() != kNoDelimiter))
      return literal;
    const std::vector<std::string> keys = keys_of(literal).keys;
    const auto enclosed = std::ranges::count_if(keys, has_enclosed_part);
    if (2 * enclosed <= std::ssize(keys)) return literal;
    const Reading unquoted = requoted(literal, Quotes::field);
    if (!literal.sniffed.is_table) return prefer(literal, unquoted, Appeal::none);
    return is_first && enclosed == std::ssize(keys) ? prefer(unquoted, literal, Appeal::to_filter)
                                                    : prefer(literal, unquoted, Appeal::to_filter);
  }

  Reading with_guessed_quotes(const Reading& reading) const {
    if (reading.options.quotes == Quotes::detect || shows_the_key(reading)) return reading;
    TableSpec options = reading.options;
    options.quotes = Quotes::detect;
    Reading result = read(options, reading.is_lines);
    result.sniffed.doubts = reading.sniffed.doubts;
    return result;
  }

  Reading settle_stored_quotes(const Reading& guess, const std::vector<Quotes>& stored) const {
    Reading reading = requoted(guess, stored[0]);
    if (shows_the_key(guess) && !shows_the_key(reading))
      return unless_filter_shows(guess, with_rows_quoted(guess, stored[0]));
    const bool is_guess_sound = !keys_of(guess).has_bad_rows;
    if (is_guess_sound && !given_.skip_bad_rows && keys_of(reading).has_bad_rows)
      return prefer(guess, reading, Appeal::to_filter);
    for (std::size_t i = 1; i < stored.size(); ++i)
      reading = prefer(reading, requoted(guess, stored[i]), Appeal::to_filter);
    if (stored.size() > 1 || !guess.sniffed.is_table || !is_guess_sound) return reading;
    // Only beside tabs may the stored way itself have been a guess.
    return prefer(reading, guess, guess.delimiter() == '\t' ? Appeal::to_filter : Appeal::none);
  }

  Reading settle_unknown_quotes(const Reading& guess) const {
    // A list of keys is never unquoted unasked.
    if (expected_.lines || guess.is_lines) return guess;
    const bool is_line_bound = guess.delimiter() == '\t' || guess.delimiter() == kNoDelimiter;
    Reading reading = guess;
    // Spark doubles a backslash inside quotes, and such rows are sound CSV either way.
    if (guess.quotes() == Quotes::csv && sample_.text.find("\\\\") != std::string_view::npos) {
      const Reading escaped = requoted(guess, Quotes::backslash);
      const bool has_doubled_quote = sample_.text.find("\"\"\"") != std::string_view::npos;
      if (!has_doubled_quote && !keys_of(escaped).has_bad_rows && !keys_of(guess).has_bad_rows)
        reading = prefer(reading, escaped, Appeal::to_filter);
    }
    for (const Quotes quotes : {Quotes::none, Quotes::field, Quotes::detect}) {
      if (is_line_bound || quotes == Quotes::none)
        reading = unless_filter_shows(reading, requoted(guess, quotes));
    }
    if (!is_line_bound || reading.quotes() != Quotes::field) return reading;
    // Quotes around the header's names, IMDb's ids or a whole row's fields were added by a program. Others
    // may be text.
    const Reading literal = requoted(reading, Quotes::none);
    const Fields& first = literal.sniffed.first_row;
    const bool is_proven = (first.size() > 1 && std::all_of(first.begin(), first.end(), is_well_quoted)) ||
                           reading.sniffed.header != literal.sniffed.header ||
                           (shows_the_key(reading) && !shows_the_key(literal));
    return is_proven ? reading : prefer(reading, literal, Appeal::none);
  }
};

}  // namespace

Reading settle_quotes(const Readings& readings, const Reading& reading) {
  return QuotesChoice(readings).settle(reading);
}

}  // namespace bloomtool
