#pragma once

#include "input/table/table.h"

namespace bloomtool {

// Delimited text, or a list with one key a line. Its spec is resolved on construction.
class DelimitedTable : public Table {
 public:
  explicit DelimitedTable(TableInput& input);

  std::unique_ptr<RowReader> make_reader() const override;
  Message description() const override;

  // For a header that only another table could show to be one. REQUIRES: nothing has been read.
  void take_first_row_as_header();

 private:
  std::string first_row_;  // as it is written
};

}  // namespace bloomtool
