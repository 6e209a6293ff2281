#include "arrow_helper/copy.h"

#include <arrow/array/builder_binary.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/compute/api_vector.h>
#include <arrow/datum.h>

#include <algorithm>
#include <cstring>

#include "arrow_helper/channel.h"

namespace bloomtool::helper {
namespace {

constexpr std::int64_t kRowGroupBytes = 32 << 20;

template <typename Number>
std::vector<Number> take_numbers(std::string_view& data, std::size_t count) {
  if (count > data.size() / sizeof(Number)) throw std::runtime_error("the request is cut short");
  std::vector<Number> numbers(count);
  std::memcpy(numbers.data(), data.data(), count * sizeof(Number));
  data.remove_prefix(count * sizeof(Number));
  return numbers;
}

// An empty value is a null.
std::shared_ptr<arrow::Array> take_text_column(std::string_view& data, std::size_t count) {
  const std::vector<std::uint32_t> offsets = take_numbers<std::uint32_t>(data, count + 1);
  arrow::StringBuilder column;
  for (std::size_t row = 0; row < count; ++row) {
    const std::string_view value = data.substr(offsets[row], offsets[row + 1] - offsets[row]);
    check(value.empty() ? column.AppendNull() : column.Append(value));
  }
  data = data.substr(offsets.back());
  return value_of(column.Finish());
}

}  // namespace

Copy::Copy(int descriptor, const Input& first, std::string_view added_names)
    : input_schema_(first.schema), schema_(first.schema) {
  for (std::size_t end = 0; (end = added_names.find('\0')) != std::string_view::npos;
       added_names.remove_prefix(end + 1))
    schema_ = value_of(schema_->AddField(
        schema_->num_fields(), arrow::field(std::string(added_names.substr(0, end)), arrow::utf8())));
  parquet::ArrowWriterProperties::Builder columns;
  columns.store_schema();
  if (first.has_int96) columns.enable_deprecated_int96_timestamps();
  writer_ = value_of(parquet::arrow::FileWriter::Open(
      *schema_, arrow::default_memory_pool(), std::make_shared<Output>(descriptor),
      parquet::WriterProperties::Builder().compression(arrow::Compression::SNAPPY)->build(),
      columns.build()));
}

void Copy::copy(const std::shared_ptr<Input>& input, int block, std::size_t count, std::string_view data) {
  if (!input->schema->Equals(*input_schema_))
    throw std::runtime_error(
        "its columns differ from those of the first input, and one Parquet file has one schema");
  if (input != input_ || block != block_) {
    next_ = input->read(block, {});
    input_ = input;
    block_ = block;
    end_ = 0;
  }
  const std::vector<std::int64_t> rows = take_numbers<std::int64_t>(data, count);
  arrow::ArrayVector added;
  for (int column = input_schema_->num_fields(); column < schema_->num_fields(); ++column)
    added.push_back(take_text_column(data, count));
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
      std::min(bytes_of(batch), bytes_of(*batch_) * batch.num_rows() / batch_->num_rows() * 2 + 1);
}

void Copy::close() { check(writer_->Close()); }

}  // namespace bloomtool::helper
