#pragma once

#include <optional>
#include <string>

#include "input/dialect/key_contrast.h"
#include "input/dialect/precedent.h"
#include "input/dialect/sniffer.h"

namespace bloomtool {

// One way to read the sample, and the options that give it.
struct Reading {
  TableSpec options;
  bool is_lines = false;
  Sniffed sniffed;

  char delimiter() const { return sniffed.dialect.delimiter; }
  Quotes quotes() const { return sniffed.dialect.quotes; }
};

// Whether the filter's keys may overturn the usual choice between two readings.
enum class Appeal : std::uint8_t { none, to_filter };

// Makes the readings of one sample, and chooses between two. The steps of resolve_dialect build on it.
class Readings {
 public:
  Readings(const TextSample& sample, TableSpec given, const Expectation& expected, const Precedent& precedent)
      : sample_(sample), given_(std::move(given)), expected_(expected), precedent_(precedent) {}

 protected:
  Reading read(const TableSpec& options, bool is_lines = false) const;
  std::optional<Reading> try_read(const TableSpec& options) const;
  // With the quotes that went with that delimiter, unless only the usual ones reveal the key or make a table.
  Reading read_with(char delimiter) const;
  Reading requoted(const Reading& reading, Quotes quotes) const;
  SampledKeys keys_of(const Reading& reading) const;
  KeyContrast contrast_of(const Reading& first, const Reading& second) const;
  bool filter_holds_all_of(const Reading& reading) const;
  // The proof that a reading can have: a header with a name that is needed, or IMDb's ids where the key is.
  bool shows_the_key(const Reading& reading) const;
  // Otherwise the user has chosen another column, and so the input is another kind of table.
  bool takes_stored_column() const;
  // Takes the usual reading, with a doubt if the other gives different keys and the filter does not decide.
  Reading prefer(Reading usual, Reading other, Appeal appeal) const;
  // Takes the other reading only if the filter holds all its keys, and so needs no word.
  Reading unless_filter_shows(Reading usual, Reading other) const;

  const TextSample& sample_;
  TableSpec given_;
  const Expectation& expected_;
  const Precedent& precedent_;

 private:
  // The setting that chooses `reading` over `other`.
  Message setting_for(const Reading& reading, const Reading& other) const;
};

// The steps, in their order. The header is settled between them.
Reading settle_delimiter(const Readings& readings);
Reading settle_quotes(const Readings& readings, const Reading& reading);

// A header may be in quotes above rows whose quotes are text.
Reading with_rows_quoted(Reading reading, Quotes quotes);

}  // namespace bloomtool
