#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "input/table/table.h"

namespace bloomtool {

// Several inputs that are read as one, under one set of rules. Each may have its own format, dialect and
// column order. The first with rows settles the rules, and counts for the others as a filter's inputs do.
class DataSet {
 public:
  // For a caller that reads more columns than the key: it is given each later table before that is prepared,
  // and must prepare front() itself.
  using SelectColumns = std::function<void(Table& table)>;

  // Opens inputs up to the first that has rows. `listed` is that of InputFiles.
  DataSet(Runtime& runtime, DataRequest given, OpenTable open_table, SelectColumns select = {},
          std::vector<ListedFile> listed = {});

  InputRun& run() { return run_; }
  const DataRequest& request() const { return run_.request; }
  const RowRules& rules() const { return run_.request.rules; }
  const InputFiles& files() const { return files_; }
  // These once the inputs have been read: for each input, the dialects of its tables with rows; the inputs
  // with those, for a filter to store; and the groups of a new filter that have one file each, with rows or
  // without.
  std::vector<std::vector<InputSpec>> dialects() const;
  std::vector<InputSpec> records() const;
  std::vector<std::string> file_groups() const;

  // Files before this one have no rows.
  std::size_t first_with_rows() const { return first_index_; }
  // These two are valid until the scan. The first table with rows, or else null; and that, or else the last
  // table, or null if there is none at all.
  const Table* first_table() const { return front_ && front_->spec.has_rows() ? front_.get() : nullptr; }
  Table* front() { return front_.get(); }
  // The next table of a file, or null: as InputFiles::open_next.
  std::unique_ptr<Table> open(std::size_t index);

  // Tells what is taken for delimiter, header, key and group. Where the request asks, that is done unbidden
  // for the first table, and for each later one whose delimiter or header is another.
  void describe(const Table& table) const;

 private:
  // What is kept of a file's tables.
  struct OpenedTables {
    std::vector<InputSpec> dialects;
    std::vector<std::string> groups;
    bool is_stream = false;
  };

  bool reads_groups() const { return run_.request.needs_groups && !run_.request.fixed_group; }
  StoredSpec stored_spec() const;
  TableSpec options_for(const InputSpec& input) const;
  std::unique_ptr<Table> open_next(std::size_t index);
  void decide_rules(const Table& table);
  void check_fixed_group();
  void prepare(Table& table, std::size_t index);

  InputRun run_;
  InputFiles files_;
  OpenTable open_table_;
  SelectColumns select_;
  bool was_undecided_;
  StoredSpec stored_;
  std::vector<OpenedTables> opened_;  // for each file
  std::size_t first_index_ = 0;
  std::unique_ptr<Table> front_;
  TableSpec first_spec_;
};

}  // namespace bloomtool
