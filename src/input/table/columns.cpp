#include "input/table/columns.h"

#include <algorithm>

#include "base/utf8.h"

namespace bloomtool {
namespace {

using Weight = KnownName::Weight;

// Where a table has IMDb's id and rating, by its header or by its look.
struct ImdbColumns {
  std::optional<std::size_t> id;
  std::optional<std::size_t> rating;
};

ImdbColumns imdb_columns(const Table& table) {
  if (const auto id = table.sniffed.imdb_id_column) return {id, *id + 1};
  return {table.sniffed.first_named(kImdbKey), table.sniffed.first_named(kImdbRating)};
}

std::size_t default_key(const Table& table) {
  if (const auto id = imdb_columns(table).id) return *id;
  if ((table.format.dialect.delimiter == '\t' && !table.is_projected) ||
      (table.sniffed.columns == 1 && table.has_column_order))
    return 0;
  if (table.is_projected) {
    fail(Fault::input,
         {"{} is {}, and nothing shows which {} is the key", table.format.name, table.description(),
          table.has_column_order ? "column" : "member"},
         {"choose one with {}{}. {}", setting::kKey,
          table.blocks ? "" : Message(", or give {} to take each line as a key", setting::kLines),
          table.column_list()});
  }
  fail(Fault::input,
       {"{} looks like a {}-separated table, so a line may be one key or several fields", table.format.name,
        delimiter_name(table.format.dialect.delimiter)},
       !table.other_reading.empty() ? table.other_reading
                                    : Message("choose a column with {}, or give {}. {}", setting::kKey,
                                              setting::kLines, table.column_list()));
}

const Partition* partition_named(std::span<const Partition> partitions, std::string_view name) {
  const auto found = std::ranges::find_if(
      partitions, [&](const Partition& each) { return same_column_name(each.name, name); });
  return found == partitions.end() ? nullptr : &*found;
}

// A column of that name wins.
const Partition* partition_for(const Table& table, std::string_view name) {
  return name.empty() || table.column_named(name) ? nullptr : partition_named(table.partitions, name);
}

// By name where there is one. A number alone is trusted only when nothing speaks against it.
std::size_t locate_stored(Table& table, const Column& column, const RowRules& rules,
                          const Precedent& precedent, Setting chooser) {
  const bool is_key = chooser.name == setting::kKey.name;
  const Sniffed& sniffed = table.sniffed;
  const std::size_t index = column.number - std::size_t{1};
  const bool fits = index < sniffed.columns && table.has_column_order;
  if (fits && !sniffed.header.empty() && !column.name.empty() &&
      same_column_name(sniffed.header[index], column.name) &&
      (sniffed.header[index] == column.name || std::ranges::count(sniffed.header, column.name) == 0))
    return index;
  if (const auto named = column.name.empty() ? std::nullopt : table.column_named(column.name)) return *named;
  const ImdbColumns imdb = imdb_columns(table);
  if (imdb.id && same_column_name(column.name, kImdbKey)) return *imdb.id;
  if (imdb.id && imdb.rating && same_column_name(column.name, kImdbRating)) return *imdb.rating;
  if (const auto unlisted = column.name.empty() ? std::nullopt : table.unlisted_column(column.name))
    return *unlisted;
  // Like a list, a table of one column holds keys under any name.
  if (table.blocks && is_key && sniffed.columns == 1 && rules.parts == 1) return 0;
  const bool are_ids = sniffed.header.empty() && same_column_name(rules.key.name, kImdbKey) &&
                       sniffed.has_imdb_ids_in(rules.key.number - std::size_t{1});
  const bool is_same_kind = are_ids && (is_key || sniffed.columns <= 3);
  const bool is_as_before = sniffed.header.empty() && precedent.has_names_by_look() &&
                            precedent.has_delimiter(sniffed.dialect.delimiter);
  if (fits && (column.name.empty() || is_same_kind || is_as_before ||
               (table.options.header == HeaderRow::absent && !table.is_projected)))
    return index;
  throw MissingColumn(
      {"{} has no column {}, which the filter's rules name", table.format.name,
       column.name.empty() ? std::to_string(column.number) : excerpt(column.name)},
      !table.other_reading.empty()
          ? table.other_reading
          : Message("choose one with {}{}. {}", chooser,
                    table.is_projected || table.options.header == HeaderRow::absent
                        ? ""
                        : Message(", or give {} to take the same column number", setting::kNoHeader),
                    table.column_list()));
}

const std::string& first_filled(const std::string& given, const std::string& deferred) {
  return given.empty() ? deferred : given;
}

// The parts that a key may have, each with its stored place if it has the stored name.
std::vector<Column> expected_parts(const std::string& asked, const RowRules& rules) {
  if (!asked.empty()) return columns_from(asked);
  std::vector<Column> parts = rules.later_keys;
  if (!parts.empty()) parts.insert(parts.begin(), rules.key);
  return parts;
}

void decide_key(Table& table, const std::string& asked_key, const RuleChoices& choices, RowRules& rules) {
  if (!table.sniffed.is_table && (asked_key.empty() || choices.lines)) {
    rules.origin = choices.lines ? KeyOrigin::lines : KeyOrigin::list;
  } else if (!table.sniffed.is_table) {
    // A list goes into a filter of a column, whether it comes first or later.
    rules.origin = KeyOrigin::column;
    rules.key = column_from(asked_key);
    rules.key.number = std::max(rules.key.number, 1U);
  } else {
    table.key_columns =
        asked_key.empty() ? std::vector{default_key(table)} : table.columns(asked_key, setting::kKey);
    rules.origin = KeyOrigin::column;
    rules.key = describe_column(table, table.key_columns[0]);
    rules.delimiter = table.format.dialect.delimiter;
    for (const std::size_t column : std::span(table.key_columns).subspan(1))
      rules.later_keys.push_back(describe_column(table, column));
    if (!rules.later_keys.empty()) rules.parts = static_cast<std::uint32_t>(table.key_columns.size());
    check_key_rules(rules);
  }
}

void decide_group(Table& table, const std::string& asked_group, const RuleChoices& choices, RowRules& rules) {
  rules.grouped = rules.by_file = choices.group_by_file;
  if (rules.by_file) return;
  const ImdbColumns imdb = imdb_columns(table);
  const std::optional<std::size_t> rating = imdb.id ? imdb.rating : std::nullopt;
  std::optional<std::size_t> group = choices.no_group ? std::nullopt : rating;
  const Partition* partition = partition_for(table, asked_group);
  if (partition == nullptr && !asked_group.empty() && table.sniffed.is_table)
    group = table.column(asked_group, setting::kGroup);
  if (partition == nullptr && !group) return;
  const bool is_rating = partition == nullptr && group == rating;
  rules.grouped = true;
  rules.group = partition != nullptr ? Column{partition->name, 0} : describe_column(table, group.value_or(0));
  rules.rounding = choices.rounding.value_or(is_rating ? Rounding::half_up : Rounding::none);
  rules.ratings = is_rating && rules.rounding != Rounding::none;
}

void note_swapped_parts(Table& table, const RowRules& rules) {
  std::vector<std::string> stored;
  std::vector<std::string> given;
  for (const Column& part : expected_parts("", rules)) stored.push_back(part.name);
  for (const std::size_t column : table.key_columns) given.push_back(describe_column(table, column).name);
  if (given != stored && std::is_permutation(given.begin(), given.end(), stored.begin(), stored.end())) {
    table.sniffed.doubts.push_back(
        Message("the filter's keys have the same parts in another order, that of {}",
                setting::kKey(printable(joined(stored, ",")))));
  }
}

void locate_key(Table& table, const RowRules& rules, const Precedent& precedent) {
  if (!table.options.key_column.empty()) {
    table.key_columns = table.columns(table.options.key_column, setting::kKey);
    note_swapped_parts(table, rules);
  } else if (table.sniffed.is_table && rules.origin == KeyOrigin::column) {
    table.key_columns = {locate_stored(table, rules.key, rules, precedent, setting::kKey)};
    for (const Column& column : rules.later_keys)
      table.key_columns.push_back(locate_stored(table, column, rules, precedent, setting::kKey));
  } else if (table.sniffed.is_table) {
    table.key_columns = {table.is_projected ? default_key(table) : imdb_columns(table).id.value_or(0)};
  }
  // A line holds all the parts of a key, with tabs between them.
  const bool are_lines = !table.sniffed.is_table && table.key_columns.size() == 1;
  if (table.key_columns.size() != rules.parts && !are_lines) {
    fail(Fault::request,
         {"the filter's keys have {}, and those of {} would have {}", counted(rules.parts, "part"),
          table.format.name, table.key_columns.size()},
         {"name {} with {}", rules.parts == 1 ? "one column" : "as many columns, with commas between them,",
          setting::kKey});
  }
}

}  // namespace

Expectation expect_columns(const TableSpec& given, const RuleChoices& choices, const RowRules& rules,
                           bool needs_groups, std::span<const Partition> partitions) {
  const Column stored_key = choices.deferred_key.empty() ? rules.key : column_from(choices.deferred_key);
  const Column stored_group =
      choices.deferred_group.empty() ? rules.group : column_from(choices.deferred_group);
  const Column given_group = column_from(given.group_column);
  // A folder's name may give the group, and then the table need have no such column.
  const bool has_folder =
      partition_named(partitions, given.group_column.empty() ? stored_group.name : given_group.name) !=
      nullptr;
  const bool is_grouped =
      needs_groups && !rules.by_file && !has_folder &&
      (rules.origin == KeyOrigin::undecided ? !choices.deferred_group.empty() : rules.grouped);
  Expectation expected;
  expected.lines =
      choices.lines || (rules.origin == KeyOrigin::lines && given.key_column.empty() && given.format.empty());
  expected.key_parts = expected_parts(first_filled(given.key_column, choices.deferred_key), rules);
  expected.wants_columns = !given.key_column.empty() || (!given.group_column.empty() && !has_folder) ||
                           is_grouped || !expected.key_parts.empty() || given.format == "table";
  expected.needs_numbers =
      rules.key_type == KeyType::int64 || (is_grouped && rules.rounding != Rounding::none);
  expected.key = given.key_column.empty() ? stored_key : column_from(given.key_column);
  const auto know = [&](const Column& column, Weight weight) {
    if (!column.name.empty()) expected.names.push_back({column, weight});
  };
  const bool are_numbers =
      !expected.key_parts.empty() &&
      std::ranges::all_of(expected.key_parts, [](const Column& part) { return part.name.empty(); });
  if (are_numbers) expected.key = expected.key_parts[0];
  know(column_from(given.key_column), are_numbers ? Weight::hint : Weight::given);
  for (const Column& part : expected.key_parts)
    know(part, given.key_column.empty() ? Weight::stored : Weight::given);
  know(given_group, has_folder ? Weight::hint : Weight::given);
  // Once the user has chosen another column, the stored name may as well be a value.
  know(stored_key, given.key_column.empty() ? Weight::stored : Weight::hint);
  if (expected.key.name.empty() && expected.key.number > 0)
    know({stored_key.name, expected.key.number}, Weight::hint);
  if (is_grouped || stored_key.name.empty())
    know(stored_group, is_grouped && given.group_column.empty() ? Weight::stored : Weight::hint);
  know({std::string(kImdbKey), 0}, Weight::hint);
  if (same_column_name(expected.key.name, stored_key.name) && expected.key.number == 0)
    expected.key.number = stored_key.number;
  return expected;
}

void decide_rules(Table& table, const RuleChoices& choices, bool preset_folds_case, RowRules& rules) {
  decide_key(table, first_filled(table.options.key_column, choices.deferred_key), choices, rules);
  decide_group(table, first_filled(table.options.group_column, choices.deferred_group), choices, rules);
  const ImdbColumns imdb = imdb_columns(table);
  const bool has_ids_of_ratings = imdb.id && imdb.rating && table.key_columns == std::vector{*imdb.id};
  if ((has_ids_of_ratings || table.folds_case) && preset_folds_case && !choices.ignore_case &&
      rules.folding == CaseFolding::none)
    rules.folding = CaseFolding::ascii;
  if (!rules.grouped && choices.rounding.value_or(Rounding::none) != Rounding::none) {
    fail(Fault::request, {"{} rounds the group, and {} has none", setting::kRound, table.format.name},
         {"name its column with {}", setting::kGroup});
  }
}

void locate_columns(Table& table, const RowRules& rules, const Precedent& precedent, bool needs_groups,
                    const std::string& file_group) {
  const std::string& given = table.options.group_column;
  if (!given.empty() && (!rules.grouped || rules.by_file)) {
    fail(Fault::request, {"{} was given, but the filter has {}", setting::kGroup,
                          rules.grouped ? "a group for each file" : "no groups"});
  }
  locate_key(table, rules, precedent);
  if (!needs_groups || !rules.grouped) return;
  if (rules.by_file) {
    table.fixed_group = file_group;
  } else if (const Partition* partition = partition_for(table, first_filled(given, rules.group.name))) {
    table.fixed_group = partition->value;
  } else if (table.sniffed.is_table) {
    table.group_column = given.empty() ? locate_stored(table, rules.group, rules, precedent, setting::kGroup)
                                       : table.column(given, setting::kGroup);
  } else {
    throw MissingColumn(
        Message("{} is read as lines, and the filter needs a group for each key", table.format.name));
  }
}

Column describe_column(const Table& table, std::size_t index) {
  const auto number = static_cast<std::uint32_t>(index + 1);
  if (!table.sniffed.header.empty()) return {table.sniffed.header[index], number};
  const ImdbColumns imdb = imdb_columns(table);
  return {std::string(index == imdb.id ? kImdbKey : index == imdb.rating ? kImdbRating : ""), number};
}

std::string unused_rating_column(const Table& table) {
  const Sniffed& sniffed = table.sniffed;
  const Fields& top = sniffed.header.empty() ? sniffed.first_row : sniffed.header;
  for (std::size_t column = 0; column < top.size(); ++column) {
    const bool is_beside_ids =
        sniffed.has_imdb_ids_in(table.key_columns[0]) && ascii_lower(top[column]).ends_with("rating");
    if (column != table.key_columns[0] && (is_beside_ids || same_column_name(top[column], kImdbRating)))
      return top[column];
  }
  return "";
}

}  // namespace bloomtool
