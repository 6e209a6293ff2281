#include "input/table/data_set.h"

#include <algorithm>
#include <cassert>

#include "base/utf8.h"
#include "input/dialect/key_contrast.h"
#include "input/table/columns.h"
#include "keys/group_rules.h"

namespace bloomtool {
namespace {

// The plain rule that gives the same keys, if there is one and quotes were met at all.
Quotes quotes_in_effect(const QuotesMet& met) {
  if (met.dropped) return met.kept ? Quotes::detect : Quotes::field;
  return met.kept || met.stray ? Quotes::none : Quotes::detect;
}

}  // namespace

void report_doubts(const Table& table, const Notify& notify) {
  for (const Message& doubt : table.sniffed.doubts) notify({"{}: {}", table.format.name, doubt});
}

DataSet::DataSet(Runtime& runtime, DataRequest given, OpenTable open_table, std::optional<Steering> steering,
                 std::vector<ListedFile> listed)
    : run_(runtime, std::move(given)),
      notify_([this](const Message& note) {
        if (!run_.request.is_repeat) run_.runtime.notify(note);
      }),
      files_(inputs(), std::move(listed), runtime.temp_dir, notify_),
      open_table_(std::move(open_table)),
      steering_(std::move(steering)),
      was_undecided_(rules().origin == KeyOrigin::undecided),
      settled_(files_.size()) {
  DataRequest& request = run_.request;
  request.adopt_choices();
  if (!was_undecided_) check_fixed_group();
  precedent_ = {rules(), request.records};
  for (; first_index_ < files_.size(); ++first_index_) {
    while (std::unique_ptr<Table> table = open_next(first_index_)) {
      front_ = std::move(table);
      if (!front_->sniffed.has_rows) continue;
      if (!steering_) settle_rules();
      return;
    }
  }
  if (!was_undecided_ || steering_) return;
  const bool names_group = !inputs().empty() && !inputs()[0].options.group_column.empty();
  request.rules.grouped = names_group || !request.choices.deferred_group.empty();
  defer_choices(request.choices, request.rules);
}

void DataSet::settle_rules() {
  DataRequest& request = run_.request;
  try {
    if (was_undecided_ && request.fixed_group) {
      decide_for_fixed_group();
    } else if (was_undecided_) {
      decide_rules(*front_, request.choices, request.preset_folds_case, request.rules);
    }
    locate(*front_, first_index_);
  } catch (const Error&) {
    front_->source.look_for_damage();
    throw;
  }
  if (was_undecided_ && request.needs_groups && !rules().grouped && !request.choices.no_group) {
    if (const std::string column = printable(unused_rating_column(*front_)); !column.empty()) {
      notify_(Message("{}: all keys go into one group; for a filter for each rating, give {} {}",
                      front_->format.name,
                      setting::kGroup(column.find(' ') == std::string::npos ? column : "'" + column + "'"),
                      setting::kRound("half-up")));
    }
  }
  request.choices.deferred_key.clear();
  request.choices.deferred_group.clear();
  request.records.push_back({"", front_->record()});
  precedent_ = {rules(), request.records};
  first_delimiter_ = request.records.back().options.delimiter;
  first_header_ = front_->sniffed.header;
}

// Later inputs have the column that the empty filter was told of, and without one are a group each.
void DataSet::decide_for_fixed_group() {
  DataRequest& request = run_.request;
  RuleChoices choices = request.choices;
  choices.group_by_file = true;
  decide_rules(*front_, choices, request.preset_folds_case, request.rules);
  if (!choices.deferred_group.empty()) {
    request.rules.by_file = false;
    request.rules.group = column_from(choices.deferred_group);
    request.rules.rounding = choices.rounding.value_or(Rounding::none);
  }
  check_fixed_group();
}

// A name that the rules refuse would otherwise make every row a skipped one.
void DataSet::check_fixed_group() {
  std::optional<std::string>& name = run_.request.fixed_group;
  if (name == kSoleGroup && !rules().grouped) name.reset();
  if (!name) return;
  if (!rules().grouped) {
    fail(Fault::mismatch, {"the filter has no groups, and so none named {}", excerpt(*name)},
         {"build it with {} or {}", setting::kGroup, setting::kGroupByFile});
  }
  std::string room;
  const GroupReading reading = read_group(*name, rules(), false, room);
  if (reading.kind == GroupReading::Kind::missing)
    fail(Fault::request, {"a group cannot be named {}, which means a missing group", excerpt(*name)});
  if (reading.kind != GroupReading::Kind::named) fail(Fault::request, objection_to(reading, rules()));
}

std::unique_ptr<Table> DataSet::open(std::size_t index) {
  assert(index >= first_index_);
  if (index == first_index_ && front_) return std::move(front_);
  std::unique_ptr<Table> table = open_next(index);
  if (!table || !table->sniffed.has_rows) return table;
  locate(*table, index);
  const std::vector<std::string>& header = table->sniffed.header;
  const bool differs = settled_[index].back().options.delimiter != first_delimiter_ ||
                       (!header.empty() && table->has_column_order && header != first_header_);
  if (describe_ && differs && !steering_) describe_(*table);
  return table;
}

void DataSet::describe_with(std::function<void(const Table&)> describe) {
  describe_ = std::move(describe);
  if (first_table() != nullptr) describe_(*front_);
}

std::unique_ptr<Table> DataSet::open_next(std::size_t index) {
  std::optional<OpenedFile> file = files_.open_next(index);
  if (!file) return nullptr;
  const DataRequest& request = run_.request;
  InputSpec spec = inputs()[files_.input_of(index)];
  if (!spec.is_record && !request.choices.lines) {
    if (!spec.options.comment) spec.options.comment = precedent_.comment();
    spec.options.ragged |= precedent_.had_ragged_rows();
  }
  Expectation expected =
      expect_columns(spec.options, request.choices, rules(), reads_groups(), file->partitions);
  expected.keeps_blanks = !rules().trim;
  expected.keeps_empty_lines = takes_empty_lines() || request.keeps_blank_lines;
  expected.filter_may_hold = request.filter_may_hold;
  if (steering_) steering_->expect(expected);
  const bool is_stream = spec.path == "-" || file->bytes.is_stream();
  std::string file_group = file->group;
  Opening opening(std::move(*file), std::move(spec), std::move(expected), precedent_, run_);
  opening.is_only_input = files_.size() == 1 && !files_.may_have_more(index) && !request.is_part;
  std::unique_ptr<Table> table = open_table_(opening);
  if (request.parquet_output != nullptr && !table->writes_parquet() && table->sniffed.has_rows) {
    fail(Fault::request,
         {"{} is neither Parquet nor Arrow, so its rows cannot be written as Parquet", table->format.name},
         {"give {} a name with another ending", setting::kOutput});
  }
  settled_[index].push_back(
      {table->record(), table->quotes_met, table->sniffed.has_rows, is_stream, std::move(file_group)});
  return table;
}

void DataSet::locate(Table& table, std::size_t index) {
  const DataRequest& request = run_.request;
  steering_ ? steering_->locate(table)
            : locate_columns(table, rules(), precedent_, reads_groups(), settled_[index].back().file_group);
  if (request.fixed_group) table.fixed_group = request.fixed_group;
  table.prepare();
  report_doubts(table, notify_);
  if (request.filter_may_hold && table.options.key_column.empty() && table.sniffed.is_table)
    note_other_column(table, inputs()[files_.input_of(index)].path);
}

// `add --key` chooses a column for that input alone.
void DataSet::note_other_column(const Table& table, const std::string& path) const {
  const auto is_other = [&](const InputSpec& record) {
    const std::string& added_by = record.options.key_column;
    if (record.path != path || record.is_stream || added_by.empty()) return false;
    const std::vector<Column> parts =
        table.key_columns.size() > 1 ? columns_from(added_by) : std::vector<Column>();
    Column first = parts.empty() ? column_from(added_by) : parts[0];
    if (table.is_projected && first.name.starts_with('.') && !table.sniffed.first_named(first.name))
      first.name.erase(0, 1);
    return (table.is_projected && !first.name.empty()
                ? table.sniffed.first_named(first.name)
                : likely_key_column(table.sniffed, first)) != table.key_columns[0];
  };
  const std::vector<InputSpec>& records = run_.request.records;
  const auto found = std::find_if(records.begin(), records.end(), is_other);
  if (found == records.end()) return;
  notify_(Message("{}: column {} is asked, as the filter's rules say, but this file went into it with {}",
                  table.format.name, table.key_columns[0] + 1,
                  setting::kKey(printable(found->options.key_column))));
}

std::vector<InputSpec> DataSet::records() const {
  std::vector<InputSpec> records = inputs();
  std::vector<std::vector<InputSpec>> with_rows(records.size());
  for (std::size_t index = 0; index < settled_.size(); ++index) {
    const std::size_t input = files_.input_of(index);
    for (const Settled& table : settled_[index]) {
      records[input].is_stream = table.is_stream;
      TableSpec options = table.options;
      if (options.quotes == Quotes::detect) options.quotes = quotes_in_effect(*table.quotes_met);
      if (with_rows[input].empty()) records[input].options = options;
      if (table.has_rows) with_rows[input].push_back({"", std::move(options)});
    }
  }
  // One record must do for all the files of a folder or archive. If they differ, each is judged again.
  for (std::size_t input = 0; input < with_rows.size(); ++input) {
    const std::vector<InputSpec> dialects = dialects_of(with_rows[input]);
    const bool has_no_dialect = std::ranges::any_of(
        with_rows[input], [](const InputSpec& table) { return dialects_of({table}).empty(); });
    if (dialects.size() + static_cast<std::size_t>(has_no_dialect) <= 1) continue;
    TableSpec given = inputs()[input].options;
    given.comment = records[input].options.comment;
    given.ragged = std::ranges::any_of(dialects, [](const InputSpec& table) { return table.options.ragged; });
    records[input].options = given;
    records.insert(records.end(), dialects.begin(), dialects.end());
  }
  return records;
}

std::vector<std::string> DataSet::file_groups() const {
  std::vector<std::string> names;
  if (!was_undecided_ || !reads_groups() || !rules().by_file || rules().origin == KeyOrigin::undecided)
    return names;
  for (const std::vector<Settled>& file : settled_) {
    for (const Settled& table : file) names.push_back(table.file_group);
  }
  return names;
}

}  // namespace bloomtool
