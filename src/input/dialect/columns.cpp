#include "input/dialect/columns.h"

#include <algorithm>

#include "base/text.h"
#include "imdb/preset.h"
#include "input/dialect/dialect.h"

namespace bloomtool {
namespace {

bool is_undecided(const StoredSpec& stored) { return stored.columns.origin == KeyOrigin::undecided; }

const std::string& named_key(const TableSpec& options, const StoredSpec& stored) {
  return options.key_column.empty() ? stored.key_column : options.key_column;
}

const std::string& named_group(const TableSpec& options, const StoredSpec& stored) {
  return options.group_column.empty() ? stored.group_column : options.group_column;
}

// Empty if no group is needed, or its column has no name.
const std::string& group_name(const TableSpec& options, const StoredSpec& stored) {
  const std::string& named = named_group(options, stored);
  return named.empty() && stored.columns.grouped ? stored.columns.group.name : named;
}

const Partition* partition_named(std::span<const Partition> partitions, std::string_view name) {
  const auto found = std::ranges::find_if(
      partitions, [&](const Partition& each) { return same_column_name(each.name, name); });
  return found == partitions.end() ? nullptr : &*found;
}

// Whether the filter's first table had that delimiter and no header.
bool was_headerless(const StoredSpec& stored, char delimiter) {
  const auto first = std::ranges::find(stored.dialects, stored.columns.delimiter, &TableSpec::delimiter);
  return stored.columns.origin == KeyOrigin::column && stored.has_delimiter(delimiter) &&
         first != stored.dialects.end() && first->header == HeaderRow::absent;
}

class ColumnChooser {
 public:
  ColumnChooser(TableSpec& spec, const TableSpec& options, const StoredSpec& stored, const Columns& columns)
      : spec_(spec), options_(options), stored_(stored), columns_(columns) {}

  void choose_key() {
    const std::string& named = spec_.is_table() ? named_key(options_, stored_) : options_.key_column;
    const auto take = [&](std::size_t column) { spec_.key.push_back(static_cast<std::uint32_t>(column)); };
    if (!named.empty() && (columns_from(named).empty() || columns_.named(named))) {
      take(columns_.find(named, setting::kKey));
    } else if (!named.empty()) {
      for (const std::string& part : split(named, ',')) take(columns_.find(trimmed(part), setting::kKey));
    } else if (!spec_.is_table() || (is_one_column() && !spec_.is_projected())) {
      // A line holds all the parts of a key, with tabs between them.
      return take(0);
    } else if (stored_.columns.origin == KeyOrigin::column) {
      take(find_stored(stored_.columns.key, setting::kKey));
      for (const Column& column : stored_.columns.later_keys) take(find_stored(column, setting::kKey));
    } else {
      take(default_key());
    }
    if (!is_undecided(stored_) && spec_.key.size() != stored_.parts) {
      fail(Fault::request,
           {"the filter's keys have {}, and those of {} would have {}", counted(stored_.parts, "part"),
            columns_.table_name, spec_.key.size()},
           {"name {} with {}",
            stored_.parts == 1 ? "one column" : "as many columns, with commas between them,", setting::kKey});
    }
  }

  void choose_group(std::span<const Partition> partitions) {
    const std::string& name = group_name(options_, stored_);
    const std::string& named = named_group(options_, stored_);
    // A column wins over a folder of its name.
    if (const Partition* folder = columns_.named(name) ? nullptr : partition_named(partitions, name)) {
      spec_.fixed_group = folder->value;
    } else if (!named.empty() && spec_.is_table()) {
      spec_.group = columns_.find(named, setting::kGroup);
    } else if (is_undecided(stored_) && named.empty()) {
      if (stored_.columns.grouped && index_of_name(spec_.names, preset::kKey))
        spec_.group = index_of_name(spec_.names, preset::kGroup);
    } else if (spec_.is_table() && stored_.columns.grouped) {
      spec_.group = find_stored(stored_.columns.group, setting::kGroup);
    } else if (stored_.columns.grouped || !named.empty()) {
      throw MissingColumn(
          Message("{} is read as lines, and the filter needs a group for each key", columns_.table_name));
    }
  }

 private:
  // Like a list, a table of one column holds keys under any name.
  bool is_one_column() const {
    return spec_.width == 1 && spec_.kind != TableKind::objects && stored_.parts == 1;
  }

  std::size_t default_key() const {
    if (const auto id = index_of_name(spec_.names, preset::kKey)) return *id;
    const bool wants_first = is_one_column() || options_.kind == TableKind::delimited;
    if (spec_.kind != TableKind::objects &&
        (wants_first || (spec_.delimiter == '\t' &&
                         (is_undecided(stored_) || options_.delimiter || stored_.columns.grouped))))
      return 0;
    if (!spec_.is_projected()) refuse_table_or_list();
    const bool is_json = spec_.kind == TableKind::objects;
    fail(Fault::input,
         {"{} is {}, and nothing shows which {} is the key", columns_.table_name,
          is_json ? "JSON" : "a table", is_json ? "member" : "column"},
         {"choose one with {}{}. {}", setting::kKey,
          is_json ? Message(", or give {} to take each line as a key", setting::kLines) : "",
          columns_.list()});
  }

  [[noreturn]] void refuse_table_or_list() const {
    fail(Fault::input,
         {"{} looks like a {}-separated table, so a line may be one key or several fields",
          columns_.table_name, delimiter_name(spec_.delimiter.value_or(kNoDelimiter))},
         {"choose a column with {}, or give {}. {}", setting::kKey, setting::kLines, columns_.list()});
  }

  // By name where it has one. Its number serves where the input is as headerless as the filter's first table.
  std::size_t find_stored(const Column& column, Setting chooser) const {
    const std::size_t index = column.number - std::size_t{1};
    const bool fits = index < spec_.width && spec_.kind != TableKind::objects;
    const char delimiter = spec_.delimiter.value_or(kNoDelimiter);
    if (column.name.empty() && fits) {
      // "Smith,John" may be one key of a list, unless something says that commas are delimiters.
      const bool is_table = spec_.is_projected() || options_.delimiter || !spec_.names.empty() ||
                            delimiter == '\t' || stored_.columns.grouped || stored_.has_delimiter(delimiter);
      if (!is_table || (stored_.had_one_column() && !options_.delimiter && !spec_.is_projected()))
        refuse_table_or_list();
      return index;
    }
    if (fits && !spec_.names.empty() && spec_.names[index] == column.name) return index;
    if (const auto named = columns_.named(column.name)) return *named;
    if (const auto path =
            columns_.add_path && !column.name.empty() ? columns_.add_path(column.name) : std::nullopt)
      return *path;
    if (is_one_column() && chooser.name == setting::kKey.name) return 0;
    const bool is_as_before = spec_.header == HeaderRow::absent && !spec_.is_named_by_first_row() &&
                              was_headerless(stored_, delimiter);
    const bool takes_numbers = options_.header == HeaderRow::absent || spec_.is_projected();
    if (fits && !spec_.is_projected() && (is_as_before || takes_numbers)) return index;
    throw MissingColumn(
        {"{} has no column {}, which the filter's rules name", columns_.table_name,
         column.name.empty() ? std::to_string(column.number) : excerpt(column.name)},
        {"choose one with {}{}. {}", chooser,
         spec_.kind == TableKind::objects && stored_.had_one_column()
             ? Message(", or give {} to take each line as a key", setting::kLines)
         : takes_numbers
             ? ""
             : Message(", or give {} to take the same column number, {} to pass over titles, or {} to "
                       "take each line as a key",
                       setting::kNoHeader, setting::kSkipRows, setting::kLines),
         columns_.list()});
  }

  TableSpec& spec_;
  const TableSpec& options_;
  const StoredSpec& stored_;
  const Columns& columns_;
};

}  // namespace

std::vector<char> StoredSpec::delimiters() const {
  std::vector<char> all;
  if (columns.origin == KeyOrigin::column) all.push_back(columns.delimiter);
  for (const TableSpec& dialect : dialects) {
    // A list has no delimiter, which says nothing of tables.
    const char delimiter = dialect.delimiter.value_or(kNoDelimiter);
    if (delimiter != kNoDelimiter && std::ranges::count(all, delimiter) == 0) all.push_back(delimiter);
  }
  return all;
}

bool StoredSpec::has_delimiter(char delimiter) const {
  return std::ranges::count(delimiters(), delimiter) > 0;
}

std::optional<std::size_t> Columns::named(std::string_view name) const {
  std::vector<std::size_t> found;
  for (const bool exactly : {true, false}) {
    for (std::size_t i = 0; i < spec.names.size() && !name.empty(); ++i) {
      if (exactly ? spec.names[i] == name : same_column_name(spec.names[i], name)) found.push_back(i);
    }
    if (!found.empty()) break;
  }
  if (found.size() > 1) {
    fail(Fault::input,
         {"{}: columns {} and {} are both named {}", table_name, found[0] + 1, found[1] + 1, excerpt(name)},
         spec.kind == TableKind::objects ? Message("give the one you mean exactly, as in {}",
                                                   setting::kKey(printable(spec.names[found[0]])))
                                         : Message("give the one you mean by its number, as in {}",
                                                   setting::kKey(std::to_string(found[0] + 1))));
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t Columns::find(std::string_view name_or_number, const Message& chooser) const {
  const std::optional<std::uint64_t> number = to_unsigned(name_or_number);
  if (number && spec.kind != TableKind::objects && *number >= 1 && *number <= spec.width) return *number - 1;
  if (const auto column = named(name_or_number)) return *column;
  if (const auto path = add_path && !number ? add_path(name_or_number) : std::nullopt) return *path;
  fail(Fault::request,
       {"{}: {} {} names no column. {}", table_name, chooser, excerpt(name_or_number), list()},
       spec.kind != TableKind::delimited || spec.header == HeaderRow::present
           ? ""
           : Message("if a later line is the header, give {}, or {} if it is a comment{}", setting::kSkipRows,
                     setting::kComment("'#'"),
                     spec.width == 1 ? Message("; if there are more columns, give {}", setting::kDelimiter)
                                     : ""));
}

std::string Columns::list() const {
  constexpr std::size_t kListed = 40;
  const bool is_json = spec.kind == TableKind::objects;
  const bool has_header = spec.header == HeaderRow::present;
  const std::vector<std::string>& names = has_header ? spec.names : spec.first_row;
  const std::size_t count = is_json ? spec.width : names.size();
  std::vector<std::string> entries;
  for (std::size_t i = 0; i < std::min(count, kListed); ++i)
    entries.push_back(is_json ? excerpt(names[i]) : text("{} {}", i + 1, excerpt(names[i])));
  if (count > kListed) entries.push_back(text("and {} more", count - kListed));
  if (entries.empty()) return spec.is_table() ? "It shows none" : "It has one key a line";
  return text("{}: {}",
              is_json      ? "Its first rows have"
              : has_header ? "Its columns are"
                           : "The columns of its first row are",
              joined(entries, ", "));
}

bool needs_columns(const TableSpec& options, const StoredSpec& stored,
                   std::span<const Partition> partitions) {
  const bool needs_group =
      !named_group(options, stored).empty() || (stored.columns.grouped && !is_undecided(stored));
  return options.kind == TableKind::delimited || options.format == "table" || !options.key_column.empty() ||
         (needs_group && partition_named(partitions, group_name(options, stored)) == nullptr);
}

bool has_needed_name(const std::vector<std::string>& row, const TableSpec& options,
                     const StoredSpec& stored) {
  const std::string& key = named_key(options, stored);
  std::vector<Column> needed = columns_from(key);
  needed.insert(needed.end(), {column_from(key), column_from(named_group(options, stored))});
  // Once another column is chosen by its number, the stored name may be a value anywhere but there.
  const std::uint32_t chosen = column_from(key).number;
  if (key.empty() || (chosen > 0 && index_of_name(row, stored.columns.key.name) == chosen - 1))
    needed.push_back(stored.columns.key);
  if (key.empty() && stored.columns.grouped && options.group_column.empty())
    needed.push_back(stored.columns.group);
  return std::ranges::any_of(
      needed, [&](const Column& column) { return !column.name.empty() && index_of_name(row, column.name); });
}

bool starts_like_stored_table(const std::vector<std::string>& row, const StoredSpec& stored, char delimiter) {
  const Column& key = stored.columns.key;
  return !key.name.empty() && !stored.needs_numbers &&
         (delimiter == stored.columns.delimiter || delimiter == kNoDelimiter) &&
         was_headerless(stored, stored.columns.delimiter) && index_of_name(row, key.name) == key.number - 1;
}

void choose_columns(TableSpec& spec, const TableSpec& options, const StoredSpec& stored,
                    const Columns& columns, std::span<const Partition> partitions) {
  ColumnChooser chooser(spec, options, stored, columns);
  chooser.choose_key();
  chooser.choose_group(partitions);
}

Column column_at(const TableSpec& spec, std::size_t index) {
  return {spec.names.empty() ? "" : spec.names[index], static_cast<std::uint32_t>(index + 1)};
}

}  // namespace bloomtool
