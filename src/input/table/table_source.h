#pragma once

#include "input/table/data_set.h"
#include "keys/key_source.h"

namespace bloomtool {

// Keys from files, in any of the input formats. It reads, cuts and splits blocks on every thread.
class TableSource : public KeySource {
 public:
  // As DataSet's. The runtime must be the one that it is scanned with.
  TableSource(Runtime& runtime, DataRequest request, OpenTable open_table, DataSet::SelectColumns select = {},
              std::vector<ListedFile> listed = {});

  void use_blocks_of(std::size_t bytes) { block_bytes_ = bytes; }

  const RowRules& rules() const override { return data_.rules(); }
  bool is_grouped() const override { return data_.request().needs_groups && rules().grouped; }
  bool has_rows() const override { return data_.first_table() != nullptr; }
  Preamble preamble() const override { return has_rows() ? data_.first_table()->preamble : Preamble(); }
  bool is_worth_reading_twice() const override;
  std::unique_ptr<KeySource> reopen(Runtime& runtime) const override;
  void take_records_of(const KeySource& reopened) override { later_records_ = reopened.records(); }
  std::vector<InputSpec> records() const override {
    return later_records_ ? *later_records_ : data_.records();
  }

  const DataSet& data() const { return data_; }
  DataSet& data() { return data_; }

 private:
  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;

  std::optional<DataRequest> given_;  // if it is all that opening them again takes
  OpenTable open_table_;
  DataSet data_;
  std::size_t block_bytes_ = 256 * kKiB;
  std::optional<std::vector<InputSpec>> later_records_;
};

}  // namespace bloomtool
