#include "input/dialect/readings.h"

#include "base/error.h"

namespace bloomtool {

Reading Readings::read(const TableSpec& options, bool is_lines) const {
  Expectation expected = expected_;
  expected.lines = is_lines;
  return {options, is_lines, sniff(sample_, options, expected)};
}

std::optional<Reading> Readings::try_read(const TableSpec& options) const {
  try {
    return read(options);
  } catch (const Error&) {
    return std::nullopt;
  }
}

Reading Readings::read_with(char delimiter) const {
  TableSpec options = given_;
  options.delimiter = delimiter;
  Reading usual = read(options);
  const std::vector<Quotes> stored = precedent_.quotes_beside(delimiter);
  if (given_.quotes != Quotes::detect || stored.empty() || shows_the_key(usual)) return usual;
  options.quotes = stored[0];
  Reading as_stored = read(options);
  const bool is_worse =
      !shows_the_key(as_stored) && keys_of(as_stored).has_bad_rows && !keys_of(usual).has_bad_rows;
  return is_worse ? usual : as_stored;
}

Reading Readings::requoted(const Reading& reading, Quotes quotes) const {
  if (quotes == reading.quotes()) return reading;
  TableSpec options = reading.options;
  options.delimiter = reading.delimiter();
  options.quotes = quotes;
  if (reading.sniffed.header_proof == HeaderProof::none) options.header = HeaderRow::absent;
  Reading result = read(options, reading.is_lines);
  result.sniffed.dialect.quotes = quotes;  // as an option, `detect` would guess again
  result.sniffed.doubts = reading.sniffed.doubts;
  return result;
}

SampledKeys Readings::keys_of(const Reading& reading) const { return {sample_, reading.sniffed, expected_}; }

KeyContrast Readings::contrast_of(const Reading& first, const Reading& second) const {
  return {keys_of(first).keys, keys_of(second).keys, sample_, expected_};
}

bool Readings::filter_holds_all_of(const Reading& reading) const {
  // Without a filter the sample need not be parsed.
  return expected_.filter_may_hold && filter_holds_all(keys_of(reading).keys, sample_, expected_);
}

bool Readings::shows_the_key(const Reading& reading) const {
  const Sniffed& sniffed = reading.sniffed;
  return sniffed.header_proof == HeaderProof::named ||
         sniffed.has_imdb_ids_in(likely_key_column(sniffed, expected_.key));
}

bool Readings::takes_stored_column() const {
  const Column& stored = precedent_.key();
  if (precedent_.origin() != KeyOrigin::column) return precedent_.origin() == KeyOrigin::undecided;
  return expected_.key.number == stored.number ||
         (!stored.name.empty() && same_column_name(expected_.key.name, stored.name));
}

Reading Readings::prefer(Reading usual, Reading other, Appeal appeal) const {
  const KeyContrast contrast = contrast_of(usual, other);
  if (contrast.settles_for_first()) return usual;
  const bool takes_other = appeal == Appeal::to_filter && contrast.favours_second();
  if (takes_other && contrast.proves_second()) return other;
  Reading& taken = takes_other ? other : usual;
  taken.sniffed.doubts.push_back(
      contrast.describe(setting_for(usual, other), setting_for(other, usual), takes_other));
  return std::move(taken);
}

Reading Readings::unless_filter_shows(Reading usual, Reading other) const {
  const bool is_shown =
      expected_.filter_may_hold && contrast_of(usual, other).proves_second() && !keys_of(other).has_bad_rows;
  return is_shown ? std::move(other) : std::move(usual);
}

Message Readings::setting_for(const Reading& reading, const Reading& other) const {
  const char delimiter = reading.delimiter();
  if (delimiter == other.delimiter() && reading.sniffed.is_table == other.sniffed.is_table)
    return setting::kQuotes(name_of(reading.quotes(), kQuotesNames));
  if (delimiter == kNoDelimiter && !expected_.wants_columns && !reading.sniffed.is_table)
    return setting::kLines;
  return setting::kDelimiter(delimiter_name(delimiter));
}

Reading with_rows_quoted(Reading reading, Quotes quotes) {
  reading.sniffed.dialect.quotes = quotes;
  return reading;
}

}  // namespace bloomtool
