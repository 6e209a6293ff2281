#pragma once

// Which columns hold the key and the group: those that the user named, else those that the filter stores,
// else the preset's or the first.

#include <functional>
#include <span>

#include "base/error.h"
#include "input/bytes/input_files.h"
#include "rules/rules.h"

namespace bloomtool {

// How the keys so far were read: by the filter, and by this run's first input with rows.
struct StoredSpec {
  // Those of the tables so far, each once, with that of the first table first.
  std::vector<char> delimiters() const;
  bool has_delimiter(char delimiter) const;
  // Whether the keys came from a list, or from a table like one.
  bool had_one_column() const {
    return columns.origin != KeyOrigin::undecided && columns.delimiter == kNoDelimiter &&
           columns.key.number <= 1;
  }

  // `grouped` says whether a column or a folder must give groups. While the origin is undecided, it says
  // whether the preset may.
  ColumnRules columns;
  std::uint32_t parts = 1;     // of a key
  bool needs_numbers = false;  // in the key or the group
  bool keeps_blanks = false;   // keys are not trimmed, so a line of blanks is one
  std::vector<TableSpec> dialects{};
  // What a build without rows was told.
  std::string key_column{};
  std::string group_column{};
};

// An input lacks a column that a filter's rules name.
class MissingColumn : public Error {
 public:
  explicit MissingColumn(Message cause, Message remedy = {})
      : Error(Fault::input, std::move(cause), std::move(remedy)) {}
};

// Finds a table's columns by name or number.
struct Columns {
  // Throws if two columns have that name.
  std::optional<std::size_t> named(std::string_view name) const;
  // Numbers start at 1. If there is no such column it throws, naming `chooser`.
  std::size_t find(std::string_view name_or_number, const Message& chooser) const;
  // The sentence of an error that lists them.
  std::string list() const;

  const TableSpec& spec;
  std::string_view table_name;
  // For a name that the spec lacks and the format may have all the same, such as a path. It adds the name.
  std::function<std::optional<std::size_t>(std::string_view name)> add_path{};
};

// Whether a list of keys would not do, since a column was asked for.
bool needs_columns(const TableSpec& options, const StoredSpec& stored, std::span<const Partition> partitions);
// Whether the row holds the name of the key or the group, and so is a header.
bool has_needed_name(const std::vector<std::string>& row, const TableSpec& options, const StoredSpec& stored);
// Whether it is like the first row of the filter's first table, which named the columns and was data too.
bool starts_like_stored_table(const std::vector<std::string>& row, const StoredSpec& stored, char delimiter);

// Sets the spec's key, and its group if one is needed. Throws, with the way out, if it lacks a column.
void choose_columns(TableSpec& spec, const TableSpec& options, const StoredSpec& stored,
                    const Columns& columns, std::span<const Partition> partitions);

// A column's number, and its name if it has one.
Column column_at(const TableSpec& spec, std::size_t index);

}  // namespace bloomtool
