#pragma once

#include <memory>
#include <string>
#include <vector>

#include "input/arrow/parquet_copy.h"
#include "input/table/table.h"

namespace bloomtool {

// Where a column's values are: in the file, or else in a folder's name.
struct ColumnSource {
  ArrowPath path;
  std::string constant{};
};

// What a table's readers share.
struct ReadingPlan {
  std::shared_ptr<const ArrowFile> file;
  std::vector<std::uint64_t> rows_before{0};  // each block, and the end
  std::string projection;
  std::vector<ColumnSource> fields;   // by their places in the helper's answer
  std::vector<ColumnSource> printed;  // the same
  std::vector<Partition> added;       // those that are columns
  ParquetCopy* copy = nullptr;
};

// REQUIRES: the plan's file is the conversation's open one.
std::unique_ptr<RowReader> make_arrow_reader(const RowFormat& format, const ReadingPlan& plan,
                                             Conversation conversation);

}  // namespace bloomtool
