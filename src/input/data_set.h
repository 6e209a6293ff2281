#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/table.h"

namespace bloomtool {

using Notify = std::function<void(const std::string& message)>;

// The rules that options ask for. What they leave open, the first input decides.
struct RuleChoices {
  bool lines = false;
  bool no_group = false;
  std::optional<Rounding> rounding;
  std::optional<bool> ignore_case;
  std::optional<bool> trim;
  std::optional<KeyType> key_type;
};

struct DataRequest {
  std::vector<InputSpec> inputs;
  RuleChoices choices;
  // A filter's rules. While their source is undecided they are only defaults for trimming, case and key type.
  RowRules rules;
  bool preset_folds_case = true;
  bool needs_groups = true;
  bool is_live = false;
};

// Applies the choices about trimming, case and key type to undecided rules. Throws if they contradict
// decided ones.
void apply_choices(const RuleChoices& choices, RowRules& rules);

// Several inputs that are read as one, under one set of rules. Each has its own dialect and column order.
class DataSet {
 public:
  // Opens inputs up to the first that has rows, which settles the rules.
  DataSet(DataRequest request, Notify notify);
  // For a table whose columns the caller has located.
  DataSet(std::unique_ptr<Table> table, const InputSpec& spec, RowRules rules);

  const RowRules& rules() const { return request_.rules; }
  bool is_grouped() const { return request_.needs_groups && rules().grouped; }
  const std::vector<InputSpec>& inputs() const { return request_.inputs; }
  // Inputs before this one have no rows.
  std::size_t first_with_rows() const { return first_index_; }
  // Valid until that input is opened for reading; null if no input has rows.
  const Table* first_table() const { return first_.get(); }
  // Each input is opened once. Threads may open different ones at the same time.
  std::unique_ptr<Table> open(std::size_t index);

 private:
  std::unique_ptr<Table> sniff_input(std::size_t index);
  void decide_rules(const Table& table);
  void locate_columns(Table& table) const;
  std::size_t locate_stored(const Table& table, const Column& column, std::string_view option) const;

  DataRequest request_;
  Notify notify_;
  std::size_t first_index_ = 0;
  std::unique_ptr<Table> first_;
};

}  // namespace bloomtool
