#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>

#include "input/bytes/byte_source.h"
#include "input/bytes/text_form.h"
#include "input/dialect/precedent.h"
#include "input/dialect/sniffer.h"
#include "input/text/row_splitter.h"

namespace bloomtool {

// What became of the quotes in the keys and groups of an input whose start did not show whether it quotes.
struct QuotesMet {
  std::atomic<bool> dropped = false;
  std::atomic<bool> kept = false;   // around a whole value
  std::atomic<bool> stray = false;  // where no program would have left one
};

// An open input whose dialect is settled. Its source stands at the first row of data.
struct Table {
  // With `is_live`, a pause in a pipe ends the look at its first rows, so that answers need not wait.
  Table(ByteSource bytes, const InputSpec& spec, const Expectation& expected, const Precedent& precedent,
        bool is_live);

  // For a header that only another table could show to be one.
  void take_first_row_as_header();
  // The column with that name or 1-based number. If there is none it throws, listing the columns and naming
  // `chooser`.
  std::size_t column(std::string_view name_or_number, const Message& chooser) const;
  std::optional<std::size_t> column_named(std::string_view name) const;
  std::string column_list() const;
  // For a person: compression, encoding, delimiter and header.
  Message description() const;
  // `options`, with what was settled in the place of what was left open.
  ReadOptions record() const;
  // How to read a split of this input without looking at it: its start, or lines from further on.
  ReadOptions options_for_split(bool is_start) const;

  ReadOptions options;
  ByteSource source;
  TextForm form;
  // Of keys and groups that are not valid UTF-8, in an input whose start was.
  std::optional<Encoding> stray_encoding;
  bool is_encoding_open = false;  // its start hardly left ASCII, so even valid UTF-8 may be in that encoding
  Sniffed sniffed;
  RowFormat format;
  std::string raw_header;
  std::uint64_t first_line = 1;  // of the data

  std::size_t key_column = 0;
  std::optional<std::size_t> group_column;
  std::shared_ptr<QuotesMet> quotes_met = std::make_shared<QuotesMet>();

 private:
  Sniffed resolve(const TextSample& sample, const InputSpec& spec, const Expectation& expected,
                  const Precedent& precedent);
  void adopt(const TextSample& sample);
  void adopt_settled(const SettledDialect& settled);
};

}  // namespace bloomtool
