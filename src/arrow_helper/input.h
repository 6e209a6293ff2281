#pragma once

#include <arrow/record_batch.h>

#include <functional>
#include <memory>
#include <vector>

namespace bloomtool::helper {

// Gives null at the end.
using NextBatch = std::function<std::shared_ptr<arrow::RecordBatch>()>;

class Input {
 public:
  virtual ~Input() = default;

  // No columns means all of them. The result must not outlive this, and with columns a batch lasts only until
  // the next.
  virtual NextBatch read(int block, const std::vector<int>& columns) = 0;

  std::shared_ptr<arrow::Schema> schema;
  std::vector<std::int64_t> block_rows;
  std::int64_t data_end = 0;
  bool has_int96 = false;  // Spark's timestamps
};

// These take the descriptor.
std::shared_ptr<Input> open_parquet(int descriptor);
std::shared_ptr<Input> open_arrow(int descriptor);

// Without its dictionaries, which batches share.
std::int64_t bytes_of(const arrow::RecordBatch& batch);

}  // namespace bloomtool::helper
