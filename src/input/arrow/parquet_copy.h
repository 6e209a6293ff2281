#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/arrow/arrow_file.h"

namespace bloomtool {

// Rows of one block, in rising order.
struct RowSelection {
  std::uint64_t block = 0;
  std::vector<std::uint64_t> rows;
  std::vector<std::string> groups;  // of each row, if they are shown
};

// The run's Parquet output. The helper reads the selected rows again, whole, and writes them.
class ParquetCopy : public FormatState {
 public:
  explicit ParquetCopy(InputRun& run) : run_(run) {}

  // For every input, of which the first gives the schema. Threads may call it at once, but for the first.
  void admit(const std::shared_ptr<const ArrowFile>& file, const std::vector<Partition>& added);
  // One thread at a time, in input order.
  void write(const std::shared_ptr<const ArrowFile>& file, const std::vector<Partition>& added,
             const RowSelection& selection);
  void finish() override;

 private:
  void move_to(const std::shared_ptr<const ArrowFile>& file);

  InputRun& run_;
  Conversation conversation_{File()};
  std::optional<std::string> added_names_;
  std::shared_ptr<const ArrowFile> open_file_;
};

}  // namespace bloomtool
