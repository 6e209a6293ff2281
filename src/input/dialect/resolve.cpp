#include "input/dialect/resolve.h"

#include "base/text.h"
#include "base/utf8.h"
#include "input/dialect/readings.h"

namespace bloomtool {
namespace {

class Resolver : public Readings {
 public:
  using Readings::Readings;

  Sniffed resolve() const {
    Sniffed result =
        settle_quotes(*this, expected_.lines ? read(given_, true) : settle_header(settle_delimiter(*this)))
            .sniffed;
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
                                              precedent_.origin() != KeyOrigin::column);
    Reading recorded = read(given_, is_lines);
    if (given_.header == HeaderRow::present && !is_lines) {
      // The header may lie under title lines.
      TableSpec searching = given_;
      searching.header = HeaderRow::detect;
      if (!shows_the_key(read(searching))) searching.quotes = Quotes::detect;
      if (const Reading found = read(searching); shows_the_key(found))
        recorded = with_rows_quoted(found, recorded.quotes());
    }
    recorded.sniffed.doubts.clear();
    if (given_.delimiter == kNoDelimiter || recorded.sniffed.columns > 1 || shows_the_key(recorded))
      return recorded.sniffed;
    given_.forget_dialect();
    const std::optional<Reading> anew = try_read(given_);
    return anew && shows_the_key(*anew) && anew->sniffed.columns > 1 ? anew->sniffed : recorded.sniffed;
  }

 private:
  // A row that only looks like a header may be the first of a split that has none.
  Reading settle_header(Reading reading) const {
    const Sniffed& sniffed = reading.sniffed;
    const bool has_precedent = precedent_.origin() == KeyOrigin::column || precedent_.had_headerless_table();
    // Even IMDb's name above IMDb's ids may be a key, if the filter holds it.
    const bool may_be_held = sniffed.header_proof == HeaderProof::named && expected_.filter_may_hold &&
                             expected_.key.name.empty() && given_.header == HeaderRow::detect &&
                             given_.key_column.empty() && given_.group_column.empty() &&
                             precedent_.had_headerless_table();
    if ((sniffed.header_proof != HeaderProof::guessed && !may_be_held) || !has_precedent ||
        !takes_stored_column() || expected_.needs_numbers)
      return reading;
    TableSpec headerless = reading.options;
    headerless.delimiter = reading.delimiter();
    headerless.header = HeaderRow::absent;
    Reading data = read(headerless);
    const std::vector<std::string> keys = keys_of(settle_quotes(*this, data)).keys;
    if (keys.empty()) return reading;
    if (expected_.filter_may_hold) return expected_.filter_may_hold(keys[0]) ? data : reading;
    if (precedent_.had_headerless_table() && expected_.key.name.empty()) {
      data.sniffed.doubts.push_back(Message(
          "its first row looks like a header, but the rows so far had none, so {} is a key; {} leaves it out",
          excerpt(keys[0]), setting::kHeader));
      return data;
    }
    reading.sniffed.doubts.push_back(
        Message("its first row is taken for a header by its look alone, so {} is no key; {} makes it one",
                excerpt(keys[0]), setting::kNoHeader));
    return reading;
  }
};

}  // namespace

Sniffed resolve_dialect(const TextSample& sample, const InputSpec& input, const Expectation& expected,
                        const Precedent& precedent) {
  if (!input.is_record) return Resolver(sample, input.options, expected, precedent).resolve();
  return Resolver(sample, input.options, expected, precedent.without_dialects()).replay();
}

}  // namespace bloomtool
