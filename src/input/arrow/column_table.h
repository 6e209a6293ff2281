#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/arrow/cells.h"
#include "input/table/table.h"

namespace bloomtool {

// One thread's way to a file's frames (protocol.h).
class Frames {
 public:
  virtual ~Frames() = default;
  // The fields are given by their numbers in the schema.
  virtual void start(std::uint64_t block, const std::vector<std::string>& fields) = 0;
  // Empty at the block's end. It is valid until the next call, and Cells::kPadding bytes follow it.
  virtual std::string_view next() = 0;
};

// Rows of one block, in rising order.
struct RowSelection {
  std::uint64_t block = 0;
  std::vector<std::uint64_t> rows;
  std::vector<std::string> groups;  // of each row, if they are shown
};

// The typed columns of a Parquet or Arrow file. A block is a row group of the one, and the whole of the
// other. A subclass says who decodes them.
class ColumnTable : public Table {
 public:
  std::optional<std::size_t> add_path(std::string_view name) override;
  bool is_binary(std::size_t column) const override { return cells_[column].is_binary; }
  void prepare() override;
  std::unique_ptr<RowReader> make_reader() const override;
  Message description() const override { return described(kind_); }

 protected:
  ColumnTable(const TableInput& input, std::string_view kind)
      : Table(input), kind_(kind), partitions_(input.file.partitions) {}
  // For the subclass's constructor.
  void use_schema(std::string_view schema);
  // Threads may call it at once.
  virtual std::unique_ptr<Frames> frames() const = 0;

  std::string kind_;              // "Parquet" or "Arrow"
  std::vector<Partition> added_;  // the partitions that are printed after the file's own columns
  std::function<void(const RowSelection&)> copy_;  // if set, it takes the selected rows, and none is printed

 private:
  class Reader;

  std::vector<Partition> partitions_;
  std::vector<std::uint64_t> rows_before_;  // each block, and the end
  std::vector<Cells> cells_;                // of each column, for readers to copy
  std::size_t printed_ = 0;                 // a selected row shows that many of the first columns
};

// For a door that brings a program of its own as bloomtool-arrow. It is used unless BLOOMTOOL_ARROW names
// another.
void use_arrow_helper(std::vector<std::string> command);

}  // namespace bloomtool
