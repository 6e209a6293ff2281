#include "input/data_set.h"

#include <unistd.h>

#include <algorithm>

#include "base/utf8.h"
#include "input/case_folding.h"

namespace bloomtool {
namespace {

bool is_name(const std::string& column) { return !column.empty() && !to_unsigned(column); }

// Where a table has IMDb's id and rating, by its header or by its look.
struct ImdbColumns {
  std::optional<std::size_t> id;
  std::optional<std::size_t> rating;
};

ImdbColumns imdb_columns(const Table& table) {
  if (const auto id = table.sniffed.imdb_id_column) return {id, *id + 1};
  const auto first_named = [&](std::string_view name) -> std::optional<std::size_t> {
    const std::vector<std::string>& header = table.sniffed.header;
    const auto found = std::find_if(header.begin(), header.end(),
                                    [&](const auto& each) { return same_column_name(each, name); });
    return found == header.end() ? std::nullopt
                                 : std::optional(static_cast<std::size_t>(found - header.begin()));
  };
  return {first_named(kImdbKey), first_named(kImdbRating)};
}

Column describe(const Table& table, std::size_t index) {
  const auto number = static_cast<std::uint32_t>(index + 1);
  if (!table.sniffed.header.empty()) return {table.sniffed.header[index], number};
  const ImdbColumns imdb = imdb_columns(table);
  return {std::string(index == imdb.id ? kImdbKey : index == imdb.rating ? kImdbRating : ""), number};
}

std::size_t default_key(const Table& table) {
  if (const auto id = imdb_columns(table).id) return *id;
  if (table.format.dialect.delimiter == '\t' || table.sniffed.columns == 1) return 0;
  fail(
      "{} looks like a {}-separated table, so a line may be one key or several fields: choose a column with "
      "--key, or give --lines. {}",
      table.source.name(), delimiter_name(table.format.dialect.delimiter), table.column_list());
}

// Says early what would otherwise fail only after the inputs before it had been read.
void check_inputs(const std::vector<InputSpec>& inputs) {
  if (std::count_if(inputs.begin(), inputs.end(), [](const InputSpec& input) { return input.path == "-"; }) >
      1) {
    fail("standard input (-) can be read only once");
  }
  for (const InputSpec& input : inputs) {
    if (input.path != "-" && access(input.path.c_str(), R_OK) != 0)
      fail_system("open", printable(input.path));
    if (is_folder(input.path))
      fail("{} is a directory; name the files in it, as in {}/*", printable(input.path),
           printable(input.path));
  }
}

}  // namespace

void apply_choices(const RuleChoices& choices, RowRules& rules) {
  if (rules.source == KeySource::undecided) {
    rules.trim = choices.trim.value_or(rules.trim);
    rules.key_type = choices.key_type.value_or(rules.key_type);
    if (choices.ignore_case == true && rules.folding != CaseFolding::unicode) use_unicode_folding(rules);
    if (choices.ignore_case == false) {
      rules.folding = CaseFolding::none;
      rules.unicode_version.clear();
      rules.fold_table.clear();
    }
    return;
  }
  const auto require = [](bool agrees, std::string_view rule) {
    if (!agrees)
      fail("the filter stores its own {}, and this option contradicts it; drop the option or build again",
           rule);
  };
  require(!choices.trim || *choices.trim == rules.trim, "rule for trimming keys");
  require(!choices.key_type || *choices.key_type == rules.key_type, "key type");
  require(!choices.ignore_case || *choices.ignore_case == (rules.folding != CaseFolding::none),
          "rule for case");
  require(!choices.rounding || *choices.rounding == rules.rounding, "rule for rounding");
  require(!choices.no_group || !rules.grouped, "groups");
}

DataSet::DataSet(DataRequest request, Notify notify)
    : request_(std::move(request)), notify_(std::move(notify)) {
  check_inputs(request_.inputs);
  apply_choices(request_.choices, request_.rules);
  for (; first_index_ < request_.inputs.size() && !first_; ++first_index_) {
    std::unique_ptr<Table> table = sniff_input(first_index_);
    if (table->sniffed.has_rows) first_ = std::move(table);
  }
  if (!first_) {
    if (rules().source == KeySource::undecided && !request_.inputs.empty()) {
      request_.rules.grouped = !request_.inputs[0].options.group_column.empty();
    }
    return;
  }
  --first_index_;
  try {
    if (rules().source == KeySource::undecided) decide_rules(*first_);
    locate_columns(*first_);
  } catch (const Error&) {
    first_->source.look_for_damage();
    throw;
  }
}

DataSet::DataSet(std::unique_ptr<Table> table, const InputSpec& spec, RowRules rules)
    : first_(std::move(table)) {
  request_.inputs = {spec};
  request_.rules = std::move(rules);
}

std::unique_ptr<Table> DataSet::open(std::size_t index) {
  if (index == first_index_) return std::move(first_);
  std::unique_ptr<Table> table = sniff_input(index);
  if (table->sniffed.has_rows) locate_columns(*table);
  return table;
}

std::unique_ptr<Table> DataSet::sniff_input(std::size_t index) {
  InputSpec& input = request_.inputs[index];
  const ReadOptions& options = input.options;
  Expectation expected;
  expected.lines =
      request_.choices.lines || (rules().source == KeySource::lines && options.key_column.empty());
  expected.wants_columns = !options.key_column.empty() || !options.group_column.empty() || is_grouped();
  expected.needs_header = is_name(options.key_column) || is_name(options.group_column);
  for (const std::string& name :
       {options.key_column, options.group_column, rules().key.name, rules().group.name}) {
    if (is_name(name)) expected.names.push_back(name);
  }
  expected.names.emplace_back(kImdbKey);
  // A filter of a table with blanks between its columns expects more of the same.
  InputSpec spec = input;
  if (is_grouped() && rules().delimiter == kBlanks && !rules().ratings && !options.delimiter)
    spec.options.delimiter = kBlanks;
  auto table = std::make_unique<Table>(spec, expected, request_.is_live);
  input.is_stream = input.path == "-" || table->source.is_stream();
  return table;
}

void DataSet::decide_rules(const Table& table) {
  RowRules& rules = request_.rules;
  const RuleChoices& choices = request_.choices;
  const ReadOptions& options = table.options;
  rules.grouped = false;
  if (!table.sniffed.is_table) {
    rules.source = choices.lines ? KeySource::lines : KeySource::list;
  } else {
    const ImdbColumns imdb = imdb_columns(table);
    const bool is_ratings = imdb.id && imdb.rating;
    const std::size_t key =
        options.key_column.empty() ? default_key(table) : table.column(options.key_column, "--key");
    std::optional<std::size_t> group = is_ratings && !choices.no_group ? imdb.rating : std::nullopt;
    if (!options.group_column.empty()) group = table.column(options.group_column, "--group");
    rules.source = KeySource::column;
    rules.key = describe(table, key);
    rules.delimiter = table.format.dialect.delimiter;
    if (is_ratings && key == imdb.id && request_.preset_folds_case && !choices.ignore_case &&
        rules.folding == CaseFolding::none) {
      rules.folding = CaseFolding::ascii;
    }
    if (group) {
      const bool is_rating = is_ratings && group == imdb.rating;
      rules.grouped = true;
      rules.group = describe(table, *group);
      rules.rounding = choices.rounding.value_or(is_rating ? Rounding::half_up : Rounding::none);
      rules.ratings = is_rating && rules.rounding != Rounding::none;
    }
  }
  if (!rules.grouped && choices.rounding.value_or(Rounding::none) != Rounding::none) {
    fail("--round rounds the group, and {} has none; name its column with --group", table.source.name());
  }
}

void DataSet::locate_columns(Table& table) const {
  const ReadOptions& options = table.options;
  if (!options.group_column.empty() && !rules().grouped)
    fail("--group was given, but the filter has no groups");
  if (!options.key_column.empty()) {
    table.key_column = table.column(options.key_column, "--key");
  } else if (table.sniffed.is_table && rules().source == KeySource::column) {
    table.key_column = locate_stored(table, rules().key, "--key");
  } else if (table.sniffed.is_table) {
    const std::optional<std::size_t> id = imdb_columns(table).id;
    table.key_column = id.value_or(0);
    if (!id) {
      table.read_as_lines();
      notify_(
          text("{} looks like a table, but the keys so far are whole lines, and so are these; --key chooses "
               "a column",
               table.source.name()));
    }
  }
  if (!is_grouped()) return;
  if (!table.sniffed.is_table)
    fail("{} is read as lines, and the filter needs a group for each key", table.source.name());
  table.group_column = options.group_column.empty() ? locate_stored(table, rules().group, "--group")
                                                    : table.column(options.group_column, "--group");
}

// By name where there is one. A number alone is trusted only when nothing speaks against it.
std::size_t DataSet::locate_stored(const Table& table, const Column& column, std::string_view option) const {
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
  const bool are_ids = sniffed.header.empty() && same_column_name(rules().key.name, kImdbKey) &&
                       rules().key.number - std::size_t{1} < sniffed.holds_imdb_ids.size() &&
                       sniffed.holds_imdb_ids[rules().key.number - 1];
  const bool is_same_kind = are_ids && (option == "--key" || sniffed.columns <= 3);
  if (fits && (column.name.empty() || is_same_kind || table.options.header == HeaderRow::absent))
    return index;
  fail(
      "{} has no column {}, which the filter's rules name; choose one with {}, or give --no-header to take "
      "the same "
      "column number. {}",
      table.source.name(), column.name.empty() ? std::to_string(column.number) : excerpt(column.name), option,
      table.column_list());
}

}  // namespace bloomtool
