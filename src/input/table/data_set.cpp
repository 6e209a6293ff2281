#include "input/table/data_set.h"

#include <algorithm>
#include <cassert>
#include <set>

#include "base/text.h"
#include "imdb/preset.h"
#include "keys/groups.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

// That of the record of this very input, or else the one that all the records have; `detect` if they differ.
Encoding stored_encoding(const std::vector<InputSpec>& records, const InputSpec& input) {
  const InputSpec own = located(input);
  std::set<Encoding> encodings;
  for (const InputSpec& record : records) {
    if (record.options.encoding == Encoding::detect) continue;
    const bool is_same = record.folder.empty() ? record.path == input.path
                                               : record.path == own.path && record.folder == own.folder;
    if (is_same && !record.is_stream) return record.options.encoding;
    encodings.insert(record.options.encoding);
  }
  return encodings.size() == 1 ? *encodings.begin() : Encoding::detect;
}

void decide_key(const TableSpec& spec, const RuleChoices& choices, RowRules& rules) {
  if (spec.is_table()) {
    rules.origin = KeyOrigin::column;
    rules.delimiter = spec.delimiter.value_or('\t');
    rules.key = column_at(spec, spec.key[0]);
    for (const std::size_t column : std::span(spec.key).subspan(1))
      rules.later_keys.push_back(column_at(spec, column));
    if (spec.key.size() > 1) rules.parts = static_cast<std::uint32_t>(spec.key.size());
    check_key_rules(rules);
  } else if (choices.lines || choices.deferred_key.empty()) {
    rules.origin = choices.lines ? KeyOrigin::lines : KeyOrigin::list;
  } else {
    // A list goes into a filter of a column, whether it comes first or later.
    rules.origin = KeyOrigin::column;
    rules.key = column_from(choices.deferred_key);
    rules.key.number = std::max(rules.key.number, 1U);
  }
}

std::string column_label(const Table& table, std::size_t index) {
  const Column column = column_at(table.spec, index);
  if (table.spec.kind == TableKind::objects || index >= table.spec.width) return printable(column.name);
  return column.name.empty() ? text("column {}", column.number)
                             : text("{} (column {})", printable(column.name), column.number);
}

}  // namespace

DataSet::DataSet(Runtime& runtime, DataRequest given, OpenTable open_table, SelectColumns select,
                 std::vector<ListedFile> listed)
    : run_{runtime, std::move(given)},
      files_(request().inputs, std::move(listed), runtime.temp_dir),
      open_table_(std::move(open_table)),
      select_(std::move(select)),
      was_undecided_(rules().origin == KeyOrigin::undecided),
      opened_(files_.size()) {
  DataRequest& request = run_.request;
  request.adopt_choices();
  if (!was_undecided_) check_fixed_group();
  // That release took any bytes for UTF-8.
  if (!was_undecided_ && are_from_first_release(request.records)) {
    for (InputSpec& record : request.records)
      record.options.encoding = std::max(record.options.encoding, Encoding::utf8);
  }
  stored_ = stored_spec();
  for (; first_index_ < files_.size(); ++first_index_) {
    while (std::unique_ptr<Table> table = open_next(first_index_)) {
      front_ = std::move(table);
      if (!front_->spec.has_rows()) continue;
      if (was_undecided_) decide_rules(*front_);
      if (!select_) prepare(*front_, first_index_);
      first_spec_ = front_->spec;
      request.records.push_back(opened_[first_index_].dialects.back());
      stored_ = stored_spec();
      if (request.describes_inputs) describe(*front_);
      return;
    }
  }
  if (!was_undecided_) return;
  const bool names_group = !request.inputs.empty() && !request.inputs[0].options.group_column.empty();
  request.rules.grouped = names_group || !request.choices.deferred_group.empty();
  defer_choices(request.choices, request.rules);
}

StoredSpec DataSet::stored_spec() const {
  const RuleChoices& choices = request().choices;
  const bool is_undecided = rules().origin == KeyOrigin::undecided;
  const bool has_groups =
      is_undecided ? !choices.no_group && !choices.group_by_file : rules().grouped && !rules().by_file;
  const Rounding rounding = choices.rounding.value_or(rules().rounding);
  StoredSpec stored{rules(), rules().parts, rules().key_type == KeyType::int64 || rounding != Rounding::none,
                    !rules().trim};
  stored.columns.grouped = has_groups && reads_groups();
  for (const InputSpec& record : dialects_of(request().records)) {
    TableSpec& dialect = stored.dialects.emplace_back(record.options);
    // Quotes that were typed without a delimiter went with the first table's.
    if (!is_undecided && !dialect.delimiter) dialect.delimiter = rules().delimiter;
  }
  if (is_undecided) stored.key_column = choices.deferred_key;
  if (is_undecided && reads_groups()) stored.group_column = choices.deferred_group;
  return stored;
}

TableSpec DataSet::options_for(const InputSpec& input) const {
  TableSpec options = input.options;
  if (options.is_resolved()) return options;
  if (!options.group_column.empty() && rules().origin != KeyOrigin::undecided &&
      (!rules().grouped || rules().by_file)) {
    fail(Fault::request, {"{} was given, but the filter has {}", setting::kGroup,
                          rules().grouped ? "a group for each file" : "no groups"});
  }
  if (!reads_groups()) options.group_column.clear();
  if (request().choices.lines ||
      (rules().origin == KeyOrigin::lines && options.key_column.empty() && options.format.empty()))
    options.kind = TableKind::list;
  if (input.is_record || request().choices.lines) return options;
  for (const TableSpec& earlier : stored_.dialects) {
    if (!input.options.comment && !earlier.comment.value_or("").empty()) options.comment = earlier.comment;
    options.ragged |= earlier.ragged;
    // A build without rows passes on that there is no header. That there is one could drop a key.
    if (rules().origin == KeyOrigin::undecided && options.header == HeaderRow::detect &&
        earlier.header == HeaderRow::absent)
      options.header = HeaderRow::absent;
  }
  return options;
}

std::unique_ptr<Table> DataSet::open_next(std::size_t index) {
  std::optional<OpenedFile> file = files_.open_next(index);
  if (!file) return nullptr;
  const InputSpec& input = request().inputs[files_.input_of(index)];
  OpenedTables& opened = opened_[index];
  opened.is_stream = input.path == "-" || file->bytes.is_stream();
  opened.groups.push_back(file->group);
  TableInput bytes(std::move(*file), options_for(input), stored_, run_);
  bytes.is_record = input.is_record;
  bytes.stored_encoding = stored_encoding(request().records, input);
  std::unique_ptr<Table> table = open_table_(bytes);
  TableSpec& spec = table->spec;
  if (spec.has_rows() && !spec.is_resolved())
    choose_columns(spec, bytes.options, stored_, table->columns(), bytes.file.partitions);
  if (spec.has_rows()) opened.dialects.push_back(dialects_of({{"", spec}}).at(0));
  return table;
}

void DataSet::decide_rules(const Table& table) {
  const TableSpec& spec = table.spec;
  const RuleChoices& choices = request().choices;
  RowRules& rules = run_.request.rules;
  if (std::ranges::any_of(spec.key, [&](std::size_t column) { return table.is_binary(column); }))
    expect_binary_keys(choices, rules);
  decide_key(spec, choices, rules);
  const std::optional<std::size_t> id = index_of_name(spec.names, preset::kKey);
  const std::optional<std::size_t> rating = id ? index_of_name(spec.names, preset::kGroup) : std::nullopt;
  // Host names and digests mean the same in either case, as the preset's keys do.
  const bool folds =
      spec.is_table() ? rating && spec.key.size() == 1 && spec.key[0] == id : !spec.format.empty();
  if (folds && request().preset_folds_case && !choices.ignore_case && rules.folding == CaseFolding::none &&
      rules.key_type != KeyType::bytes)
    rules.folding = preset::kFolding;

  // When one group is named for all keys, later inputs have the column that the empty filter was told of, and
  // without one are a group each.
  const std::string& named = spec.group_column.empty() ? choices.deferred_group : spec.group_column;
  rules.by_file = choices.group_by_file || (request().fixed_group && named.empty());
  rules.grouped = rules.by_file || spec.group || spec.fixed_group || request().fixed_group;
  if (rules.grouped && !rules.by_file) {
    const bool is_rating = spec.group && spec.group == rating;
    rules.group = spec.group ? column_at(spec, *spec.group) : column_from(named);
    rules.rounding = choices.rounding.value_or(is_rating ? preset::kRounding : Rounding::none);
    rules.ratings = is_rating && rules.rounding != Rounding::none;
  } else if (!rules.grouped && choices.rounding.value_or(Rounding::none) != Rounding::none) {
    fail(Fault::request, {"{} rounds the group, and {} has none", setting::kRound, table.format.name},
         {"name its column with {}", setting::kGroup});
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
  std::string buffer;
  const GroupReading reading = read_group(*name, rules(), rules().normal_form, false, buffer);
  // It is more likely an unset variable than a wish.
  if (is_missing_text(trimmed(*name)))
    fail(Fault::request, {"a group cannot be named {}, which means a missing group", excerpt(*name)},
         {"name it {}", kMissingGroup});
  if (!reading.objection.empty()) fail(Fault::request, reading.objection);
}

void DataSet::prepare(Table& table, std::size_t index) {
  if (reads_groups() && rules().by_file) table.spec.fixed_group = opened_[index].groups.back();
  if (request().fixed_group) table.spec.fixed_group = request().fixed_group;
  table.prepare();
}

std::unique_ptr<Table> DataSet::open(std::size_t index) {
  assert(index >= first_index_);
  if (index == first_index_ && front_) return std::move(front_);
  std::unique_ptr<Table> table = open_next(index);
  if (!table || !table->spec.has_rows()) return table;
  if (select_) select_(*table);
  prepare(*table, index);
  const TableSpec& spec = table->spec;
  const bool has_other_header = spec.header == HeaderRow::present && spec.names != first_spec_.names;
  const bool differs =
      spec.delimiter != first_spec_.delimiter || (has_other_header && spec.kind != TableKind::objects);
  if (request().describes_inputs && differs) describe(*table);
  return table;
}

void DataSet::describe(const Table& table) const {
  if (!table.spec.has_rows()) return;
  std::string line;
  std::vector<std::string> keys;
  for (const std::size_t column : table.spec.key) keys.push_back(column_label(table, column));
  if (table.spec.is_table()) line += "; key " + joined(keys, " and ");
  if (rules().folding != CaseFolding::none) line += ", case ignored";
  if (lists_characters(rules().normal_form))
    line += text(", in {}", name_of(rules().normal_form, kNormalFormNames));
  if (table.spec.group) line += "; group " + column_label(table, *table.spec.group);
  if (table.spec.fixed_group && !request().fixed_group)
    line += rules().by_file ? "; group by file" : "; group by folder";
  if (table.spec.is_table() && !rules().grouped && !select_) line += "; no group";
  if (rules().rounding != Rounding::none)
    line += text(", rounded {}", name_of(rules().rounding, kRoundingNames));
  run_.runtime.notify({"{}: {}{}", table.format.name, table.description(), line});
}

std::vector<std::vector<InputSpec>> DataSet::dialects() const {
  std::vector<std::vector<InputSpec>> all(request().inputs.size());
  for (std::size_t index = 0; index < opened_.size(); ++index)
    std::ranges::copy(opened_[index].dialects, std::back_inserter(all[files_.input_of(index)]));
  return all;
}

std::vector<InputSpec> DataSet::records() const {
  std::vector<InputSpec> inputs = request().inputs;
  for (std::size_t index = 0; index < opened_.size(); ++index)
    inputs[files_.input_of(index)].is_stream = opened_[index].is_stream;
  if (!rules().by_file) std::ranges::transform(inputs, inputs.begin(), located);
  return records_of(std::move(inputs), dialects());
}

std::vector<std::string> DataSet::file_groups() const {
  std::vector<std::string> names;
  if (!was_undecided_ || !reads_groups() || !rules().by_file || rules().origin == KeyOrigin::undecided)
    return names;
  for (const OpenedTables& file : opened_) names.insert(names.end(), file.groups.begin(), file.groups.end());
  return names;
}

}  // namespace bloomtool
