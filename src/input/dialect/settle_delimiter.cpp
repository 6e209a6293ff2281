#include <algorithm>

#include "input/dialect/delimiter_guess.h"
#include "input/dialect/readings.h"

namespace bloomtool {
namespace {

class DelimiterChoice : public Readings {
 public:
  explicit DelimiterChoice(const Readings& readings) : Readings(readings) {}

  Reading settle() const {
    if (precedent_.origin() == KeyOrigin::list && !expected_.wants_columns)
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

 private:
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
    const bool is_guess_sound = !keys_of(guess).has_bad_rows;
    const bool is_stored_sound = !keys_of(stored).has_bad_rows;
    if (is_stored_sound && !is_guess_sound) return false;
    const bool is_table = guess.sniffed.columns > 1;
    if (is_table && (!takes_stored_column() || (shows_the_key(guess) && !expected_.key.name.empty())))
      return true;
    if (is_table && is_text_beside(sample_, stored.delimiter(), guess.delimiter())) return true;
    // A table with a bad row or two is no list: reading it as the table stops at them.
    const bool is_mostly_sound = !is_table && rows_of(stored).share_split() >= kNearlyAll;
    return is_guess_sound && !is_stored_sound && !given_.skip_bad_rows && !is_mostly_sound;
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
    return lacks_name ? rows.are_regular() : rows.share_split() > 0.5;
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
      lines.sniffed.doubts.push_back(
          {"it looks like a table, but its whole lines are taken, as the keys so far were; {} chooses a "
           "column",
           setting::kKey});
    }
    return lines;
  }
};

}  // namespace

Reading settle_delimiter(const Readings& readings) { return DelimiterChoice(readings).settle(); }

}  // namespace bloomtool
