#include "arrow_helper/input.h"

#include <arrow/array/data.h>
#include <arrow/io/file.h>
#include <arrow/ipc/reader.h>
#include <arrow/type.h>
#include <parquet/arrow/reader.h>

#include <algorithm>
#include <utility>

#include "arrow_helper/channel.h"
#include "arrow_helper/flat_columns.h"

namespace bloomtool::helper {
namespace {

constexpr std::int64_t kBatchBytes = 256 << 10;
constexpr std::int64_t kMaxBatchRows = 1 << 16;

std::int64_t bytes_of(const arrow::ArrayData& data) {
  std::int64_t bytes = 0;
  for (const auto& buffer : data.buffers) bytes += buffer ? buffer->size() : 0;
  for (const auto& child : data.child_data) bytes += bytes_of(*child);
  return bytes;
}

bool has_views(const arrow::FieldVector& fields) {
  return std::any_of(fields.begin(), fields.end(), [](const auto& field) {
    const arrow::Type::type type = field->type()->storage_id();
    return type == arrow::Type::STRING_VIEW || type == arrow::Type::BINARY_VIEW ||
           has_views(field->type()->fields());
  });
}

// Batches start small and follow the size of the rows, which the footer does not show.
template <typename Read>
NextBatch in_fitting_batches(Read read) {
  return [read, rows = std::int64_t{16}]() mutable {
    std::shared_ptr<arrow::RecordBatch> batch = read(rows);
    if (!batch) return batch;
    const std::int64_t wanted_bytes = kBatchBytes * std::clamp(batch->num_columns() / 4, 1, 16);
    const std::int64_t fitting = batch->num_rows() * wanted_bytes / (helper::bytes_of(*batch) + 1);
    rows = std::clamp<std::int64_t>(std::min(fitting, 16 * rows), 1, kMaxBatchRows);
    return batch;
  };
}

class ParquetInput : public Input {
 public:
  explicit ParquetInput(int descriptor) {
    // A page at a time, however large a row group is.
    parquet::ReaderProperties pages;
    pages.enable_buffered_stream();
    pages.set_buffer_size(64 << 10);
    pages.set_page_checksum_verification(true);
    parquet::ArrowReaderProperties columns(false);
    columns.set_pre_buffer(false);
    columns.set_arrow_extensions_enabled(true);
    // In nanoseconds, a year such as 9999 would wrap round.
    columns.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);
    parquet::arrow::FileReaderBuilder builder;
    check(builder.Open(value_of(arrow::io::ReadableFile::Open(descriptor)), pages));
    reader_ = value_of(builder.properties(columns)->Build());
    check(reader_->GetSchema(&schema));
    const auto footer = reader_->parquet_reader()->metadata();
    for (int block = 0; block < footer->num_row_groups(); ++block)
      block_rows.push_back(footer->RowGroup(block)->num_rows());
    for (int leaf = 0; leaf < footer->num_columns(); ++leaf)
      has_int96 |= footer->schema()->Column(leaf)->physical_type() == parquet::Type::INT96;
    if (block_rows.empty()) return;
    const auto last = footer->RowGroup(footer->num_row_groups() - 1);
    for (int leaf = 0; leaf < last->num_columns(); ++leaf) {
      const auto chunk = last->ColumnChunk(leaf);
      const std::int64_t dictionary = chunk->has_dictionary_page() ? chunk->dictionary_page_offset() : 0;
      data_end = std::max(data_end, (dictionary > 0 ? dictionary : chunk->data_page_offset()) +
                                        chunk->total_compressed_size());
    }
  }

  NextBatch read(int block, const std::vector<int>& columns) override {
    if (const auto flat = FlatColumns::of(*reader_->parquet_reader(), *schema, block, columns))
      return in_fitting_batches([flat](std::int64_t rows) { return flat->next(rows); });
    const std::shared_ptr<arrow::RecordBatchReader> batches =
        value_of(columns.empty() ? reader_->GetRecordBatchReader({block})
                                 : reader_->GetRecordBatchReader({block}, columns));
    return in_fitting_batches([this, batches](std::int64_t rows) {
      reader_->set_batch_size(rows);
      return value_of(batches->Next());
    });
  }

 private:
  std::unique_ptr<parquet::arrow::FileReader> reader_;
};

class ArrowInput : public Input {
 public:
  explicit ArrowInput(int descriptor) : file_(value_of(arrow::io::ReadableFile::Open(descriptor))) {
    read_whole_batches({}, schema);
    block_rows = {0};
  }

  NextBatch read(int /*block*/, const std::vector<int>& columns) override {
    std::shared_ptr<arrow::Schema> chosen;
    const NextBatch next_whole = read_whole_batches(columns, chosen);
    // Each slice of a view would carry all the batch's text.
    const std::int64_t step = has_views(chosen->fields()) ? INT64_MAX : kMaxBatchRows;
    return [next_whole, step, rest = std::shared_ptr<arrow::RecordBatch>()]() mutable {
      while (!rest || rest->num_rows() == 0) {
        rest.reset();
        rest = next_whole();
        if (!rest) return rest;
        check(rest->ValidateFull());
      }
      const std::int64_t rows = std::min(step, rest->num_rows());
      return std::exchange(rest, rest->Slice(rows))->Slice(0, rows);
    };
  }

 private:
  NextBatch read_whole_batches(const std::vector<int>& columns, std::shared_ptr<arrow::Schema>& chosen) {
    arrow::ipc::IpcReadOptions options;
    options.use_threads = false;
    options.included_fields = columns;
    if (value_of(file_->ReadAt(0, 6))->ToString() == "ARROW1") {
      const auto reader = value_of(arrow::ipc::RecordBatchFileReader::Open(file_, options));
      chosen = reader->schema();
      return [reader, index = 0]() mutable {
        return index < reader->num_record_batches() ? value_of(reader->ReadRecordBatch(index++)) : nullptr;
      };
    }
    const auto stream =
        value_of(arrow::io::RandomAccessFile::GetStream(file_, 0, value_of(file_->GetSize())));
    const auto reader = value_of(arrow::ipc::RecordBatchStreamReader::Open(stream, options));
    chosen = reader->schema();
    return [reader] { return value_of(reader->Next()); };
  }

  std::shared_ptr<arrow::io::RandomAccessFile> file_;
};

}  // namespace

std::int64_t bytes_of(const arrow::RecordBatch& batch) {
  std::int64_t bytes = 0;
  for (const auto& column : batch.column_data()) bytes += bytes_of(*column);
  return bytes;
}

std::shared_ptr<Input> open_parquet(int descriptor) { return std::make_shared<ParquetInput>(descriptor); }

std::shared_ptr<Input> open_arrow(int descriptor) { return std::make_shared<ArrowInput>(descriptor); }

}  // namespace bloomtool::helper
