#pragma once

#include "input/table/table.h"

namespace bloomtool {

// Delimited text, or a list with one key a line. Its dialect is settled on construction.
class DelimitedTable : public Table {
 public:
  explicit DelimitedTable(Opening& input);

  std::unique_ptr<RowReader> make_reader() const override;
  Message description() const override;
  TableSpec record() const override;
  Message advice_for(std::string_view rows) const override;
  std::optional<TableSpec> options_for_split(bool is_start) const override;

  // For a header that only another table could show to be one.
  void take_first_row_as_header();

 private:
  void settle_encoding(Opening& input);
  Sniffed resolve(const TextSample& sample, Opening& input) const;
  void add_doubts(const TextSample& sample, Opening& input);
  void adopt(Opening& input);
  void adopt_settled(const SettledDialect& settled, Opening& input);

  Message encoding_doubt_;
};

}  // namespace bloomtool
