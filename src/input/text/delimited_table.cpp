#include "input/text/delimited_table.h"

#include <algorithm>

#include "input/dialect/resolve.h"
#include "input/text/checked_rows.h"

namespace bloomtool {
namespace {

// Damage, binary data and UTF-16 all show first as a text that makes no sense, and are the causes worth
// telling.
TableSpec resolve_or_explain(TableInput& input) {
  const TextSample sample = input.sample();
  TableSpec& options = input.options;
  // A record holds, unless its file has been saved anew with another delimiter.
  if (input.is_record && options.delimiter.value_or(kNoDelimiter) != kNoDelimiter &&
      options.delimiter != kBlanks && sample.text.find(*options.delimiter) == std::string_view::npos)
    options.forget_dialect();
  try {
    return resolve(options, input.stored, sample);
  } catch (const Error&) {
    input.file.bytes.look_for_damage();
    if (sample.text.substr(0, sample.next_line(0) + 1).find('\0') == std::string_view::npos) throw;
    throw BadRow(sample.name, 1, "it has a zero byte", advice_for_zero_byte());
  }
}

}  // namespace

DelimitedTable::DelimitedTable(TableInput& input) : Table(input) {
  const TextSample sample = input.sample();
  if (!spec.is_resolved()) spec = resolve_or_explain(input);
  format.dialect.delimiter = spec.delimiter.value_or(kNoDelimiter);
  format.dialect.quotes = spec.quotes == Quotes::detect ? Quotes::none : spec.quotes;
  format.columns = spec.width;
  format.is_ragged = spec.ragged;

  std::size_t at = 0;
  const auto take_lines = [&](std::uint64_t lines) {
    const std::size_t start = at;
    for (; lines > 0; --lines) at = sample.next_line(at);
    return sample.text.substr(start, at - start);
  };
  take_lines(spec.title_lines);
  preamble.heading = take_lines(spec.header_lines);
  if (spec.header == HeaderRow::absent && spec.width > 1)
    first_row_ = sample.text.substr(at, std::min(sample.next_line(at) - at, kSampleBytes));
  take_text(input, at);
}

void DelimitedTable::take_first_row_as_header() {
  if (first_row_.size() == kSampleBytes) return;
  spec.header = HeaderRow::present;
  spec.names = std::exchange(spec.first_row, {});
  spec.names.resize(spec.width);
  preamble.heading = first_row_;
  for (std::size_t taken = 0; taken < first_row_.size();)
    taken += source.read_some(std::span(first_row_).subspan(taken));
  ++format.first_line;
}

std::unique_ptr<RowReader> DelimitedTable::make_reader() const {
  return std::make_unique<CheckedRows>(format, spec);
}

Message DelimitedTable::description() const {
  if (!spec.is_table()) return described("one key a line");
  const char delimiter = format.dialect.delimiter;
  const std::string words = described(text(
      "{}, {}", delimiter == kNoDelimiter ? "one column" : delimiter_name(delimiter) + "-separated",
      spec.header == HeaderRow::present ? text("header on line {}", spec.skip_rows + spec.title_lines + 1)
                                        : "no header"));
  if (!spec.is_named_by_first_row()) return words;
  return {"{} (the first row only looks like one, so it is data too; {} leaves it out)", words,
          setting::kHeader};
}

extern const InputFormat kDelimitedFormat{
    .name = "table",
    .recognises = [](TableInput& /*input*/) { return true; },
    .open = [](TableInput& input) -> std::unique_ptr<Table> {
      return std::make_unique<DelimitedTable>(input);
    },
};

}  // namespace bloomtool
