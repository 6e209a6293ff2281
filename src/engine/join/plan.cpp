#include "engine/join/plan.h"

#include <algorithm>
#include <set>

#include "base/utf8.h"
#include "input/formats.h"
#include "input/table/columns.h"
#include "input/text/delimited_table.h"

namespace bloomtool {
namespace {

struct OutputColumn {
  Side side;
  std::size_t index;
};

// How the first table of a side was chosen from, which the other files of a folder or archive must repeat.
struct FirstTable {
  void note(const Table& table) {
    name = table.format.name;
    header = table.sniffed.header;
    columns = table.sniffed.columns;
    key_columns = table.key_columns;
    fields = table.fields;
    delimiter = table.format.dialect.delimiter;
    is_projected = table.is_projected;
    has_column_order = table.has_column_order;
  }

  void repeat_in(Table& table) const {
    const auto in_table = [&](std::size_t column) {
      return is_projected ? table.column(header[column], "the join") : column;
    };
    const bool is_alike =
        table.is_projected == is_projected && table.has_column_order == has_column_order &&
        (is_projected ? !has_column_order || table.sniffed.columns == columns
                      : table.sniffed.columns == columns && table.format.dialect.delimiter == delimiter &&
                            (table.sniffed.header.empty() || table.sniffed.header == header));
    if (!is_alike)
      fail(Fault::input, {"{} has another format or other columns than {}", table.format.name, name},
           "join each in a run of its own");
    table.format.dialect.drops_every_cr = true;
    table.key_columns.clear();
    for (const std::size_t column : fields) table.field_of(in_table(column));
    for (const std::size_t column : key_columns) table.key_columns.push_back(in_table(column));
  }

  std::string name;
  std::vector<std::string> header;
  std::size_t columns = 0;
  std::vector<std::size_t> key_columns;
  std::vector<std::size_t> fields;
  char delimiter = kNoDelimiter;
  bool is_projected = false;
  bool has_column_order = true;
};

// `other_key` is the name of the other table's key, which this one's may share.
std::unique_ptr<TableSource> open_side(Runtime& runtime, const InputSpec& input, const JoinRequest& request,
                                       const std::string& other_key,
                                       const std::shared_ptr<FirstTable>& first) {
  const auto expect = [select = request.select, other_key, first](Expectation& expected) {
    expected.wants_columns = expected.blank_pairs = true;
    const auto hint = [&](Column column) {
      if (!column.name.empty()) expected.names.push_back({std::move(column), KnownName::Weight::hint});
    };
    for (const std::string& name : select) hint(column_from(name));
    hint({other_key, expected.key.number});
    if (!first->header.empty()) hint({first->header[0], 1});
  };
  DataRequest data;
  data.inputs = {input};
  data.choices = request.choices;
  data.needs_groups = false;
  auto source =
      std::make_unique<TableSource>(runtime, std::move(data), open_table,
                                    Steering{expect, [first](Table& table) { first->repeat_in(table); }});
  Table* const table = source->data().front();
  if (table == nullptr) fail(Fault::input, {"{} holds no file", printable(input.path)});
  if (!table->sniffed.has_rows) return source;
  if (const std::string& key = input.options.key_column; !key.empty()) {
    table->key_columns = table->columns(key, "the key");
  } else if (const std::optional<std::size_t> id = table->column_named(kImdbKey)) {
    table->key_columns = {*id};
  } else if (!table->has_column_order) {
    fail(Fault::request, {"{} is JSON, whose members have no order", table->format.name},
         {"name the key with {}. {}", setting::kKey, table->column_list()});
  }
  return source;
}

std::string key_name(const Table& table) {
  return table.sniffed.header.empty() ? "" : table.sniffed.header[table.key_columns[0]];
}

bool is_key(const Table& table, std::size_t column) {
  return std::find(table.key_columns.begin(), table.key_columns.end(), column) != table.key_columns.end();
}

bool may_both_have_headers(const Table& left, const Table& right) {
  const auto first_key = [](const Table& table) {
    const Fields& row = table.sniffed.first_row;
    const bool is_open = table.sniffed.header.empty() && table.options.header == HeaderRow::detect;
    return is_open && row.size() > 1 && table.key_columns[0] < row.size() ? row[table.key_columns[0]] : "";
  };
  const std::string key = first_key(left);
  const bool is_wordy = key.find_first_of("0123456789@./:") == std::string::npos;
  return key.size() > 1 && is_wordy && same_column_name(key, first_key(right));
}

class Selection {
 public:
  Selection(Table& left, Table& right, bool with_right) : left_(left), right_(right) {
    for (const std::size_t column : left.key_columns) all_.push_back({Side::left, column});
    for (const Side side : {Side::left, Side::right}) {
      const Table& table = table_of(side);
      for (std::size_t i = 0; i < table.sniffed.columns && (side == Side::left || with_right); ++i) {
        if (!is_key(table, i)) all_.push_back({side, i});
      }
    }
    with_right_ = with_right;
  }

  std::vector<OutputColumn> choose(const std::vector<std::string>& names) const {
    for (const Table* table : {&left_, &right_}) {
      // Members that the first rows lack would be left out in silence.
      if (names.empty() && !table->has_column_order && (table == &left_ || with_right_)) {
        fail(Fault::request, {"{} is JSON, whose rows may have any members", table->format.name},
             {"name those to print with {}. {}", setting::kSelect, table->column_list()});
      }
    }
    std::vector<OutputColumn> chosen = names.empty() ? all_ : std::vector<OutputColumn>();
    for (const std::string& name : names) chosen.push_back(find(name));
    return chosen;
  }

  std::string name_of(const OutputColumn& column) const {
    const std::vector<std::string>& header = table_of(column.side).sniffed.header;
    return header.empty() ? text("{}{}", column.side == Side::left ? "left" : "right", column.index + 1)
                          : header[column.index];
  }

  Table& table_of(Side side) const { return side == Side::left ? left_ : right_; }

 private:
  OutputColumn find(const std::string& name) const {
    if (const auto number = to_unsigned(name); number && *number >= 1 && *number <= all_.size())
      return all_[*number - 1];
    const std::optional<std::size_t> on_left = left_.column_named(name);
    const std::optional<std::size_t> on_right = with_right_ ? right_.column_named(name) : std::nullopt;
    if (on_left && on_right && !is_key(right_, *on_right) && !is_key(left_, *on_left)) {
      fail(Fault::request, {"{} is a column of both tables", setting::kSelect(excerpt(name))},
           {"write left.{} or right.{}", printable(name), printable(name)});
    }
    if (on_left) return {Side::left, *on_left};
    if (on_right) return {Side::right, *on_right};
    if (name.starts_with("left.")) return {Side::left, left_.column(name.substr(5), setting::kSelect)};
    if (name.starts_with("right.") && with_right_)
      return {Side::right, right_.column(name.substr(6), setting::kSelect)};
    for (const Side side : {Side::left, Side::right}) {
      const bool may_be_path = table_of(side).has_column_order || name.starts_with('.');
      if (const auto path = may_be_path && (side == Side::left || with_right_)
                                ? table_of(side).unlisted_column(name)
                                : std::nullopt)
        return {side, *path};
    }
    std::vector<std::string> known;
    for (const OutputColumn& column : all_)
      known.push_back(text("{} {}", known.size() + 1, excerpt(name_of(column))));
    fail(Fault::request,
         {"{} names no column. The columns are: {}", setting::kSelect(excerpt(name)), joined(known, ", ")});
  }

  Table& left_;
  Table& right_;
  std::vector<OutputColumn> all_;
  bool with_right_;
};

// A list of keys has no delimiter of its own, and borrows the other table's.
Dialect output_dialect(const Table& left, const Table& right) {
  if (left.format.dialect.delimiter != kNoDelimiter) return left.format.dialect;
  Dialect dialect = left.format.dialect;
  const bool borrows =
      right.format.dialect.delimiter != kNoDelimiter && right.format.dialect.delimiter != kBlanks;
  dialect.delimiter = borrows ? right.format.dialect.delimiter : '\t';
  dialect.quotes = borrows ? right.format.dialect.quotes : Quotes::none;
  return dialect;
}

// Names that both sides print get their suffixes, or else a warning.
std::vector<std::string> output_names(const Selection& selection, const std::vector<OutputColumn>& chosen,
                                      const JoinRequest& request, const Notify& notify) {
  std::array<std::set<std::string>, 2> of_side;
  for (const OutputColumn& column : chosen)
    of_side[static_cast<std::size_t>(column.side)].insert(selection.name_of(column));
  std::vector<std::string> names;
  std::vector<std::string> shared;
  for (const OutputColumn& column : chosen) {
    const auto side = static_cast<std::size_t>(column.side);
    std::string& name = names.emplace_back(selection.name_of(column));
    if (!of_side[1 - side].contains(name)) continue;
    if (request.suffixes) name += (*request.suffixes)[side];
    const bool is_taken = !request.suffixes || (name != selection.name_of(column) &&
                                                (of_side[0].contains(name) || of_side[1].contains(name)));
    if (is_taken && std::find(shared.begin(), shared.end(), excerpt(name)) == shared.end())
      shared.push_back(excerpt(name));
  }
  if (!shared.empty()) {
    notify({"the result has two columns named {}; {} renames those that both tables have",
            joined(shared, ", and two named "),
            request.suffixes ? Message("another {}", setting::kSuffixes) : setting::kSuffixes("_l,_r")});
  }
  return names;
}

void settle_headers(const Table& left, Table& right, const Notify& notify) {
  auto* const text_table = dynamic_cast<DelimitedTable*>(&right);
  const Fields& first_row = right.sniffed.first_row;
  if (text_table != nullptr && !key_name(left).empty() && right.sniffed.header.empty() &&
      right.options.header == HeaderRow::detect && right.key_columns[0] < first_row.size() &&
      same_column_name(first_row[right.key_columns[0]], key_name(left)))
    text_table->take_first_row_as_header();
  report_doubts(left, notify);
  report_doubts(right, notify);
  if (may_both_have_headers(left, right)) {
    notify(
        Message("both tables start with the key {}, and neither row is taken for a header; if they are "
                "headers, give {}",
                excerpt(left.sniffed.first_row[left.key_columns[0]]), setting::kHeader));
  }
}

}  // namespace

JoinPlan::JoinPlan(Runtime& runtime, const JoinRequest& request)
    : kind(request.kind), unique(request.unique) {
  require_one_standard_input({request.left.path, request.right.path});
  const std::array firsts{std::make_shared<FirstTable>(), std::make_shared<FirstTable>()};
  right = open_side(runtime, request.right, request, "", firsts[1]);
  Table& right_table = *right->data().front();
  left = open_side(runtime, request.left, request, key_name(right_table), firsts[0]);
  Table& left_table = *left->data().front();
  if (left->has_rows() && right->has_rows() &&
      left_table.key_columns.size() != right_table.key_columns.size()) {
    fail(Fault::request,
         {"the key has {} in {}, and {} in {}", counted(left_table.key_columns.size(), "column"),
          left_table.format.name, right_table.key_columns.size(), right_table.format.name});
  }
  settle_headers(left_table, right_table, runtime.notify);
  dialect = output_dialect(left_table, right_table);
  preamble = {left_table.form.encoding, left_table.form.has_byte_order_mark};
  std::string& header = preamble.heading;
  const bool with_right = kind == JoinKind::inner || kind == JoinKind::left;
  if (!with_right && request.select.empty() && !left_table.blocks) {
    header = left_table.raw_header;
  } else if (left_table.sniffed.has_rows) {
    const Selection selection(left_table, right_table, with_right);
    std::vector<OutputColumn> chosen = selection.choose(request.select);
    // LEFT's rows, as they are.
    if (!with_right && request.select.empty()) {
      chosen.clear();
      for (std::size_t i = 0; i < left_table.sniffed.columns; ++i) chosen.push_back({Side::left, i});
    }
    for (const OutputColumn& column : chosen) {
      if (segments.empty() || segments.back().side != column.side) segments.push_back({column.side, {}, {}});
      Segment& segment = segments.back();
      if (!segment.fields.empty()) segment.if_unmatched += dialect.delimiter;
      if (dialect.delimiter == kBlanks) segment.if_unmatched += "\\N";
      segment.fields.push_back(selection.table_of(column.side).field_of(column.index));
    }
    if (!left_table.sniffed.header.empty()) {
      for (const std::string& name : output_names(selection, chosen, request, runtime.notify)) {
        append_field(header, name, dialect);
        header += dialect.delimiter;
      }
      header.replace(header.size() - 1, 1, dialect.line_end());
    }
  }
  for (TableSource* side : {left.get(), right.get()}) {
    Table& table = *side->data().front();
    // Values are printed untrimmed, and would keep all CRs but the last.
    table.format.dialect.drops_every_cr = true;
    table.prepare();
    firsts[side == left.get() ? 0 : 1]->note(table);
    RowRules& rules = side->data().run().request.rules;
    rules.origin = KeyOrigin::column;
    rules.parts = static_cast<std::uint32_t>(table.key_columns.size());
    check_key_rules(rules);
  }
}

}  // namespace bloomtool
