#include "input/table/table.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "simd/kernels.h"

namespace bloomtool {

void RowReader::append_selected(std::span<const std::uint8_t> mask, std::string& out) const {
  assert(mask.size() == batch.rows);
  std::string_view run;  // of neighbouring rows, copied as one
  for (std::size_t row = 0; row < mask.size(); ++row) {
    if (mask[row] == 0) continue;
    const std::string_view raw = batch.raw(row);
    if (raw.data() == run.data() + run.size()) {
      run = {run.data(), run.size() + raw.size()};
    } else {
      out += std::exchange(run, raw);
    }
  }
  out += run;
}

void RowReader::append_each(std::string& out, RawVector<std::size_t>& ends) const {
  const std::size_t first = ends.size();
  ends.resize(first + batch.rows);
  if (batch.origins == nullptr) {
    const std::size_t start = out.size() + 1;
    for (std::size_t row = 0; row < batch.rows; ++row)
      ends[first + row] = start + batch.ends[(row + 1) * batch.columns - 1];
    out.append(batch.text, batch.bytes().size() + 1);
    return;
  }
  for (std::size_t row = 0; row < batch.rows; ++row) {
    if (batch.first_of_line.empty() || batch.first_of_line[row] == row) out += batch.raw(row);
    ends[first + row] = out.size();
  }
}

void RowReader::append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                                   std::string& out) const {
  append_with_field(out, batch.raw(row), group_list(groups), format_.dialect);
}

void RowReader::keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const {
  const std::size_t key_field = format_.key_fields[0];
  for (const std::uint32_t row : rows) *out++ = batch.field(row, key_field);
}

std::vector<LiteralKey> RowReader::literal_keys(std::span<const std::uint32_t> rows) const {
  const std::size_t key_field = format_.key_fields[0];
  std::vector<LiteralKey> keys;
  if ((batch.origins == nullptr && !batch.strip_quotes) || format_.key_fields.size() > 1 ||
      !format_.fields.empty() || !batch.first_of_line.empty() || spans_lines(format_.dialect.quotes))
    return keys;
  Dialect literal = format_.dialect;
  literal.quotes = Quotes::none;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::string_view raw = batch.raw(rows[i]);
    const bool has_mark = key_field == 0 && raw.starts_with(kByteOrderMark);
    if (!has_mark && raw.find('"') == std::string_view::npos) continue;
    Fields fields = take_row(raw, literal);
    if (has_mark) fields[0].insert(0, kByteOrderMark);
    if (key_field < fields.size() && fields[key_field] != batch.field(rows[i], key_field))
      keys.push_back({i, std::move(fields[key_field])});
  }
  return keys;
}

std::string group_list(std::span<const std::string_view> groups) {
  std::string list;
  for (const std::string_view& name : groups) {
    if (&name != groups.data()) list += ',';
    append_escaped(list, name, true);
  }
  return list;
}

void append_with_field(std::string& out, std::string_view row, std::string_view value,
                       const Dialect& dialect) {
  const std::size_t end = row.find_last_not_of("\r\n") + 1;
  out += row.substr(0, end);
  out += dialect.delimiter == kNoDelimiter ? '\t' : dialect.delimiter;
  // The row is copied as it is, and a bare quote in the value could close one that is text in it.
  Dialect strict = dialect;
  if (strict.quotes == Quotes::field) strict.quotes = Quotes::csv;
  append_field(out, value, strict);
  out += end < row.size() ? row.substr(end) : dialect.line_end();
}

Table::Table(const TableInput& input)
    : spec(input.options), run_(input.run), compression_(input.file.bytes.compression()) {
  format.name = input.file.bytes.name();
  format.skip_bad_rows = spec.skip_bad_rows;
  format.could_skip_rows = run_.request.could_skip_rows;
}

void Table::use_names(std::vector<std::string> names) {
  // The options for delimited text are not this table's, and a filter must not store them as if they were.
  spec.forget_dialect();
  spec.ragged = false;
  spec.encoding = Encoding::detect;
  spec.kind = TableKind::columnar;
  spec.header = HeaderRow::present;
  spec.width = static_cast<std::uint32_t>(names.size());
  spec.names = std::move(names);
  format.dialect.delimiter = run_.request.printed_delimiter;
}

void Table::take_text(TableInput& input, std::size_t data_start) {
  const TextSample sample = input.sample();
  const TextForm& form = input.decode();
  const std::size_t line_feed = sample.text.find('\n');
  spec.newline = format.dialect.newline = sample.newline;
  spec.encoding = form.encoding;
  format.dialect.crlf =
      line_feed != std::string_view::npos && line_feed > 0 && sample.text[line_feed - 1] == '\r';
  format.dialect.comment = spec.comment.value_or("");
  preamble.encoding = std::max(form.encoding, Encoding::utf8);
  preamble.has_byte_order_mark = form.has_byte_order_mark;
  sampled_bytes = sample.text.size();
  sampled_lines = kernels().count_byte(sample.text, sample.newline);
  format.first_line = input.give_back(data_start);
  source = std::move(input.file.bytes);
}

std::string Table::described(const std::string& what) const {
  std::vector<std::string> parts;
  if (!compression_.empty()) parts.push_back(compression_);
  if (spec.encoding > Encoding::utf8) parts.emplace_back(name_of(spec.encoding, kEncodingNames));
  parts.push_back(what);
  if (!format.dialect.comment.empty()) parts.push_back("comments after " + format.dialect.comment);
  return joined(parts, ", ");
}

std::size_t Table::field_of(std::size_t column) {
  if (!spec.is_projected()) return column;
  std::vector<std::size_t>& fields = format.fields;
  const auto field = static_cast<std::size_t>(std::ranges::find(fields, column) - fields.begin());
  if (field == fields.size()) fields.push_back(column);
  return field;
}

void Table::prepare() {
  for (const std::size_t column : spec.key) format.key_fields.push_back(field_of(column));
  if (spec.group) format.group_field = field_of(*spec.group);
  format.needed_columns = 1 + std::max(std::ranges::max(format.key_fields), format.group_field.value_or(0));
  if (spec.is_projected()) format.columns = format.fields.size();
  if (!run_.request.shows_groups) return;
  if (std::ranges::count(spec.names, kGroupsColumn) > 0) {
    fail(Fault::request,
         {"{} has a {} named {} already, and {} would add another", format.name,
          spec.kind == TableKind::objects ? "member" : "column", kGroupsColumn, setting::kShowGroups},
         "rename it first");
  }
  std::string& heading = preamble.heading;
  if (!heading.empty()) append_with_field(heading, std::exchange(heading, {}), kGroupsColumn, format.dialect);
}

}  // namespace bloomtool
