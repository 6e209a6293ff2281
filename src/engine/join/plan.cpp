#include "engine/join/join.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "input/formats.h"

namespace bloomtool {
namespace {

struct OutputColumn {
  Side side;
  std::size_t index;
};

bool has_header(const Table& table) { return table.spec.header == HeaderRow::present; }
bool is_key(const Table& table, std::size_t column) { return std::ranges::count(table.spec.key, column) > 0; }

// The first table of a side, which the other files of a folder or archive must be like.
struct FirstTable {
  void repeat_in(Table& table) const {
    if (table.spec.first_row == spec.names && spec.header == HeaderRow::present)
      table.take_first_row_as_header();
    const bool is_alike = table.spec.kind == spec.kind &&
                          (spec.kind == TableKind::objects || table.spec.width == spec.width) &&
                          table.spec.delimiter == spec.delimiter &&
                          (spec.is_projected() || !has_header(table) || table.spec.names == spec.names);
    if (!is_alike) {
      fail(Fault::input, {"{} has another format or other columns than {}", table.format.name, format.name},
           "join each in a run of its own");
    }
    for (const std::size_t column : format.fields)
      table.field_of(table.columns().find(spec.names[column], "the join"));
  }

  TableSpec spec;
  RowFormat format;
};

std::unique_ptr<TableSource> open_side(Runtime& runtime, const InputSpec& input, const JoinRequest& request,
                                       const std::shared_ptr<FirstTable>& first) {
  DataRequest data;
  data.inputs = {input};
  data.inputs[0].options.kind = TableKind::delimited;
  data.choices = request.choices;
  data.needs_groups = data.preset_folds_case = false;
  data.printed_delimiter = request.printed_delimiter;
  auto source = std::make_unique<TableSource>(runtime, std::move(data), open_table,
                                              [first](Table& table) { first->repeat_in(table); });
  if (source->data().front() == nullptr) fail(Fault::input, {"{} holds no file", printable(input.path)});
  return source;
}

// The header, or else the first row, which may be one.
const Fields& top_row(const Table& table) {
  return has_header(table) ? table.spec.names : table.spec.first_row;
}

std::string top_key(const Table& table) {
  return table.spec.has_rows() && table.spec.key[0] < top_row(table).size()
             ? top_row(table)[table.spec.key[0]]
             : "";
}

// A first row is a header if it has a selected name; or if the other table has a header or seems to, and this
// row seems to be one too or has the other's key.
bool proves_header(const Table& table, const Table& other, const JoinRequest& request) {
  const auto is_selected = [&](const std::string& name) {
    return !to_unsigned(name) && index_of_name(table.spec.first_row, name);
  };
  const auto seems_headed = [](const Table& each) {
    return has_header(each) || each.spec.is_named_by_first_row();
  };
  const bool shares_key = !top_key(table).empty() && same_column_name(top_key(table), top_key(other));
  const std::array signs{seems_headed(table), seems_headed(other), shares_key};
  return std::ranges::any_of(request.select, is_selected) || std::ranges::count(signs, true) > 1;
}

// With no key named, the first columns are joined. That is a mistake if one's name is another column of the
// other.
void refuse_unlike_keys(const Table& table, const Table& other) {
  const std::string key = top_key(table);
  const std::optional<std::size_t> twin = index_of_name(top_row(other), key);
  if (key.empty() || to_finite(key) || !twin || same_column_name(key, top_key(other))) return;
  if (!has_header(table) && !has_header(other) &&
      (table.spec.width < 2 || std::ranges::any_of(key, is_digit)))
    return;
  fail(Fault::request,
       {"the first columns are {} in {} and {} in {}, which has {} as column {}", excerpt(key),
        table.format.name, excerpt(top_key(other)), other.format.name, excerpt(key), *twin + 1},
       {"name the key with {}, or give {} for the first columns", setting::kOn(printable(key)),
        setting::kOn("1")});
}

class Selection {
 public:
  Selection(Table& left, Table& right, bool with_right)
      : left_(left), right_(right), with_right_(with_right) {
    for (const std::size_t column : left.spec.key) all_.push_back({Side::left, column});
    for (const Side side : {Side::left, Side::right}) {
      const Table& table = table_of(side);
      for (std::size_t i = 0; i < table.spec.width && (side == Side::left || with_right); ++i) {
        if (!is_key(table, i)) all_.push_back({side, i});
      }
    }
  }

  std::vector<OutputColumn> choose(const std::vector<std::string>& names) const {
    for (Table* table : {&left_, &right_}) {
      // Members that the first rows lack would be left out in silence.
      if (names.empty() && table->spec.kind == TableKind::objects && (table == &left_ || with_right_)) {
        fail(Fault::request, {"{} is JSON, whose rows may have any members", table->format.name},
             {"name those to print with {}. {}", setting::kSelect, table->columns().list()});
      }
    }
    std::vector<OutputColumn> chosen = names.empty() ? all_ : std::vector<OutputColumn>();
    for (const std::string& name : names) chosen.push_back(find(name));
    return chosen;
  }

  std::string name_of(const OutputColumn& column) const {
    const Table& table = table_of(column.side);
    return has_header(table) ? table.spec.names[column.index]
                             : text("{}{}", column.side == Side::left ? "left" : "right", column.index + 1);
  }

  Table& table_of(Side side) const { return side == Side::left ? left_ : right_; }

 private:
  OutputColumn find(const std::string& name) const {
    if (const auto number = to_unsigned(name); number && *number >= 1 && *number <= all_.size())
      return all_[*number - 1];
    const std::optional<std::size_t> on_left = left_.columns().named(name);
    const std::optional<std::size_t> on_right = with_right_ ? right_.columns().named(name) : std::nullopt;
    if (on_left && on_right && !is_key(right_, *on_right) && !is_key(left_, *on_left)) {
      fail(Fault::request, {"{} is a column of both tables", setting::kSelect(excerpt(name))},
           {"write left.{} or right.{}", printable(name), printable(name)});
    }
    if (on_left) return {Side::left, *on_left};
    if (on_right) return {Side::right, *on_right};
    if (name.starts_with("left."))
      return {Side::left, left_.columns().find(name.substr(5), setting::kSelect)};
    if (name.starts_with("right.") && with_right_)
      return {Side::right, right_.columns().find(name.substr(6), setting::kSelect)};
    for (const Side side : {Side::left, Side::right}) {
      if (side == Side::right && !with_right_) continue;
      if (table_of(side).spec.kind == TableKind::objects && !name.starts_with('.')) continue;
      if (const auto path = table_of(side).add_path(name)) return {side, *path};
    }
    std::vector<std::string> known;
    for (const OutputColumn& column : all_)
      known.push_back(text("{} {}", known.size() + 1, excerpt(name_of(column))));
    fail(Fault::request,
         {"{} names no column. The columns are: {}", setting::kSelect(excerpt(name)), joined(known, ", ")});
  }

  Table& left_;
  Table& right_;
  bool with_right_;
  std::vector<OutputColumn> all_;
};

// JSON has no quotes around fields, but its values are printed as a CSV's.
Dialect printed_dialect(const Table& table) {
  Dialect dialect = table.format.dialect;
  if (table.spec.is_projected()) dialect.quotes = Quotes::csv;
  return dialect;
}

// A list of keys has no delimiter of its own. For more than one column it borrows the other table's, or takes
// tabs.
Dialect output_dialect(const Table& left, const Table& right, std::size_t columns) {
  Dialect dialect = printed_dialect(left);
  if (dialect.delimiter != kNoDelimiter || columns < 2) return dialect;
  const Dialect other = printed_dialect(right);
  const bool borrows = other.delimiter != kNoDelimiter && other.delimiter != kBlanks;
  dialect.delimiter = borrows ? other.delimiter : '\t';
  if (borrows) dialect.quotes = other.quotes;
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

}  // namespace

JoinPlan::JoinPlan(Runtime& runtime, const JoinRequest& request)
    : kind(request.kind), unique(request.unique) {
  require_one_standard_input({request.left.path, request.right.path});
  const std::array firsts{std::make_shared<FirstTable>(), std::make_shared<FirstTable>()};
  right = open_side(runtime, request.right, request, firsts[1]);
  Table& right_table = *right->data().front();
  // Both sides need the same rules, though only one may have a binary column.
  JoinRequest alike = request;
  if (right->has_rows()) alike.choices.key_type = right->rules().key_type;
  left = open_side(runtime, request.left, alike, firsts[0]);
  Table& left_table = *left->data().front();
  if (left->has_rows() && right->has_rows() && left_table.spec.key.size() != right_table.spec.key.size()) {
    fail(Fault::request, {"the key has {} in {}, and {} in {}", counted(left_table.spec.key.size(), "column"),
                          left_table.format.name, right_table.spec.key.size(), right_table.format.name});
  }
  const bool detects_headers = request.left.options.header == HeaderRow::detect;
  const bool left_has_header = detects_headers && proves_header(left_table, right_table, request);
  if (detects_headers && proves_header(right_table, left_table, request))
    right_table.take_first_row_as_header();
  if (left_has_header) left_table.take_first_row_as_header();
  if (request.left.options.key_column.empty() && request.right.options.key_column.empty()) {
    refuse_unlike_keys(left_table, right_table);
    refuse_unlike_keys(right_table, left_table);
  }

  preamble = {left_table.preamble.encoding, left_table.preamble.has_byte_order_mark};
  std::string& header = preamble.heading;
  const bool with_right = prints_pairs();
  if (!with_right && request.select.empty() && !left_table.blocks) {
    header = left_table.preamble.heading;
  } else if (left_table.spec.has_rows()) {
    const Selection selection(left_table, right_table, with_right);
    std::vector<OutputColumn> chosen = selection.choose(request.select);
    // LEFT's rows, as they are.
    if (!with_right && request.select.empty()) {
      chosen.clear();
      for (std::size_t i = 0; i < left_table.spec.width; ++i) chosen.push_back({Side::left, i});
    }
    dialect = output_dialect(left_table, right_table, chosen.size());
    for (const OutputColumn& column : chosen) {
      if (segments.empty() || segments.back().side != column.side) segments.push_back({column.side, {}, {}});
      Segment& segment = segments.back();
      if (!segment.fields.empty()) segment.if_unmatched += dialect.delimiter;
      if (dialect.delimiter == kBlanks) segment.if_unmatched += "\\N";
      segment.fields.push_back(selection.table_of(column.side).field_of(column.index));
    }
    if (has_header(left_table))
      append_line(header, output_names(selection, chosen, request, runtime.notify), dialect);
  }
  for (TableSource* side : {left.get(), right.get()}) {
    Table& table = *side->data().front();
    if (table.spec.has_rows()) table.prepare();
    *firsts[side == left.get() ? 0 : 1] = {table.spec, table.format};
  }
}

}  // namespace bloomtool
