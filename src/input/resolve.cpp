#include "input/resolve.h"

#include <algorithm>
#include <exception>

#include "base/error.h"
#include "base/utf8.h"
#include "input/delimiter_guess.h"
#include "input/key_contrast.h"

namespace bloomtool {
namespace {

// One way to read the sample, and the options that give it.
struct Reading {
  ReadOptions options;
  bool is_lines = false;
  Sniffed sniffed;

  char delimiter() const { return sniffed.dialect.delimiter; }
  Quotes quotes() const { return sniffed.dialect.quotes; }
};

// Whether the filter's keys may overturn the usual choice between two readings.
enum class Appeal : std::uint8_t { none, to_filter };

class Resolver {
 public:
  Resolver(const TextSample& sample, ReadOptions given, const Expectation& expected,
           const Precedent& precedent)
      : sample_(sample), given_(std::move(given)), expected_(expected), precedent_(precedent) {}

  Sniffed resolve() const {
    Sniffed result =
        settle_quotes(expected_.lines ? read(given_, true) : settle_header(settle_delimiter())).sniffed;
    const bool is_by_default =
        result.is_table ? !precedent_.quotes_beside(result.dialect.delimiter).empty() : !expected_.lines;
    result.keeps_quotes_by_default = is_by_default && given_.quotes == Quotes::detect &&
                                     result.dialect.quotes == Quotes::none && result.doubts.empty();
    return result;
  }

  // `given_` is this input's own record, which holds unless the file has been saved anew in another dialect.
  Sniffed replay() {
    if (!given_.delimiter) return resolve();
    const bool is_lines = expected_.lines || (given_.delimiter == kNoDelimiter && !expected_.wants_columns &&
                                              precedent_.source() != KeySource::column);
    Reading recorded = read(given_, is_lines);
    if (given_.header == HeaderRow::present && !is_lines) {
      // The header may lie under title lines.
      ReadOptions searching = given_;
      searching.header = HeaderRow::detect;
      if (!shows_the_key(read(searching))) searching.quotes = Quotes::detect;
      if (const Reading found = read(searching); shows_the_key(found))
        recorded = with_rows_quoted(found, recorded.quotes());
    }
    recorded.sniffed.doubts.clear();
    if (given_.delimiter == kNoDelimiter || recorded.sniffed.columns > 1 || shows_the_key(recorded))
      return recorded.sniffed;
    given_.delimiter.reset();
    given_.header = HeaderRow::detect;
    given_.quotes = Quotes::detect;
    const std::optional<Reading> anew = try_read(given_);
    return anew && shows_the_key(*anew) && anew->sniffed.columns > 1 ? anew->sniffed : recorded.sniffed;
  }

 private:
  Reading read(const ReadOptions& options, bool is_lines = false) const {
    Expectation expected = expected_;
    expected.lines = is_lines;
    return {options, is_lines, sniff(sample_, options, expected)};
  }

  std::optional<Reading> try_read(const ReadOptions& options) const {
    try {
      return read(options);
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  // With the quotes that went with that delimiter, unless only the usual ones reveal the key or make a table.
  Reading read_with(char delimiter) const {
    ReadOptions options = given_;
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

  Reading requoted(const Reading& reading, Quotes quotes) const {
    if (quotes == reading.quotes()) return reading;
    ReadOptions options = reading.options;
    options.delimiter = reading.delimiter();
    options.quotes = quotes;
    if (reading.sniffed.header_proof == HeaderProof::none) options.header = HeaderRow::absent;
    Reading result = read(options, reading.is_lines);
    result.sniffed.dialect.quotes = quotes;  // as an option, `detect` would guess again
    result.sniffed.doubts = reading.sniffed.doubts;
    return result;
  }

  // A header may be in quotes above rows whose quotes are text.
  static Reading with_rows_quoted(Reading reading, Quotes quotes) {
    reading.sniffed.dialect.quotes = quotes;
    return reading;
  }

  Reading with_guessed_quotes(const Reading& reading) const {
    if (reading.options.quotes == Quotes::detect || shows_the_key(reading)) return reading;
    ReadOptions options = reading.options;
    options.quotes = Quotes::detect;
    Reading result = read(options, reading.is_lines);
    result.sniffed.doubts = reading.sniffed.doubts;
    return result;
  }

  SampledKeys keys_of(const Reading& reading) const { return {sample_, reading.sniffed, expected_.key}; }

  KeyContrast contrast_of(const Reading& first, const Reading& second) const {
    return {keys_of(first).keys, keys_of(second).keys, sample_, expected_};
  }

  bool filter_holds_all_of(const Reading& reading) const {
    return expected_.filter_may_hold &&
           KeyContrast(keys_of(reading).keys, {}, sample_, expected_).settles_for_first();
  }

  // The proof that a reading can have: a header with a name that is needed, or IMDb's ids where the key is.
  bool shows_the_key(const Reading& reading) const {
    const Sniffed& sniffed = reading.sniffed;
    const std::size_t column = likely_key_column(sniffed, expected_.key);
    return sniffed.header_proof == HeaderProof::named ||
           (column < sniffed.holds_imdb_ids.size() && sniffed.holds_imdb_ids[column]);
  }

  // Otherwise the user has chosen another column, and so the input is another kind of table.
  bool takes_stored_column() const {
    const Column& stored = precedent_.key();
    if (precedent_.source() != KeySource::column) return precedent_.source() == KeySource::undecided;
    return expected_.key.number == stored.number ||
           (!stored.name.empty() && same_column_name(expected_.key.name, stored.name));
  }

  // The option that chooses `reading` over `other`.
  std::string option_for(const Reading& reading, const Reading& other) const {
    const char delimiter = reading.delimiter();
    if (delimiter == other.delimiter() && reading.sniffed.is_table == other.sniffed.is_table)
      return text("--quotes {}", name_of(reading.quotes(), kQuotesNames));
    if (delimiter == kNoDelimiter && !expected_.wants_columns && !reading.sniffed.is_table) return "--lines";
    return "--delimiter " + delimiter_name(delimiter);
  }

  // Takes the usual reading, with a doubt if the other gives different keys and the filter does not dispel
  // it.
  Reading prefer(Reading usual, Reading other, Appeal appeal) const {
    const KeyContrast contrast = contrast_of(usual, other);
    if (contrast.settles_for_first()) return usual;
    const bool takes_other = appeal == Appeal::to_filter && contrast.favours_second();
    if (takes_other && contrast.proves_second()) return other;
    Reading& taken = takes_other ? other : usual;
    taken.sniffed.doubts.push_back(
        contrast.describe(option_for(usual, other), option_for(other, usual), takes_other));
    return std::move(taken);
  }

  // Takes the other reading only if the filter holds all its keys, and so needs no word.
  Reading unless_filter_shows(Reading usual, Reading other) const {
    const bool is_shown = expected_.filter_may_hold && contrast_of(usual, other).proves_second() &&
                          !keys_of(other).has_bad_rows;
    return is_shown ? std::move(other) : std::move(usual);
  }

  Reading settle_delimiter() const {
    if (precedent_.source() == KeySource::list && !expected_.wants_columns)
      return settle_after_a_list(try_read(given_));
    if (given_.delimiter) return read_with(*given_.delimiter);
    if (precedent_.delimiters().empty()) return read(given_);
    const std::optional<Reading> guess = try_read(given_);
    std::vector<Reading> stored;
    for (const char delimiter : precedent_.delimiters()) stored.push_back(read_with(delimiter));
    if (const Reading* named = highest_named_header(stored, guess)) return *named;
    // Without that proof, the likeliest reading must stand up to every other that the sample allows.
    Reading reading = likeliest(stored, guess);
    const char first_choice = reading.delimiter();
    for (const Reading& rival : stored) {
      const bool splits = rival.delimiter() != kNoDelimiter && rows_of(rival).share_split() > 0;
      if (rival.delimiter() == first_choice || !splits) continue;
      // A few delimiters in a proven table are text.
      if (fits(rival) || !(shows_the_key(reading) || reading.sniffed.columns > 1))
        reading = prefer(reading, rival, Appeal::to_filter);
    }
    if (guess && guess->sniffed.columns > 1 && guess->delimiter() != first_choice)
      reading = prefer(reading, *guess, Appeal::to_filter);
    if (first_choice == kNoDelimiter) return reading;
    // Any table could be a list, but that is worth a word only if no such table came before.
    const bool is_new_kind =
        !precedent_.has_delimiter(first_choice) && takes_stored_column() &&
        (had_one_column() || !(first_choice == '\t' || shows_the_key(reading) || expected_.wants_columns));
    return is_new_kind ? prefer(reading, read_with(kNoDelimiter), Appeal::to_filter)
                       : unless_filter_shows(reading, read_with(kNoDelimiter));
  }

  // A value further down may equal the key's name too. At the same height a stored delimiter comes first.
  const Reading* highest_named_header(const std::vector<Reading>& stored,
                                      const std::optional<Reading>& guess) const {
    const Reading* best = nullptr;
    const auto consider = [&](const Reading& reading) {
      const Sniffed& sniffed = reading.sniffed;
      const bool is_named = sniffed.header_proof == HeaderProof::named &&
                            (sniffed.columns > 1 || !keys_of(reading).has_bad_rows);
      if (is_named && (best == nullptr || sniffed.header_start < best->sniffed.header_start)) best = &reading;
    };
    std::for_each(stored.begin(), stored.end(), consider);
    if (guess) consider(*guess);
    return best;
  }

  Reading likeliest(const std::vector<Reading>& stored, const std::optional<Reading>& guess) const {
    if (guess && guess->sniffed.declares_delimiter) return *guess;
    for (const Reading& reading : stored) {
      if (fits(reading) && !(guess && beats_stored(*guess, reading))) return reading;
    }
    // New keys follow the old; a lookup can let the filter decide.
    const bool stays_whole =
        had_one_column() && (!guess || (precedent_.key().name.empty() && !expected_.filter_may_hold));
    if (stays_whole || (!guess && filter_holds_all_of(read_with(kNoDelimiter))))
      return read_with(kNoDelimiter);
    return guess ? *guess : read(given_);  // which refuses
  }

  bool beats_stored(const Reading& guess, const Reading& stored) const {
    if (guess.delimiter() == stored.delimiter() || shows_the_key(stored)) return false;
    if (keys_of(guess).has_bad_rows && !keys_of(stored).has_bad_rows) return false;
    const bool is_table = guess.sniffed.columns > 1;
    if (is_table && (!takes_stored_column() || (shows_the_key(guess) && !expected_.key.name.empty())))
      return true;
    if (is_table && is_text_beside(sample_, stored.delimiter(), guess.delimiter())) return true;
    // A table with a bad row or two is no list: reading it as the table stops at them.
    const bool is_mostly_sound = !is_table && rows_of(stored).share_split() >= kNearlyAll;
    return keys_of(stored).has_bad_rows && !keys_of(guess).has_bad_rows && !given_.skip_bad_rows &&
           !is_mostly_sound;
  }

  bool had_one_column() const {
    return precedent_.delimiters()[0] == kNoDelimiter && precedent_.key().number <= 1 &&
           takes_stored_column();
  }

  SampleRows rows_of(const Reading& reading) const {
    return {sample_.text.substr(reading.sniffed.header_start), reading.sniffed.dialect};
  }

  bool fits(const Reading& reading) const {
    const SampleRows rows = rows_of(reading);
    // Without the header that the key's name needs, only a regular table is taken for one.
    const bool lacks_name = expected_.key.number > 0 && !expected_.key.name.empty() &&
                            given_.header != HeaderRow::absent && !precedent_.has_names_by_look();
    return lacks_name ? rows.usual_width() > 1 && rows.usual_share() >= kNearlyAll : rows.share_split() > 0.5;
  }

  // The keys so far are whole lines, and so are these unless they are rows with IMDb's ids.
  Reading settle_after_a_list(const std::optional<Reading>& guess) const {
    Reading lines = read(given_, true);
    if (guess && guess->sniffed.is_table) {
      const Sniffed& table = guess->sniffed;
      const bool has_ids = table.imdb_id_column || table.first_named(kImdbKey);
      if (has_ids && (shows_the_key(*guess) || expected_.filter_may_hold))
        return unless_filter_shows(*guess, lines);
    }
    const bool is_table = !guess || guess->sniffed.columns > 1;
    if (is_table && !filter_holds_all_of(lines)) {
      lines.sniffed.doubts.emplace_back(
          "it looks like a table, but the keys so far are whole lines, and so are these; --key chooses a "
          "column");
    }
    return lines;
  }

  // A row that only looks like a header may be the first of a piece that has none.
  Reading settle_header(Reading reading) const {
    const Sniffed& sniffed = reading.sniffed;
    const bool has_precedent = precedent_.source() == KeySource::column || precedent_.had_headerless_table();
    // Even IMDb's name above IMDb's ids may be a key, if the filter holds it.
    const bool may_be_held = sniffed.header_proof == HeaderProof::named && expected_.filter_may_hold &&
                             expected_.key.name.empty() && given_.header == HeaderRow::detect &&
                             given_.key_column.empty() && given_.group_column.empty() &&
                             precedent_.had_headerless_table();
    if ((sniffed.header_proof != HeaderProof::guessed && !may_be_held) || !has_precedent ||
        !takes_stored_column() || expected_.needs_numbers)
      return reading;
    ReadOptions headerless = reading.options;
    headerless.delimiter = reading.delimiter();
    headerless.header = HeaderRow::absent;
    Reading data = read(headerless);
    const std::vector<std::string> keys = keys_of(settle_quotes(data)).keys;
    if (keys.empty()) return reading;
    if (expected_.filter_may_hold) return expected_.filter_may_hold(keys[0]) ? data : reading;
    if (precedent_.had_headerless_table() && expected_.key.name.empty()) {
      data.sniffed.doubts.push_back(
          text("its first row looks like a header, but the rows so far had none, so {} is a key; --header "
               "leaves it out",
               excerpt(keys[0])));
      return data;
    }
    reading.sniffed.doubts.push_back(text(
        "its first row is taken for a header by its look alone, so {} is no key; --no-header makes it one",
        excerpt(keys[0])));
    return reading;
  }

  Reading settle_quotes(Reading reading) const {
    if (given_.quotes != Quotes::detect) return reading;
    const std::vector<Quotes> stored = precedent_.quotes_beside(reading.delimiter());
    if (sample_.text.find('"') == std::string_view::npos)
      return stored.empty() ? reading : requoted(reading, stored[0]);
    reading = stored.empty() ? settle_unknown_quotes(reading)
                             : settle_stored_quotes(with_guessed_quotes(reading), stored);
    if (reading.delimiter() != kNoDelimiter || expected_.lines) return reading;
    // A CSV of one column looks like a list.
    const Reading csv = requoted(reading, Quotes::csv);
    return keys_of(csv).has_bad_rows || !reading.sniffed.doubts.empty() ? reading
                                                                        : prefer(reading, csv, Appeal::none);
  }

  Reading settle_stored_quotes(const Reading& guess, const std::vector<Quotes>& stored) const {
    Reading reading = requoted(guess, stored[0]);
    if (shows_the_key(guess) && !shows_the_key(reading))
      return unless_filter_shows(guess, with_rows_quoted(guess, stored[0]));
    if (keys_of(reading).has_bad_rows && !keys_of(guess).has_bad_rows && !given_.skip_bad_rows)
      return prefer(guess, reading, Appeal::to_filter);
    for (std::size_t i = 1; i < stored.size(); ++i)
      reading = prefer(reading, requoted(guess, stored[i]), Appeal::to_filter);
    if (stored.size() > 1 || !guess.sniffed.is_table || keys_of(guess).has_bad_rows) return reading;
    // Only beside tabs may the stored way itself have been a guess.
    return prefer(reading, guess, guess.delimiter() == '\t' ? Appeal::to_filter : Appeal::none);
  }

  Reading settle_unknown_quotes(const Reading& guess) const {
    // A list of keys is never unquoted unasked.
    if (expected_.lines || guess.is_lines) return guess;
    const bool is_line_bound = guess.delimiter() == '\t' || guess.delimiter() == kNoDelimiter;
    Reading reading = guess;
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

  const TextSample& sample_;
  ReadOptions given_;
  const Expectation& expected_;
  const Precedent& precedent_;
};

}  // namespace

Sniffed resolve_dialect(const TextSample& sample, const InputSpec& input, const Expectation& expected,
                        const Precedent& precedent) {
  if (!input.is_record) return Resolver(sample, input.options, expected, precedent).resolve();
  return Resolver(sample, input.options, expected, precedent.without_dialects()).replay();
}

}  // namespace bloomtool
