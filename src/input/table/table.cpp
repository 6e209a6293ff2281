#include "input/table/table.h"

#include <algorithm>
#include <utility>

#include "base/utf8.h"

namespace bloomtool {

void RowReader::append_selected(const RowBatch& batch, std::span<const std::uint8_t> mask, std::string& out) {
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

void RowReader::append_each(const RowBatch& batch, std::string& out, RawVector<std::size_t>& ends) {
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

void RowReader::append_with_groups(const RowBatch& batch, std::size_t row,
                                   std::span<const std::string_view> groups, std::string& out) {
  append_with_field(out, batch.raw(row), group_list(groups), format_.dialect);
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
  append_field(out, value, dialect);
  out += end < row.size() ? row.substr(end) : dialect.line_end();
}

Table::Table(const Opening& input)
    : options(input.spec.options), run(input.run), partitions(input.file.partitions) {
  format.name = input.file.bytes.name();
  format.skip_bad_rows = options.skip_bad_rows;
  format.could_skip_rows = run.request.could_skip_rows;
}

void Table::use_names(std::vector<std::string> names) {
  sniffed.is_table = sniffed.has_rows = is_projected = true;
  sniffed.header_proof = HeaderProof::named;
  sniffed.columns = names.size();
  sniffed.header = std::move(names);
  format.dialect.delimiter = sniffed.dialect.delimiter = '\t';
  format.dialect.quotes = Quotes::field;
}

void Table::take_text(Opening& input, std::size_t data_start) {
  const TextSample sample = input.sample();
  // An input without rows is never read, so only one that has ended may be taken for that.
  sniffed.has_rows |= sample.is_partial;
  format.dialect.newline = sample.newline;
  format.dialect.crlf = sample.dialect(kNoDelimiter, Quotes::none).crlf;
  format.dialect.comment = options.comment.value_or("");
  form = input.decode();
  sampled_bytes = sample.text.size();
  first_line = input.give_back(data_start);
  source = std::move(input.file.bytes);
}

void Table::take_lines(Opening& input) {
  const TextSample sample = input.sample();
  format.sample = sample.text.substr(0, kSampleBytes);
  if (sample.text.size() > kSampleBytes)
    format.sample.erase(format.sample.rfind(sample.newline) + 1);
  else if (!format.sample.ends_with(sample.newline))
    format.sample += sample.newline;
  take_text(input, 0);
}

std::string Table::described(const std::string& what) const {
  std::vector<std::string> parts;
  if (!form.compression.empty()) parts.push_back(form.compression);
  if (form.encoding != Encoding::utf8) parts.emplace_back(name_of(form.encoding, kEncodingNames));
  parts.push_back(what);
  if (!format.dialect.comment.empty()) parts.push_back("comments after " + format.dialect.comment);
  return joined(parts, ", ");
}

TableSpec Table::record() const {
  TableSpec settled = options;
  settled.settled.reset();
  // Those were for the run's delimited tables, and must not count as a precedent.
  settled.forget_dialect();
  settled.ragged = false;
  settled.encoding = blocks ? Encoding::detect : form.encoding;
  return settled;
}

std::optional<std::size_t> Table::column_named(std::string_view name) const {
  const std::vector<std::string>& header = sniffed.header;
  std::vector<std::size_t> found;
  for (const bool exactly : {true, false}) {
    for (std::size_t i = 0; i < header.size(); ++i) {
      if (exactly ? header[i] == name : same_column_name(header[i], name)) found.push_back(i);
    }
    if (!found.empty()) break;
  }
  if (found.size() > 1) {
    fail(Fault::input,
         {"{}: columns {} and {} are both named {}", format.name, found[0] + 1, found[1] + 1, excerpt(name)},
         has_column_order ? Message("give the one you mean by its number, as in {}",
                                    setting::kKey(std::to_string(found[0] + 1)))
                          : Message("give the one you mean exactly, as in {}",
                                    setting::kKey(printable(header[found[0]]))));
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t Table::column(std::string_view name_or_number, const Message& chooser) {
  const std::optional<std::uint64_t> number = to_unsigned(name_or_number);
  if (number && has_column_order && *number >= 1 && *number <= sniffed.columns) return *number - 1;
  if (const auto named = column_named(name_or_number)) return *named;
  if (const auto unlisted = number ? std::nullopt : unlisted_column(name_or_number)) return *unlisted;
  fail(Fault::request,
       {"{}: {} {} names no column. {}", format.name, chooser, excerpt(name_or_number), column_list()},
       !other_reading.empty() ? other_reading
       : sniffed.columns == 1 && !is_projected
           ? Message("if it should have more, give {}", setting::kDelimiter)
           : "");
}

std::vector<std::size_t> Table::columns(std::string_view list, const Message& chooser) {
  if (columns_from(list).empty() || column_named(list)) return {column(list, chooser)};
  std::vector<std::size_t> found;
  for (const std::string& part : split(list, ',')) found.push_back(column(trimmed(part), chooser));
  return found;
}

std::string Table::column_list() const {
  constexpr std::size_t kListed = 40;
  const bool has_header = !sniffed.header.empty();
  const std::vector<std::string>& names = has_header ? sniffed.header : sniffed.first_row;
  std::vector<std::string> entries;
  const std::size_t count = has_column_order ? names.size() : sniffed.columns;
  for (std::size_t i = 0; i < std::min(count, kListed); ++i)
    entries.push_back(has_column_order ? text("{} {}", i + 1, excerpt(names[i])) : excerpt(names[i]));
  if (count > kListed) entries.push_back(text("and {} more", count - kListed));
  if (entries.empty()) return sniffed.is_table ? "It shows none" : "It has one key a line";
  return text("{}: {}",
              !has_column_order ? "Its first rows have"
              : has_header      ? "Its columns are"
                                : "The columns of its first row are",
              joined(entries, ", "));
}

std::size_t Table::field_of(std::size_t column) {
  if (!is_projected) return column;
  const auto field =
      static_cast<std::size_t>(std::find(fields.begin(), fields.end(), column) - fields.begin());
  if (field == fields.size()) fields.push_back(column);
  return field;
}

void Table::prepare() {
  for (const std::size_t column : key_columns) key_fields.push_back(field_of(column));
  if (group_column) group_field = field_of(*group_column);
  format.needed_columns = 1 + std::max(std::ranges::max(key_fields), group_field.value_or(0));
  if (is_projected) format.columns = fields.size();
  if (!run.request.shows_groups) return;
  if (std::find(sniffed.header.begin(), sniffed.header.end(), kGroupsColumn) != sniffed.header.end()) {
    fail(Fault::request,
         {"{} has a {} named {} already, and {} would add another", format.name,
          has_column_order ? "column" : "member", kGroupsColumn, setting::kShowGroups},
         "rename it first");
  }
  if (!raw_header.empty())
    append_with_field(raw_header, std::exchange(raw_header, {}), kGroupsColumn, format.dialect);
}

}  // namespace bloomtool
