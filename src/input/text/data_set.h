#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/text/table.h"
#include "keys/data_request.h"

namespace bloomtool {

// Several inputs that are read as one, under one set of rules. Each may have its own dialect and column
// order, and the first with rows is a precedent for the others.
class DataSet {
 public:
  // Opens inputs up to the first that has rows, which settles the rules.
  DataSet(DataRequest request, OpenBytes open_bytes, Notify notify);
  // For a table whose columns the caller has located.
  DataSet(std::unique_ptr<Table> table, const InputSpec& spec, RowRules rules);

  const RowRules& rules() const { return request_.rules; }
  bool is_grouped() const { return request_.needs_groups && rules().grouped; }
  const std::vector<InputSpec>& inputs() const { return request_.inputs; }
  const AskedGroupsHold& asked_groups_hold() const { return request_.asked_groups_hold; }
  // The inputs with what was settled about them, for a filter to store. Call it once they have been read.
  std::vector<InputSpec> records() const;
  // Inputs before this one have no rows.
  std::size_t first_with_rows() const { return first_index_; }
  // Valid until that input is opened for reading; null if no input has rows.
  const Table* first_table() const { return first_.get(); }
  // Each input is opened once. Threads may open different ones at the same time.
  std::unique_ptr<Table> open(std::size_t index);
  // Calls `describe` for the first table now, and later for each whose delimiter or header is another.
  void describe_with(std::function<void(const Table&)> describe);

 private:
  struct Settled {
    ReadOptions options;
    std::shared_ptr<QuotesMet> quotes_met;
  };

  std::unique_ptr<Table> open_table(std::size_t index);
  void settle_rules();
  void locate(Table& table, const std::string& path) const;
  void note_other_column(const Table& table, const std::string& path) const;

  DataRequest request_;
  OpenBytes open_bytes_;
  Notify notify_;
  Precedent precedent_;
  std::vector<Settled> settled_;  // for each input
  std::size_t first_index_ = 0;
  std::unique_ptr<Table> first_;
  std::function<void(const Table&)> describe_;
  std::vector<std::string> first_header_;
};

// Passes on, under the table's name, the doubts about how it is read.
void report_doubts(const Table& table, const Notify& notify);

}  // namespace bloomtool
