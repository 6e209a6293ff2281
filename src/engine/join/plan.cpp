#include "engine/join/plan.h"

#include "base/utf8.h"
#include "input/formats.h"
#include "input/text/columns.h"

namespace bloomtool {
namespace {

struct OutputColumn {
  Side side;
  std::size_t index;
};

// `other_key` is the name of the other table's key, which this one's may share.
std::unique_ptr<Table> open_side(const InputSpec& input, const JoinRequest& request,
                                 const std::string& other_key) {
  const std::string& key = input.options.key_column;
  Expectation expected = expect_columns(input.options, request.choices, {}, false);
  expected.wants_columns = expected.blank_pairs = true;
  const auto hint = [&](Column column) {
    if (!column.name.empty()) expected.names.push_back({std::move(column), KnownName::Weight::hint});
  };
  for (const std::string& name : request.select) hint(column_from(name));
  hint({other_key, expected.key.number});
  if (is_folder(input.path)) fail(Fault::request, {"{} is a directory, not a table", printable(input.path)});
  auto table = std::make_unique<Table>(open_text(input.path), input, expected, Precedent(), false);
  if (table->sniffed.has_rows)
    table->key_column =
        key.empty() ? table->column_named(kImdbKey).value_or(0) : table->column(key, "the key");
  return table;
}

std::string key_name(const Table& table) {
  return table.sniffed.header.empty() ? "" : table.sniffed.header[table.key_column];
}

bool may_both_have_headers(const Table& left, const Table& right) {
  const auto first_key = [](const Table& table) {
    const Fields& row = table.sniffed.first_row;
    const bool is_open = table.sniffed.header.empty() && table.options.header == HeaderRow::detect;
    return is_open && row.size() > 1 && table.key_column < row.size() ? row[table.key_column] : "";
  };
  const std::string key = first_key(left);
  const bool is_wordy = key.find_first_of("0123456789@./:") == std::string::npos;
  return key.size() > 1 && is_wordy && same_column_name(key, first_key(right));
}

class Selection {
 public:
  Selection(const Table& left, const Table& right, bool with_right) : left_(left), right_(right) {
    all_.push_back({Side::left, left.key_column});
    for (const Side side : {Side::left, Side::right}) {
      const Table& table = table_of(side);
      for (std::size_t i = 0; i < table.sniffed.columns && (side == Side::left || with_right); ++i) {
        if (i != table.key_column) all_.push_back({side, i});
      }
    }
    with_right_ = with_right;
  }

  std::vector<OutputColumn> choose(const std::vector<std::string>& names) const {
    std::vector<OutputColumn> chosen = names.empty() ? all_ : std::vector<OutputColumn>();
    for (const std::string& name : names) chosen.push_back(find(name));
    return chosen;
  }

  std::string name_of(const OutputColumn& column) const {
    const std::vector<std::string>& header = table_of(column.side).sniffed.header;
    return header.empty() ? text("{}{}", column.side == Side::left ? "left" : "right", column.index + 1)
                          : header[column.index];
  }

 private:
  const Table& table_of(Side side) const { return side == Side::left ? left_ : right_; }

  OutputColumn find(const std::string& name) const {
    if (const auto number = to_unsigned(name); number && *number >= 1 && *number <= all_.size())
      return all_[*number - 1];
    const std::optional<std::size_t> on_left = left_.column_named(name);
    const std::optional<std::size_t> on_right = with_right_ ? right_.column_named(name) : std::nullopt;
    if (on_left && on_right && *on_right != right_.key_column && *on_left != left_.key_column) {
      fail(Fault::request, {"{} is a column of both tables", setting::kSelect(excerpt(name))},
           {"write left.{} or right.{}", printable(name), printable(name)});
    }
    if (on_left) return {Side::left, *on_left};
    if (on_right) return {Side::right, *on_right};
    if (name.starts_with("left.")) return {Side::left, left_.column(name.substr(5), setting::kSelect)};
    if (name.starts_with("right.") && with_right_)
      return {Side::right, right_.column(name.substr(6), setting::kSelect)};
    std::vector<std::string> known;
    for (const OutputColumn& column : all_)
      known.push_back(text("{} {}", known.size() + 1, excerpt(name_of(column))));
    fail(Fault::request,
         {"{} names no column. The columns are: {}", setting::kSelect(excerpt(name)), joined(known, ", ")});
  }

  const Table& left_;
  const Table& right_;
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

}  // namespace

JoinPlan::JoinPlan(const JoinRequest& request, const Notify& notify)
    : kind(request.kind), unique(request.unique) {
  require_one_standard_input({request.left.path, request.right.path});
  std::unique_ptr<Table> right_table = open_side(request.right, request, "");
  std::unique_ptr<Table> left_table = open_side(request.left, request, key_name(*right_table));
  const Sniffed& right_start = right_table->sniffed;
  if (!key_name(*left_table).empty() && right_start.header.empty() &&
      right_table->options.header == HeaderRow::detect &&
      right_table->key_column < right_start.first_row.size() &&
      same_column_name(right_start.first_row[right_table->key_column], key_name(*left_table))) {
    right_table->take_first_row_as_header();
  }
  for (Table* table : {left_table.get(), right_table.get()}) {
    // Values are printed untrimmed, and would keep all CRs but the last.
    table->format.dialect.drops_every_cr = true;
    report_doubts(*table, notify);
  }
  if (may_both_have_headers(*left_table, *right_table)) {
    notify(
        Message("both tables start with the key {}, and neither row is taken for a header; if they are "
                "headers, give {}",
                excerpt(left_table->sniffed.first_row[left_table->key_column]), setting::kHeader));
  }
  dialect = output_dialect(*left_table, *right_table);
  preamble = {left_table->form.encoding, left_table->form.has_byte_order_mark};
  std::string& header = preamble.heading;
  const bool with_right = kind == JoinKind::inner || kind == JoinKind::left;
  if (!with_right && request.select.empty()) {
    header = left_table->raw_header;
  } else if (left_table->sniffed.has_rows) {
    const Selection selection(*left_table, *right_table, with_right);
    for (const OutputColumn& column : selection.choose(request.select)) {
      if (segments.empty() || segments.back().side != column.side) segments.push_back({column.side, {}, {}});
      Segment& segment = segments.back();
      if (!segment.columns.empty()) segment.if_unmatched += dialect.delimiter;
      if (dialect.delimiter == kBlanks) segment.if_unmatched += "\\N";
      segment.columns.push_back(column.index);
      append_field(header, selection.name_of(column), dialect);
      header += dialect.delimiter;
    }
    header.replace(header.size() - 1, 1, dialect.line_end());
    if (left_table->sniffed.header.empty()) header.clear();
  }
  RowRules rules;
  apply_choices(request.choices, rules);
  rules.origin = KeyOrigin::column;
  left = std::make_unique<TextSource>(DataSet(std::move(left_table), request.left, rules));
  right = std::make_unique<TextSource>(DataSet(std::move(right_table), request.right, rules));
}

}  // namespace bloomtool
