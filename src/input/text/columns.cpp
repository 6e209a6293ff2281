#include "input/text/columns.h"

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
  if (table.format.dialect.delimiter == '\t' || table.sniffed.columns == 1) return 0;
  fail(Fault::input,
       {"{} looks like a {}-separated table, so a line may be one key or several fields", table.source.name(),
        delimiter_name(table.format.dialect.delimiter)},
       {"choose a column with {}, or give {}. {}", setting::kKey, setting::kLines, table.column_list()});
}

// By name where there is one. A number alone is trusted only when nothing speaks against it.
std::size_t locate_stored(const Table& table, const RowRules& rules, const Precedent& precedent,
                          Setting chooser) {
  const bool is_key = chooser.name == setting::kKey.name;
  const Column& column = is_key ? rules.key : rules.group;
  const Sniffed& sniffed = table.sniffed;
  const std::size_t index = column.number - std::size_t{1};
  const bool fits = index < sniffed.columns;
  if (fits && !sniffed.header.empty() && !column.name.empty() &&
      same_column_name(sniffed.header[index], column.name))
    return index;
  if (const auto named = column.name.empty() ? std::nullopt : table.column_named(column.name)) return *named;
  const ImdbColumns imdb = imdb_columns(table);
  if (imdb.id && same_column_name(column.name, kImdbKey)) return *imdb.id;
  if (imdb.id && imdb.rating && same_column_name(column.name, kImdbRating)) return *imdb.rating;
  const bool are_ids = sniffed.header.empty() && same_column_name(rules.key.name, kImdbKey) &&
                       sniffed.has_imdb_ids_in(rules.key.number - std::size_t{1});
  const bool is_same_kind = are_ids && (is_key || sniffed.columns <= 3);
  const bool is_as_before = sniffed.header.empty() && precedent.has_names_by_look() &&
                            precedent.has_delimiter(sniffed.dialect.delimiter);
  if (fits &&
      (column.name.empty() || is_same_kind || is_as_before || table.options.header == HeaderRow::absent))
    return index;
  fail(Fault::input,
       {"{} has no column {}, which the filter's rules name", table.source.name(),
        column.name.empty() ? std::to_string(column.number) : excerpt(column.name)},
       {"choose one with {}, or give {} to take the same column number. {}", chooser, setting::kNoHeader,
        table.column_list()});
}

const std::string& first_filled(const std::string& given, const std::string& deferred) {
  return given.empty() ? deferred : given;
}

}  // namespace

Expectation expect_columns(const ReadOptions& given, const RuleChoices& choices, const RowRules& rules,
                           bool needs_groups) {
  const Column stored_key = choices.deferred_key.empty() ? rules.key : column_from(choices.deferred_key);
  const Column stored_group =
      choices.deferred_group.empty() ? rules.group : column_from(choices.deferred_group);
  const bool is_grouped =
      needs_groups &&
      (rules.origin == KeyOrigin::undecided ? !choices.deferred_group.empty() : rules.grouped);
  Expectation expected;
  expected.lines = choices.lines || (rules.origin == KeyOrigin::lines && given.key_column.empty());
  expected.wants_columns = !given.key_column.empty() || !given.group_column.empty() || is_grouped;
  expected.needs_numbers =
      rules.key_type == KeyType::int64 || (is_grouped && rules.rounding != Rounding::none);
  expected.key = given.key_column.empty() ? stored_key : column_from(given.key_column);
  const auto know = [&](const Column& column, Weight weight) {
    if (!column.name.empty()) expected.names.push_back({column, weight});
  };
  know(column_from(given.key_column), Weight::given);
  know(column_from(given.group_column), Weight::given);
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

void decide_rules(const Table& table, const RuleChoices& choices, bool preset_folds_case, RowRules& rules) {
  const std::string& asked_key = first_filled(table.options.key_column, choices.deferred_key);
  const std::string& asked_group = first_filled(table.options.group_column, choices.deferred_group);
  rules.grouped = false;
  if (!table.sniffed.is_table && (asked_key.empty() || choices.lines)) {
    rules.origin = choices.lines ? KeyOrigin::lines : KeyOrigin::list;
  } else if (!table.sniffed.is_table) {
    // A list goes into a filter of a column, whether it comes first or later.
    rules.origin = KeyOrigin::column;
    rules.key = column_from(asked_key);
    rules.key.number = std::max(rules.key.number, 1U);
  } else {
    const ImdbColumns imdb = imdb_columns(table);
    const bool is_ratings = imdb.id && imdb.rating;
    const std::size_t key = asked_key.empty() ? default_key(table) : table.column(asked_key, setting::kKey);
    std::optional<std::size_t> group = is_ratings && !choices.no_group ? imdb.rating : std::nullopt;
    if (!asked_group.empty()) group = table.column(asked_group, setting::kGroup);
    rules.origin = KeyOrigin::column;
    rules.key = describe_column(table, key);
    rules.delimiter = table.format.dialect.delimiter;
    if (is_ratings && key == imdb.id && preset_folds_case && !choices.ignore_case &&
        rules.folding == CaseFolding::none) {
      rules.folding = CaseFolding::ascii;
    }
    if (group) {
      const bool is_rating = is_ratings && group == imdb.rating;
      rules.grouped = true;
      rules.group = describe_column(table, *group);
      rules.rounding = choices.rounding.value_or(is_rating ? Rounding::half_up : Rounding::none);
      rules.ratings = is_rating && rules.rounding != Rounding::none;
    }
  }
  if (!rules.grouped && choices.rounding.value_or(Rounding::none) != Rounding::none) {
    fail(Fault::request, {"{} rounds the group, and {} has none", setting::kRound, table.source.name()},
         {"name its column with {}", setting::kGroup});
  }
}

void locate_columns(Table& table, const RowRules& rules, const Precedent& precedent, bool needs_groups) {
  const ReadOptions& options = table.options;
  if (!options.group_column.empty() && !rules.grouped)
    fail(Fault::request, {"{} was given, but the filter has no groups", setting::kGroup});
  if (!options.key_column.empty()) {
    table.key_column = table.column(options.key_column, setting::kKey);
  } else if (table.sniffed.is_table) {
    table.key_column = rules.origin == KeyOrigin::column
                           ? locate_stored(table, rules, precedent, setting::kKey)
                           : imdb_columns(table).id.value_or(0);
  }
  if (!needs_groups || !rules.grouped) return;
  if (!table.sniffed.is_table)
    fail(Fault::input,
         {"{} is read as lines, and the filter needs a group for each key", table.source.name()});
  table.group_column = options.group_column.empty() ? locate_stored(table, rules, precedent, setting::kGroup)
                                                    : table.column(options.group_column, setting::kGroup);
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
        sniffed.has_imdb_ids_in(table.key_column) && ascii_lower(top[column]).ends_with("rating");
    if (column != table.key_column && (is_beside_ids || same_column_name(top[column], kImdbRating)))
      return top[column];
  }
  return "";
}

}  // namespace bloomtool
