#include "arrow_helper/flat_columns.h"

#include <arrow/array/data.h>
#include <arrow/type.h>
#include <parquet/column_reader.h>

#include <cstring>
#include <span>
#include <stdexcept>

#include "base/bits.h"

namespace bloomtool::helper {

class FlatColumn {
 public:
  virtual ~FlatColumn() = default;
  virtual std::shared_ptr<arrow::ArrayData> read(std::int64_t rows) = 0;
};

namespace {

template <typename Physical>
class TypedFlatColumn : public FlatColumn {
 public:
  TypedFlatColumn(const std::shared_ptr<parquet::ColumnReader>& reader, std::shared_ptr<arrow::DataType> type)
      : reader_(std::static_pointer_cast<parquet::TypedColumnReader<Physical>>(reader)),
        type_(std::move(type)) {}

  std::shared_ptr<arrow::ArrayData> read(std::int64_t rows) override {
    const auto size = static_cast<std::size_t>(rows);
    levels_.resize(size);
    values_.resize(size);
    offsets_.resize(size + 1);
    validity_.assign(size / 8 + 1, 0xff);
    std::int64_t nulls = 0;
    // A call stops at the end of a page, whose strings last until the next call.
    for (std::int64_t row = 0; row < rows;) {
      std::int64_t present = 0;
      const std::int64_t count =
          reader_->ReadBatch(rows - row, levels_.data(), nullptr, values_.data() + row, &present);
      if (count <= 0) throw std::runtime_error("a column has fewer values than its row group has rows");
      if (present < count) spread(row, count, present);
      if constexpr (kIsText) copy_strings(row, count);
      nulls += count - present;
      row += count;
    }
    arrow::BufferVector buffers{nulls > 0 ? arrow::Buffer::Wrap(validity_) : nullptr};
    buffers.push_back(kIsText ? arrow::Buffer::Wrap(offsets_) : arrow::Buffer::Wrap(values_));
    if constexpr (kIsText) buffers.push_back(arrow::Buffer::Wrap(bytes_.data(), offsets_.back()));
    return arrow::ArrayData::Make(type_, rows, std::move(buffers), nulls);
  }

 private:
  using Value = typename Physical::c_type;
  static constexpr bool kIsText = std::is_same_v<Value, parquet::ByteArray>;

  // Moves the values that are present to their rows.
  void spread(std::int64_t first, std::int64_t count, std::int64_t present) {
    for (std::int64_t i = count; i-- > 0;) {
      const std::int64_t row = first + i;
      const bool is_present = reader_->descr()->max_definition_level() == 0 || levels_[i] != 0;
      if (is_present && present == 0) throw std::runtime_error("a page has fewer values than it says");
      values_[row] = is_present ? values_[first + --present] : Value();
      if (!is_present) validity_[row / 8] &= static_cast<std::uint8_t>(~(1U << (row % 8)));
    }
  }

  void copy_strings(std::int64_t first, std::int64_t count) {
    const std::span<const Value> values(values_.data() + first, count);
    std::size_t end = offsets_[first];
    std::size_t needed = end;
    for (const Value& value : values) needed += value.len;
    if (needed > INT32_MAX) throw std::runtime_error("a batch of its strings is longer than 2 GiB");
    if (bytes_.size() <= needed) bytes_.resize(needed + needed / 4 + 1);
    char* const bytes = bytes_.data();
    std::uint32_t* offset = offsets_.data() + first;
    for (const Value value : values) {
      copy_short({reinterpret_cast<const char*>(value.ptr), value.len}, bytes + end);
      *++offset = static_cast<std::uint32_t>(end += value.len);
    }
  }

  std::shared_ptr<parquet::TypedColumnReader<Physical>> reader_;
  std::shared_ptr<arrow::DataType> type_;
  std::vector<std::int16_t> levels_;
  std::vector<Value> values_;
  std::vector<std::uint8_t> validity_;
  std::vector<std::uint32_t> offsets_;
  std::vector<char> bytes_;
};

// Null unless Arrow's values are Parquet's, bit for bit.
std::shared_ptr<FlatColumn> flat_column(parquet::RowGroupReader& row_group, int leaf,
                                        parquet::Type::type stored,
                                        const std::shared_ptr<arrow::DataType>& type) {
  const auto make = [&]<typename Physical>(Physical /*unused*/) -> std::shared_ptr<FlatColumn> {
    if (stored != Physical::type_num) return nullptr;
    return std::make_shared<TypedFlatColumn<Physical>>(row_group.Column(leaf), type);
  };
  switch (type->id()) {
    case arrow::Type::STRING:
    case arrow::Type::BINARY:
      return make(parquet::ByteArrayType());
    case arrow::Type::LARGE_STRING:
    case arrow::Type::STRING_VIEW:
      return flat_column(row_group, leaf, stored, arrow::utf8());
    case arrow::Type::INT32:
      return make(parquet::Int32Type());
    case arrow::Type::INT64:
      return make(parquet::Int64Type());
    case arrow::Type::FLOAT:
      return make(parquet::FloatType());
    case arrow::Type::DOUBLE:
      return make(parquet::DoubleType());
    default:
      return nullptr;
  }
}

}  // namespace

std::shared_ptr<FlatColumns> FlatColumns::of(parquet::ParquetFileReader& file, const arrow::Schema& schema,
                                             int block, const std::vector<int>& leaves) {
  auto flat = std::make_shared<FlatColumns>();
  flat->row_group_ = file.RowGroup(block);
  flat->rows_left_ = flat->row_group_->metadata()->num_rows();
  const parquet::SchemaDescriptor& stored = *file.metadata()->schema();
  arrow::FieldVector fields;
  for (const int leaf : leaves) {
    if (leaf >= stored.num_columns() || !stored.GetColumnRoot(leaf)->is_primitive() ||
        stored.Column(leaf)->max_repetition_level() > 0)
      return nullptr;
    const std::shared_ptr<arrow::Field>& field =
        schema.field(stored.group_node()->FieldIndex(*stored.GetColumnRoot(leaf)));
    flat->columns_.push_back(
        flat_column(*flat->row_group_, leaf, stored.Column(leaf)->physical_type(), field->type()));
    if (!flat->columns_.back()) return nullptr;
    fields.push_back(field->WithType(flat->columns_.back()->read(0)->type));
  }
  flat->schema_ = arrow::schema(std::move(fields));
  return leaves.empty() ? nullptr : flat;
}

std::shared_ptr<arrow::RecordBatch> FlatColumns::next(std::int64_t most_rows) {
  const std::int64_t rows = std::min(most_rows, rows_left_);
  if (rows <= 0) return nullptr;
  rows_left_ -= rows;
  arrow::ArrayDataVector arrays;
  for (const std::shared_ptr<FlatColumn>& column : columns_) arrays.push_back(column->read(rows));
  return arrow::RecordBatch::Make(schema_, rows, std::move(arrays));
}

}  // namespace bloomtool::helper
