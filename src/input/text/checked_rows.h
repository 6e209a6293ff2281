#pragma once

#include <optional>

#include "input/text/row_splitter.h"

namespace bloomtool {

// Stops at the first row that shows the text to be something else than its spec says: a line of a list that
// is more than a key, or a header that comes again in another order. Each row is judged alone, so the verdict
// is the same anywhere in the input.
class CheckedRows : public RowSplitter {
 public:
  CheckedRows(const RowFormat& format, const TableSpec& spec) : RowSplitter(format), spec_(spec) {}

  const RowBatch* next() override;

 private:
  bool may_have_suspect(const RowBatch& batch) const;
  void check(const RowBatch& batch, std::size_t row) const;
  void check_quotes_close(std::string_view line, std::uint64_t number) const;
  void check_list_line(std::string_view line, std::uint64_t number) const;

  const TableSpec& spec_;
  RowBatch sound_;  // the rows before the one that fails
  std::exception_ptr failure_;
};

}  // namespace bloomtool
