#pragma once

#include <optional>
#include <string>

#include "input/byte_source.h"
#include "input/row_splitter.h"
#include "input/sniffer.h"
#include "input/text_source.h"

namespace bloomtool {

// An open input whose dialect is known. Its source stands at the first row of data.
struct Table {
  // With `is_live`, a pause in a pipe ends the look at its first rows, so that answers need not wait.
  Table(const InputSpec& spec, const Expectation& expected, bool is_live);

  // Starts again from the top, taking each line as a key.
  void read_as_lines();
  // For a header that only another table could show to be one.
  void take_first_row_as_header();
  // The column with that name or 1-based number. Throws, listing the columns, if there is none.
  std::size_t column(std::string_view name_or_number, std::string_view option) const;
  std::optional<std::size_t> column_named(std::string_view name) const;
  std::string column_list() const;
  // For a person: compression, encoding, delimiter and header.
  std::string description() const;

  ReadOptions options;
  ByteSource source;
  TextForm form;
  Sniffed sniffed;
  RowFormat format;
  std::string above_header;  // title rows and the like
  std::string raw_header;
  std::uint64_t first_line = 1;  // of the data

  std::size_t key_column = 0;
  std::optional<std::size_t> group_column;

 private:
  void adopt(std::string_view sample, char newline, const Expectation& expected);
  void adopt_settled(const SettledDialect& settled);

  std::uint64_t skipped_lines_ = 0;
};

}  // namespace bloomtool
