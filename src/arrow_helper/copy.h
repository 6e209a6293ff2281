#pragma once

#include <parquet/arrow/writer.h>

#include <memory>
#include <span>

#include "arrow_helper/input.h"
#include "input/arrow/protocol.h"

namespace bloomtool::helper {

// Writes chosen rows of the inputs as Parquet. The words are the rest of the requests `create` and `copy`.
class Copy {
 public:
  Copy(std::shared_ptr<arrow::io::OutputStream> file, const Input& first, arrow_protocol::Words request);

  void copy(const std::shared_ptr<Input>& input, arrow_protocol::Words request);
  void close() { check(writer_->Close()); }

 private:
  std::shared_ptr<arrow::RecordBatch> taken(std::span<const std::int64_t> rows) const;
  void write(const arrow::RecordBatch& batch);

  std::shared_ptr<arrow::Schema> input_schema_;
  std::shared_ptr<arrow::Schema> schema_;
  std::unique_ptr<parquet::arrow::FileWriter> writer_;
  std::int64_t row_group_bytes_ = 0;

  // Where the reading stands.
  std::shared_ptr<Input> input_;
  int block_ = 0;
  NextBatch next_;
  std::shared_ptr<arrow::RecordBatch> batch_;
  std::int64_t end_ = 0;  // of that batch, in its block
};

}  // namespace bloomtool::helper
