#pragma once

#include <arrow/array/data.h>
#include <parquet/column_reader.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace bloomtool::helper {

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

}  // namespace bloomtool::helper
