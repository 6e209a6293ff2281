#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "input/table/input_format.h"

namespace bloomtool {

// For a caller that chooses the columns itself, where the rules otherwise do.
struct Steering {
  std::function<void(Expectation& expected)> expect;
  // For each table after the first.
  std::function<void(Table& table)> locate;
};

// Several inputs that are read as one, under one set of rules. Each may have its own format, dialect and
// column order, and the first with rows is a precedent for the others.
class DataSet {
 public:
  // Opens inputs up to the first that has rows, which settles the rules. With `steering` the caller does
  // that, and prepares front(). `listed` is that of InputFiles.
  DataSet(Runtime& runtime, DataRequest given, OpenTable open_table, std::optional<Steering> steering = {},
          std::vector<ListedFile> listed = {});

  InputRun& run() { return run_; }
  const RowRules& rules() const { return run_.request.rules; }
  bool is_grouped() const { return run_.request.needs_groups && rules().grouped; }
  bool takes_empty_lines() const {
    return run_.request.wants_every_line && !rules().trim && rules().key_type == KeyType::text;
  }
  const std::vector<InputSpec>& inputs() const { return run_.request.inputs; }
  const InputFiles& files() const { return files_; }
  const AskedGroupsHold& asked_groups_hold() const { return run_.request.asked_groups_hold; }
  // These two once the inputs have been read. The inputs with what was settled about them, for a filter to
  // store; and the groups of a new filter that have one file each, with rows or without.
  std::vector<InputSpec> records() const;
  std::vector<std::string> file_groups() const;

  // Files before this one have no rows.
  std::size_t first_with_rows() const { return first_index_; }
  // These two are valid until it is opened for reading. The first table with rows, or else null; and that,
  // or else the last one, or null if there is none at all.
  const Table* first_table() const { return front_ && front_->sniffed.has_rows ? front_.get() : nullptr; }
  Table* front() { return front_.get(); }
  // The next table of a file, or null: as InputFiles::open_next.
  std::unique_ptr<Table> open(std::size_t index);
  // Calls `describe` for the first table now, and later for each whose format, delimiter or header is
  // another.
  void describe_with(std::function<void(const Table&)> describe);

 private:
  struct Settled {
    TableSpec options;
    std::shared_ptr<QuotesMet> quotes_met;
    bool has_rows;
    bool is_stream;
    std::string file_group;
  };

  std::unique_ptr<Table> open_next(std::size_t index);
  bool reads_groups() const { return run_.request.needs_groups && !run_.request.fixed_group; }
  void settle_rules();
  void decide_for_fixed_group();
  void check_fixed_group();
  void locate(Table& table, std::size_t index);
  void note_other_column(const Table& table, const std::string& path) const;

  InputRun run_;
  Notify notify_;
  InputFiles files_;
  OpenTable open_table_;
  std::optional<Steering> steering_;
  bool was_undecided_;
  Precedent precedent_;
  std::vector<std::vector<Settled>> settled_;  // for each table of each file
  std::size_t first_index_ = 0;
  std::unique_ptr<Table> front_;
  std::function<void(const Table&)> describe_;
  std::optional<char> first_delimiter_;
  std::vector<std::string> first_header_;
};

// Passes on, under the table's name, the doubts about how it is read.
void report_doubts(const Table& table, const Notify& notify);

}  // namespace bloomtool
