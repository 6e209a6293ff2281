#include "input/text/data_set.h"

#include <algorithm>
#include <cassert>

#include "base/utf8.h"
#include "input/dialect/key_contrast.h"
#include "input/text/columns.h"

namespace bloomtool {
namespace {

// The plain rule that gives the same keys, if there is one and quotes were met at all.
Quotes quotes_in_effect(const QuotesMet& met) {
  if (met.dropped) return met.kept ? Quotes::detect : Quotes::field;
  return met.kept || met.stray ? Quotes::none : Quotes::detect;
}

}  // namespace

void report_doubts(const Table& table, const Notify& notify) {
  for (const Message& doubt : table.sniffed.doubts) notify({"{}: {}", table.source.name(), doubt});
}

DataSet::DataSet(DataRequest request, OpenBytes open_bytes, Notify notify)
    : request_(std::move(request)),
      open_bytes_(std::move(open_bytes)),
      notify_(std::move(notify)),
      settled_(request_.inputs.size()) {
  RowRules& rules = request_.rules;
  const bool is_undecided = rules.origin == KeyOrigin::undecided;
  request_.adopt_choices();
  precedent_ = {rules, request_.records};
  for (; first_index_ < request_.inputs.size(); ++first_index_) {
    std::unique_ptr<Table> table = open_table(first_index_);
    if (!table->sniffed.has_rows) continue;
    first_ = std::move(table);
    settle_rules();
    return;
  }
  if (!is_undecided) return;
  const bool names_group = !inputs().empty() && !inputs()[0].options.group_column.empty();
  rules.grouped = names_group || !request_.choices.deferred_group.empty();
  defer_choices(request_.choices, rules);
}

DataSet::DataSet(std::unique_ptr<Table> table, const InputSpec& spec, RowRules rules)
    : first_(std::move(table)) {
  request_.inputs = {spec};
  request_.rules = std::move(rules);
}

void DataSet::settle_rules() {
  const bool is_undecided = rules().origin == KeyOrigin::undecided;
  try {
    if (is_undecided) decide_rules(*first_, request_.choices, request_.preset_folds_case, request_.rules);
    locate(*first_, inputs()[first_index_].path);
  } catch (const Error&) {
    first_->source.look_for_damage();
    throw;
  }
  if (is_undecided && request_.needs_groups && !rules().grouped && !request_.choices.no_group) {
    if (const std::string column = printable(unused_rating_column(*first_)); !column.empty()) {
      notify_(Message("{}: all keys go into one group; for a filter for each rating, give {} {}",
                      first_->source.name(),
                      setting::kGroup(column.find(' ') == std::string::npos ? column : "'" + column + "'"),
                      setting::kRound("half-up")));
    }
  }
  request_.choices.deferred_key.clear();
  request_.choices.deferred_group.clear();
  request_.records.push_back({"", first_->record()});
  precedent_ = {rules(), request_.records};
  first_header_ = first_->sniffed.header;
}

std::unique_ptr<Table> DataSet::open(std::size_t index) {
  assert(index >= first_index_ && (index > first_index_ || first_ != nullptr));
  if (index == first_index_) return std::move(first_);
  std::unique_ptr<Table> table = open_table(index);
  if (!table->sniffed.has_rows) return table;
  locate(*table, inputs()[index].path);
  const std::vector<std::string>& header = table->sniffed.header;
  const bool differs = table->format.dialect.delimiter != settled_[first_index_].options.delimiter ||
                       (!header.empty() && header != first_header_);
  if (describe_ && differs) describe_(*table);
  return table;
}

void DataSet::describe_with(std::function<void(const Table&)> describe) {
  describe_ = std::move(describe);
  if (first_) describe_(*first_);
}

std::unique_ptr<Table> DataSet::open_table(std::size_t index) {
  InputSpec& input = request_.inputs[index];
  Expectation expected = expect_columns(input.options, request_.choices, rules(), request_.needs_groups);
  expected.keeps_blanks = !rules().trim;
  expected.filter_may_hold = request_.filter_may_hold;
  auto table = std::make_unique<Table>(open_bytes_(index), input, expected, precedent_, request_.is_live);
  input.is_stream = input.path == "-" || table->source.is_stream();
  settled_[index] = {table->record(), table->quotes_met};
  return table;
}

void DataSet::locate(Table& table, const std::string& path) const {
  locate_columns(table, rules(), precedent_, request_.needs_groups);
  report_doubts(table, notify_);
  if (request_.filter_may_hold && table.options.key_column.empty() && table.sniffed.is_table)
    note_other_column(table, path);
}

// `add --key` chooses a column for that input alone.
void DataSet::note_other_column(const Table& table, const std::string& path) const {
  const auto is_other = [&](const InputSpec& record) {
    const std::string& added_by = record.options.key_column;
    return record.path == path && !record.is_stream && !added_by.empty() &&
           likely_key_column(table.sniffed, column_from(added_by)) != table.key_column;
  };
  const auto found = std::find_if(request_.records.begin(), request_.records.end(), is_other);
  if (found == request_.records.end()) return;
  notify_(Message("{}: column {} is asked, as the filter's rules say, but this file went into it with {}",
                  table.source.name(), table.key_column + 1,
                  setting::kKey(printable(found->options.key_column))));
}

std::vector<InputSpec> DataSet::records() const {
  std::vector<InputSpec> records = request_.inputs;
  for (std::size_t i = 0; i < settled_.size(); ++i) {
    if (!settled_[i].quotes_met) continue;
    ReadOptions& record = records[i].options = settled_[i].options;
    if (record.quotes == Quotes::detect) record.quotes = quotes_in_effect(*settled_[i].quotes_met);
  }
  return records;
}

}  // namespace bloomtool
