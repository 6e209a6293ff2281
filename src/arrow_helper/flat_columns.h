#pragma once

// A quicker way for the usual keys and groups: columns of text or numbers that are not nested. Arrow's own
// reader makes a call for each string, and new buffers for each batch.

#include <parquet/file_reader.h>

#include <memory>
#include <vector>

#include "arrow_helper/input.h"

namespace bloomtool::helper {

class FlatColumn;

class FlatColumns {
 public:
  // Null unless all those leaves are such columns.
  static std::shared_ptr<FlatColumns> of(parquet::ParquetFileReader& file, const arrow::Schema& schema,
                                         int block, const std::vector<int>& leaves);

  // Up to that many rows, or null at the end. The batch is valid until the next call.
  std::shared_ptr<arrow::RecordBatch> next(std::int64_t most_rows);

 private:
  std::shared_ptr<parquet::RowGroupReader> row_group_;
  std::shared_ptr<arrow::Schema> schema_;
  std::vector<std::shared_ptr<FlatColumn>> columns_;
  std::int64_t rows_left_ = 0;
};

}  // namespace bloomtool::helper
