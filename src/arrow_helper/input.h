#pragma once

#include <arrow/array/data.h>
#include <arrow/record_batch.h>
#include <parquet/column_reader.h>

#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

namespace bloomtool::helper {

inline void check(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

template <typename Value>
Value value_of(arrow::Result<Value> result) {
  check(result.status());
  return std::move(result).ValueUnsafe();
}

// The type that stores a column's values, below any extension, dictionary or runs.
const arrow::DataType& stored_type(const arrow::DataType& type);

// One field's part of a frame (input/arrow/protocol.h).
struct Column {
  explicit Column(const arrow::DataType& type);

  void clear();
  // Appends the values in those rows, or the members of them that `path` leads to.
  void append_rows(const arrow::ArraySpan& array, std::int64_t first, std::int64_t rows,
                   std::span<const int> path);
  void list_words(std::vector<std::string_view>& words) const;

  std::vector<std::uint8_t> nulls;  // empty until there is one
  std::vector<std::uint32_t> offsets;
  std::vector<char> bytes;
  std::vector<Column> children;

 private:
  void append(const arrow::ArraySpan& array, std::int64_t row, std::span<const int> path = {});
  void append_null();
};

// Fills an empty column with the next so many values.
using ReadColumn = std::function<void(std::int64_t rows, Column& column)>;

// A quicker way for the usual keys and groups, since Arrow's own reader makes a call for each string and new
// buffers for each batch. Null unless Arrow's values are Parquet's, bit for bit.
ReadColumn leaf_reader(const std::shared_ptr<parquet::ColumnReader>& leaf, const arrow::DataType& type);

// Gives null at the end.
using NextBatch = std::function<std::shared_ptr<arrow::RecordBatch>()>;
// Fills empty columns with up to that many rows, and says how many: 0 at the end.
using NextRows = std::function<std::int64_t(std::int64_t max_rows, std::span<Column> columns)>;

// An open file. What its methods return must not outlive it.
class Input {
 public:
  // A column, or a part of one.
  struct Field {
    std::shared_ptr<arrow::Field> field;
    std::vector<int> path;      // the column's place, and then each child's on the way down
    std::vector<int> leaves{};  // Parquet's columns that hold it
  };

  // Takes the descriptor.
  static std::shared_ptr<Input> open(std::string_view format, int descriptor);
  virtual ~Input() = default;
  virtual NextRows read(int block, const std::vector<Field>& wanted) = 0;
  virtual NextBatch read_whole(int block) = 0;

  std::shared_ptr<arrow::Schema> schema;
  std::vector<Field> fields;  // depth first
  std::vector<std::int64_t> block_rows;
  std::int64_t data_end = 0;
  bool has_int96 = false;  // Spark's timestamps
};

// Batches start small and follow the size of the rows, which a footer does not show.
inline constexpr std::int64_t kFirstBatchRows = 16;
std::int64_t next_batch_rows(std::int64_t rows, std::int64_t bytes, std::size_t columns);

// Without its dictionaries, which batches share.
std::int64_t bytes_of(const arrow::ArrayDataVector& columns);

}  // namespace bloomtool::helper
