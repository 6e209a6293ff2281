#include "arrow_helper/copy.h"

#include <arrow/array/builder_binary.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/compute/api_vector.h>
#include <arrow/datum.h>

#include <algorithm>

namespace bloomtool::helper {
namespace {

constexpr std::int64_t kRowGroupBytes = 32 << 20;

template <typename Number>
std::vector<Number> numbers_in(std::string_view word) {
  std::vector<Number> numbers(word.size() / sizeof(Number));
  word.copy(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(Number));
  return numbers;
}

// An empty value is a null.
std::shared_ptr<arrow::Array> take_text_column(arrow_protocol::Words& request) {
  const auto offsets = numbers_in<std::uint32_t>(request.next());
  const std::string_view bytes = request.next();
  arrow::StringBuilder column;
  for (std::size_t row = 0; row + 1 < offsets.size(); ++row) {
    const std::string_view value = bytes.substr(offsets[row], offsets[row + 1] - offsets[row]);
    check(value.empty() ? column.AppendNull() : column.Append(value));
  }
  return value_of(column.Finish());
}

}  // namespace

Copy::Copy(std::shared_ptr<arrow::io::OutputStream> file, const Input& first, arrow_protocol::Words request)
    : input_schema_(first.schema), schema_(first.schema) {
  while (!request.rest.empty())
    schema_ = value_of(
        schema_->AddField(schema_->num_fields(), arrow::field(std::string(request.next()), arrow::utf8())));
  parquet::ArrowWriterProperties::Builder columns;
  columns.store_schema();
  if (first.has_int96) columns.enable_deprecated_int96_timestamps();
  writer_ = value_of(parquet::arrow::FileWriter::Open(
      *schema_, arrow::default_memory_pool(), std::move(file),
      parquet::WriterProperties::Builder().compression(arrow::Compression::SNAPPY)->build(),
      columns.build()));
}

void Copy::copy(const std::shared_ptr<Input>& input, arrow_protocol::Words request) {
  const auto block = static_cast<int>(request.next_number());
  if (!input->schema->Equals(*input_schema_))
    throw std::runtime_error(
        "its columns differ from those of the first input, and one Parquet file has one schema");
  if (input != input_ || block != block_) {
    next_ = input->read_whole(block);
    input_ = input;
    block_ = block;
    end_ = 0;
  }
  const std::vector<std::int64_t> rows = numbers_in<std::int64_t>(request.next());
  arrow::ArrayVector added;
  while (!request.rest.empty()) added.push_back(take_text_column(request));
  for (auto from = rows.begin(); from != rows.end();) {
    while (*from >= end_) {
      batch_ = next_();
      if (!batch_) throw std::runtime_error("it has fewer rows than it had");
      end_ += batch_->num_rows();
    }
    const auto to = std::lower_bound(from, rows.end(), end_);
    arrow::ArrayVector columns = taken({from, to})->columns();
    for (const auto& column : added) columns.push_back(column->Slice(from - rows.begin(), to - from));
    write(*arrow::RecordBatch::Make(schema_, to - from, std::move(columns)));
    from = to;
  }
}

std::shared_ptr<arrow::RecordBatch> Copy::taken(std::span<const std::int64_t> rows) const {
  const std::int64_t start = end_ - batch_->num_rows();
  arrow::Int64Builder places;
  for (const std::int64_t row : rows) check(places.Append(row - start));
  const arrow::Result<arrow::Datum> chosen = arrow::compute::Take(batch_, value_of(places.Finish()));
  if (!chosen.status().IsNotImplemented()) return value_of(chosen).record_batch();
  arrow::RecordBatchVector single_rows;
  for (const std::int64_t row : rows) single_rows.push_back(batch_->Slice(row - start, 1));
  return value_of(arrow::ConcatenateRecordBatches(single_rows));
}

void Copy::write(const arrow::RecordBatch& batch) {
  if (row_group_bytes_ >= kRowGroupBytes) {
    check(writer_->NewBufferedRowGroup());
    row_group_bytes_ = 0;
  }
  check(writer_->WriteRecordBatch(batch));
  // By its share of the batch that was read, since a view keeps all of that.
  row_group_bytes_ +=
      std::min(bytes_of(batch.column_data()),
               bytes_of(batch_->column_data()) * batch.num_rows() / batch_->num_rows() * 2 + 1);
}

}  // namespace bloomtool::helper
