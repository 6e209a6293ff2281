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

enum class CellRole : std::uint8_t { key, group, printed };

// The columns of a Parquet or Arrow file, whoever decodes them.
struct TypedColumns {
  struct Source {
    const TypedField* field;  // null for a partition, whose value is in a folder's name
    std::string constant{};
  };

  TypedColumns(std::string file_name, std::string_view schema, std::vector<Partition> file_partitions);
  TypedColumns(const TypedColumns&) = delete;
  TypedColumns& operator=(const TypedColumns&) = delete;

  // Appends to `names` the struct's member with that path, or else the partition. False if there is neither.
  bool add_column(std::string_view name);
  void require_fit(std::size_t column, CellRole role) const;
  // Its batches have the columns `wanted`. This must outlive it.
  std::unique_ptr<RowReader> make_reader(const RowFormat& format, std::unique_ptr<Frames> frames) const;

  std::string file;
  std::vector<Partition> partitions;
  std::vector<TypedField> fields;
  std::vector<std::uint64_t> rows_before;  // each block, and the end
  std::vector<Partition> added;            // those partitions that are printed after the file's own columns
  std::vector<std::string> names;          // of each column
  std::vector<Source> sources;             // likewise

  // Set before a reader is made.
  std::vector<std::size_t> wanted;
  std::size_t printed = 0;                        // a selected row shows that many of the first columns
  std::function<void(const RowSelection&)> copy;  // if set, it takes the selected rows instead
};

}  // namespace bloomtool
