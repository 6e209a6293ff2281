#pragma once

// Which columns hold the key and the group: those that the user gave, else those that the rules store, else
// IMDb's or the first.

#include <string>

#include "input/table/table.h"
#include "keys/rule_choices.h"

namespace bloomtool {

// An input lacks a column that a filter's rules name.
class MissingColumn : public Error {
 public:
  explicit MissingColumn(Message cause, Message remedy = {})
      : Error(Fault::input, std::move(cause), std::move(remedy)) {}
};

// The names by which a header may be known, and what else follows from the columns that will be needed.
Expectation expect_columns(const TableSpec& given, const RuleChoices& choices, const RowRules& rules,
                           bool needs_groups, std::span<const Partition> partitions = {});

// Lets the first table with rows settle what the undecided rules leave open.
void decide_rules(Table& table, const RuleChoices& choices, bool preset_folds_case, RowRules& rules);
// Sets the table's key columns, and its group if that is needed. `file_group` is its name as a group. Throws,
// with the way out, if it lacks one.
void locate_columns(Table& table, const RowRules& rules, const Precedent& precedent, bool needs_groups,
                    const std::string& file_group);

// A column's number, and its name by the header or by IMDb's look.
Column describe_column(const Table& table, std::size_t index);
// The column that looks like ratings although the IMDb preset does not apply, as an option would name it; or
// "".
std::string unused_rating_column(const Table& table);

}  // namespace bloomtool
