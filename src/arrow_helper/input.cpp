#include "arrow_helper/input.h"

#include <arrow/array/array_base.h>
#include <arrow/io/file.h>
#include <arrow/ipc/reader.h>
#include <arrow/type.h>
#include <parquet/arrow/reader.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "base/bits.h"

namespace bloomtool::helper {
namespace {

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

// Refuses the values that Arrow would change.
void require_exact(parquet::RowGroupReader& group, int leaf) {
  const parquet::ColumnDescriptor& column = *group.metadata()->schema()->Column(leaf);
  const std::string name = column.path()->ToDotString();
  if (column.logical_type()->is_interval())
    throw std::runtime_error("its column " + name + " holds intervals; cast it to text");
  if (column.physical_type() != parquet::Type::INT96) return;
  const auto reader = std::static_pointer_cast<parquet::Int96Reader>(group.Column(leaf));
  std::vector<std::int16_t> levels(1024);
  std::vector<parquet::Int96> stamps(levels.size());
  for (std::int64_t count = 0;
       reader->ReadBatch(std::ssize(levels), levels.data(), nullptr, stamps.data(), &count) > 0;) {
    if (std::any_of(stamps.begin(), stamps.begin() + count,
                    [](auto stamp) { return load<std::uint64_t>(&stamp) % 1000 != 0; }))
      throw std::runtime_error("its INT96 column " + name +
                               " has nanoseconds; write it again as INT64 timestamps");
  }
}

class ParquetInput : public Input {
 public:
  explicit ParquetInput(const std::shared_ptr<arrow::io::RandomAccessFile>& file) {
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
    check(builder.Open(file, pages));
    reader_ = value_of(builder.properties(columns)->Build());
    check(reader_->GetSchema(&schema));
    const auto footer = reader_->parquet_reader()->metadata();
    require(!footer->is_encryption_algorithm_set(), "it is encrypted; write it again without encryption");
    for (int block = 0; block < footer->num_row_groups(); ++block)
      block_rows.push_back(footer->RowGroup(block)->num_rows());
    require(std::reduce(block_rows.begin(), block_rows.end()) == footer->num_rows(),
            "it is damaged: its row groups have another count of rows than the whole");
    for (int leaf = 0; leaf < footer->num_columns() && !block_rows.empty(); ++leaf) {
      has_int96 |= footer->schema()->Column(leaf)->physical_type() == parquet::Type::INT96;
      const auto chunk = footer->RowGroup(footer->num_row_groups() - 1)->ColumnChunk(leaf);
      const std::int64_t dictionary = chunk->has_dictionary_page() ? chunk->dictionary_page_offset() : 0;
      data_end = std::max(data_end, (dictionary > 0 ? dictionary : chunk->data_page_offset()) +
                                        chunk->total_compressed_size());
    }
  }

  NextRows read(int block, const std::vector<Field>& wanted) override {
    const auto group = reader_->parquet_reader()->RowGroup(block);
    std::vector<ReadColumn> readers;
    for (const Field& each : wanted) {
      for (const int leaf : each.leaves) require_exact(*group, leaf);
      const int leaf = each.leaves.at(0);
      const bool is_repeated = group->metadata()->schema()->Column(leaf)->max_repetition_level() > 0;
      require(is_repeated || group->metadata()->ColumnChunk(leaf)->num_values() == block_rows[block],
              "it is damaged: a row group has another count of rows than its column");
      const ReadColumn quick = is_repeated ? nullptr : leaf_reader(group->Column(leaf), *each.field->type());
      readers.push_back(quick ? quick : general_reader(block, each));
    }
    return [group, readers, left = block_rows[block]](std::int64_t rows, std::span<Column> columns) mutable {
      left -= rows = std::min(rows, left);
      for (std::size_t i = 0; i < columns.size(); ++i) readers[i](rows, columns[i]);
      return rows;
    };
  }

  NextBatch read_whole(int block) override {
    const auto group = reader_->parquet_reader()->RowGroup(block);
    for (int leaf = 0; leaf < group->metadata()->num_columns(); ++leaf) require_exact(*group, leaf);
    const std::shared_ptr batches = value_of(reader_->GetRecordBatchReader({block}));
    return [this, batches, rows = kFirstBatchRows]() mutable {
      reader_->set_batch_size(rows);
      auto batch = value_of(batches->Next());
      if (batch)
        rows = next_batch_rows(batch->num_rows(), bytes_of(batch->column_data()), batch->num_columns());
      return batch;
    };
  }

 private:
  // Arrow leaves out a struct's other members, so the field is each struct's first.
  ReadColumn general_reader(int block, const Field& field) {
    const std::shared_ptr batches = value_of(reader_->GetRecordBatchReader({block}, field.leaves));
    return
        [this, batches, path = std::vector<int>(field.path.size() - 1)](std::int64_t rows, Column& column) {
          while (rows > 0) {
            reader_->set_batch_size(rows);
            const auto batch = value_of(batches->Next());
            require(batch != nullptr, "a column has fewer values than its row group has rows");
            column.append_rows(*batch->column_data(0), 0, batch->num_rows(), path);
            rows -= batch->num_rows();
          }
        };
  }

  std::unique_ptr<parquet::arrow::FileReader> reader_;
};

class ArrowInput : public Input {
 public:
  explicit ArrowInput(std::shared_ptr<arrow::io::RandomAccessFile> file) : file_(std::move(file)) {
    batches_of({});
    block_rows = {0};
  }

  NextRows read(int /*block*/, const std::vector<Field>& wanted) override {
    std::set<int> chosen;
    for (const Field& each : wanted) chosen.insert(each.path[0]);
    const std::vector<int> places(chosen.begin(), chosen.end());
    return [next = batches_of(places), places, wanted, batch = std::shared_ptr<arrow::RecordBatch>(),
            done = std::int64_t{0}](std::int64_t rows, std::span<Column> columns) mutable -> std::int64_t {
      for (; !batch || done == batch->num_rows(); done = 0) {
        batch.reset();
        if (batch = next(); !batch) return 0;
      }
      rows = std::min(rows, batch->num_rows() - done);
      for (std::size_t i = 0; i < columns.size(); ++i) {
        const auto place =
            static_cast<int>(std::ranges::lower_bound(places, wanted[i].path[0]) - places.begin());
        columns[i].append_rows(*batch->column_data(place), done, rows, std::span(wanted[i].path).subspan(1));
      }
      done += rows;
      return rows;
    };
  }

  NextBatch read_whole(int /*block*/) override { return batches_of({}); }

 private:
  // No columns means all of them.
  NextBatch batches_of(const std::vector<int>& columns) {
    arrow::ipc::IpcReadOptions options;
    options.use_threads = false;
    options.included_fields = columns;
    const auto validated = [](std::shared_ptr<arrow::RecordBatch> batch) {
      if (batch) check(batch->ValidateFull());
      return batch;
    };
    if (bytes_at(0, 6) == "ARROW1") {
      const auto reader = value_of(arrow::ipc::RecordBatchFileReader::Open(file_, options));
      if (!schema) schema = reader->schema();
      return [=, index = 0]() mutable {
        return validated(index < reader->num_record_batches() ? value_of(reader->ReadRecordBatch(index++))
                                                              : nullptr);
      };
    }
    const std::int64_t size = value_of(file_->GetSize());
    const auto stream = value_of(arrow::io::RandomAccessFile::GetStream(file_, 0, size));
    const auto reader = value_of(arrow::ipc::RecordBatchStreamReader::Open(stream, options));
    if (!schema) schema = reader->schema();
    return [=, this] {
      const std::int64_t start = value_of(stream->Tell());
      if (const auto batch = value_of(reader->Next())) return validated(batch);
      const std::int64_t end = value_of(stream->Tell());
      require(end > start && bytes_at(end - 8, 8) == std::string_view("\xff\xff\xff\xff\0\0\0\0", 8),
              "the stream lacks its end marker, so it may be cut short; copy it again, or close its writer");
      require(size - end < 1 << 20 && bytes_at(end, size - end).find_first_not_of('\0') == std::string::npos,
              "it is joined to other data, which would not be read; name the files one by one instead");
      return validated(nullptr);
    };
  }

  std::string bytes_at(std::int64_t start, std::int64_t size) const {
    return value_of(file_->ReadAt(start, size))->ToString();
  }

  std::shared_ptr<arrow::io::RandomAccessFile> file_;
};

void list_fields(const arrow::FieldVector& fields, std::vector<int> path, int& leaf,
                 std::vector<Input::Field>& out) {
  for (path.push_back(0); path.back() < std::ssize(fields); ++path.back()) {
    const std::size_t number = out.size();
    const int first_leaf = leaf;
    const arrow::FieldVector& children = stored_type(*fields[path.back()]->type()).fields();
    out.push_back({fields[path.back()], path});
    children.empty() ? void(++leaf) : list_fields(children, path, leaf, out);
    for (int each = first_leaf; each < leaf; ++each) out[number].leaves.push_back(each);
  }
}

}  // namespace

std::shared_ptr<Input> Input::open(std::string_view format, int descriptor) {
  const auto file = value_of(arrow::io::ReadableFile::Open(descriptor));
  auto input = format == "Parquet" ? std::shared_ptr<Input>(std::make_shared<ParquetInput>(file))
                                   : std::make_shared<ArrowInput>(file);
  int leaf = 0;
  list_fields(input->schema->fields(), {}, leaf, input->fields);
  return input;
}

std::int64_t next_batch_rows(std::int64_t rows, std::int64_t bytes, std::size_t columns) {
  const std::int64_t wanted_bytes =
      (256 << 10) * std::clamp<std::int64_t>(static_cast<std::int64_t>(columns / 4), 1, 16);
  return std::clamp<std::int64_t>(std::min(rows * wanted_bytes / (bytes + 1), 16 * rows), 1, 1 << 16);
}

std::int64_t bytes_of(const arrow::ArrayDataVector& columns) {
  std::int64_t bytes = 0;
  for (const auto& column : columns) {
    for (const auto& buffer : column->buffers) bytes += buffer ? buffer->size() : 0;
    bytes += bytes_of(column->child_data);
  }
  return bytes;
}

}  // namespace bloomtool::helper
