#include "input/text/delimited_table.h"

#include <algorithm>

#include "base/utf8.h"
#include "input/dialect/key_contrast.h"
#include "input/table/input_format.h"
#include "input/text/advice.h"
#include "input/text/comments.h"
#include "input/text/lookalikes.h"
#include "input/text/row_splitter.h"

namespace bloomtool {
namespace {

// A sample that a pause cut short may be no more than the titles above the table that the filter expects.
bool may_be_titles(const TextSample& sample, const Sniffed& reading, const Expectation& expected,
                   const Precedent& precedent) {
  if (precedent.origin() != KeyOrigin::column || reading.header_proof == HeaderProof::named) return false;
  if (expected.key.name.empty() && reading.is_table && reading.has_rows) return false;
  const std::vector<std::string> keys = SampledKeys(sample, reading, expected).keys;
  return !expected.filter_may_hold || std::none_of(keys.begin(), keys.end(), expected.filter_may_hold);
}

struct EncodingChoice {
  bool is_single_byte = false;
  bool is_open = false;  // too few keys tell, so each must be judged alone
  Message doubt{};
};

// For an input beside keys that were in a single-byte encoding. Being valid UTF-8 beyond ASCII, or not, is
// near proof, and only the filter's own keys outweigh it.
template <typename Resolve>
EncodingChoice choose_encoding(const TextSample& bytes, Encoding single_byte, const Expectation& expected,
                               Resolve resolve) {
  if (is_ascii(bytes.text)) return {.is_open = true};
  const std::string decoded = decode_single_bytes(bytes.text, single_byte);
  const bool is_utf8 = is_valid_utf8(bytes.text);
  const TextSample likelier = is_utf8 ? bytes : TextSample{decoded, bytes.newline, bytes.is_partial};
  const std::vector<std::string> keys = SampledKeys(likelier, resolve(likelier), expected).keys;
  std::vector<std::string> others;
  others.reserve(keys.size());
  for (const std::string& key : keys)
    others.push_back(is_utf8 ? decode_single_bytes(key, single_byte) : encode_text(key, single_byte));
  const KeyContrast contrast(keys, others, bytes, expected);
  if (contrast.proves_second()) return {is_utf8};
  if (!is_utf8) return {true};
  const bool is_open = std::count_if(keys.begin(), keys.end(), std::not_fn(is_ascii)) <= 2;
  if (expected.filter_may_hold || contrast.settles_for_first()) return {.is_open = is_open};
  return {.doubt = contrast.describe(setting::kEncoding("utf-8"),
                                     setting::kEncoding(name_of(single_byte, kEncodingNames)), false)};
}

}  // namespace

DelimitedTable::DelimitedTable(Opening& input) : Table(input) {
  if (const std::optional<SettledDialect> settled = options.settled) {
    adopt_settled(*settled, input);
    return;
  }
  settle_encoding(input);
  sniffed = resolve(input.sample(), input);
  add_doubts(input.sample(), input);
  adopt(input);
}

void DelimitedTable::settle_encoding(Opening& input) {
  const TextForm& found = input.decode();
  const Encoding single_byte = input.precedent.single_byte();
  if (options.encoding != Encoding::detect || found.encoding != Encoding::utf8 ||
      !is_single_byte(single_byte))
    return;
  EncodingChoice choice;
  if (!found.has_byte_order_mark) {
    choice = choose_encoding(input.sample(), single_byte, input.expected,
                             [&](const TextSample& start) { return resolve(start, input); });
  }
  encoding_doubt_ = choice.doubt;
  if (choice.is_single_byte) return input.decode_from(single_byte);
  stray_encoding = single_byte;
  is_encoding_open = choice.is_open;
}

Sniffed DelimitedTable::resolve(const TextSample& sample, Opening& input) const {
  const auto require_text_table = [&] {
    if (!input.expected.lines && !options.delimiter && options.encoding == Encoding::detect &&
        options.format.empty())
      refuse_unless_tabular(sample.text.substr(0, kSampleBytes), format.name);
  };
  Sniffed reading;
  try {
    reading = resolve_among_comments(sample, input.spec, input.expected, input.precedent);
  } catch (const Error& doubt) {
    require_text_table();
    input.file.bytes.look_for_damage();
    const Message other = other_reading_of(sample, nullptr, input);
    throw(other.empty() ? doubt : Error(doubt.fault(), doubt.cause(), other)).within(format.name);
  }
  reading.dialect.comment = options.comment.value_or("");
  try {
    require_text_table();
  } catch (const Error&) {
    if (!is_like_the_filters_rows(sample, reading, input.expected, input.precedent)) throw;
  }
  return reading;
}

void DelimitedTable::add_doubts(const TextSample& sample, Opening& input) {
  const Expectation& expected = input.expected;
  if (!expected.lines && input.has_paused()) {
    if (options.header == HeaderRow::detect && may_be_titles(sample, sniffed, expected, input.precedent)) {
      sniffed.doubts.push_back(Message(
          "it paused before any header, so its first lines are taken for data and settle how the rest "
          "is read; {} passes over titles, and {} says that there are none",
          setting::kSkipRows, setting::kNoHeader));
    }
  } else if (!expected.lines && sample.is_partial && !sniffed.has_rows) {
    sniffed.doubts.push_back(
        Message("its start is blank, so no delimiter or header can be detected; {} passes over blank lines, "
                "and {} takes each line as a key",
                setting::kSkipRows, setting::kLines));
  }
  if (!encoding_doubt_.empty()) sniffed.doubts.push_back(encoding_doubt_);
  if (input.decode().contradicts_mark) {
    sniffed.doubts.push_back(
        Message("it has the byte-order mark of UTF-8, but is read as {}; {} follows the mark",
                name_of(input.decode().encoding, kEncodingNames), setting::kEncoding("utf-8")));
  }
  other_reading = other_reading_of(sample, &sniffed, input);
  if (!other_reading.empty()) sniffed.doubts.push_back(other_reading);
  may_have_addresses = other_reading.empty() && !expected.lines && !input.spec.is_record &&
                       sniffed.dialect.delimiter == kNoDelimiter && sniffed.header.empty();
  may_have_remarks = may_have_addresses && !options.comment;
}

void DelimitedTable::adopt(Opening& input) {
  const TextSample sample = input.sample();
  raw_header = sample.text.substr(sniffed.header_start, sniffed.data_start - sniffed.header_start);
  format.sample = sample.text.substr(sniffed.header_start, 4 * kMiB);
  format.is_sample_partial = sample.is_partial || format.sample.size() == 4 * kMiB;
  if (format.sample.size() == 4 * kMiB) format.sample.erase(format.sample.rfind(sample.newline) + 1);
  format.dialect = sniffed.dialect;
  format.columns = sniffed.columns;
  format.is_ragged = sniffed.is_ragged;
  take_text(input, sniffed.data_start);
}

void DelimitedTable::adopt_settled(const SettledDialect& settled, Opening& input) {
  ByteSource& bytes = input.file.bytes;
  if (settled.leading_lines) {
    form = decode_to_text(bytes, options.encoding);
    input.skip_lines(*settled.leading_lines, settled.newline);
    first_line += *settled.leading_lines;
  } else if (options.encoding != Encoding::utf8) {
    form.encoding = options.encoding;
    bytes.decode_with(make_text_decoder(options.encoding));
  }
  if (form.encoding == Encoding::utf8 && is_single_byte(input.precedent.single_byte()))
    stray_encoding = input.precedent.single_byte();
  sniffed.header_proof = settled.has_header ? HeaderProof::given : HeaderProof::none;
  sniffed.header = settled.names;
  sniffed.keeps_quotes_by_default = settled.keeps_quotes_by_default;
  may_have_remarks = settled.may_have_remarks;
  may_have_addresses = settled.may_have_addresses;
  is_encoding_open = settled.is_encoding_open;
  sniffed.dialect = {settled.delimiter, settled.newline, settled.quotes};
  sniffed.dialect.comment = options.comment.value_or("");
  sniffed.is_table = settled.columns > 0;
  sniffed.has_rows = true;
  format.dialect = sniffed.dialect;
  format.columns = sniffed.columns = std::max<std::size_t>(settled.columns, 1);
  format.is_ragged = options.ragged;
  source = std::move(bytes);
}

void DelimitedTable::take_first_row_as_header() {
  options.header = HeaderRow::present;
  options.delimiter = format.dialect.delimiter;
  const TextForm decoded = form;
  const std::uint64_t lines_above = first_line - 1;
  InputSpec spec{"", options};
  spec.options.skip_rows = 0;
  spec.options.encoding = Encoding::utf8;
  const Precedent none;
  Opening input({std::move(source), "", {}}, spec, {}, none, run);
  sniffed = resolve(input.sample(), input);
  adopt(input);
  form = decoded;
  first_line += lines_above;
}

std::unique_ptr<RowReader> DelimitedTable::make_reader() const {
  return std::make_unique<RowSplitter>(format);
}

Message DelimitedTable::advice_for(std::string_view rows) const { return advice_for_bad_row(format, rows); }

TableSpec DelimitedTable::record() const {
  TableSpec settled = options;
  settled.settled.reset();
  if (!sniffed.has_rows) return settled;
  settled.delimiter = format.dialect.delimiter;
  settled.header = sniffed.header_proof == HeaderProof::none ? HeaderRow::absent : HeaderRow::present;
  settled.quotes = format.dialect.quotes;
  settled.encoding = stray_encoding ? Encoding::detect : form.encoding;
  return settled;
}

std::optional<TableSpec> DelimitedTable::options_for_split(bool is_start) const {
  if (!has_plain_lines() || spans_lines(format.dialect.quotes)) return std::nullopt;
  TableSpec split = options;
  split.format.clear();
  split.settled = SettledDialect{
      .delimiter = format.dialect.delimiter,
      .quotes = format.dialect.quotes,
      .columns = static_cast<std::uint32_t>(sniffed.is_table ? format.columns : 0),
      .newline = format.dialect.newline,
      .has_header = sniffed.header_proof != HeaderProof::none,
      .names = sniffed.header,
      .keeps_quotes_by_default = sniffed.keeps_quotes_by_default,
      .may_have_remarks = may_have_remarks,
      .may_have_addresses = may_have_addresses,
      .is_encoding_open = is_encoding_open,
      .leading_lines = is_start ? std::optional(first_line - 1) : std::nullopt,
  };
  split.encoding = form.encoding;
  split.ragged = format.is_ragged;
  std::vector<std::string> numbers;
  for (const std::size_t column : key_columns) numbers.push_back(std::to_string(column + 1));
  if (sniffed.is_table) split.key_column = joined(numbers, ",");
  if (group_column) split.group_column = std::to_string(*group_column + 1);
  return split;
}

Message DelimitedTable::description() const {
  if (!sniffed.is_table) return described("one key a line");
  std::vector<std::string> parts;
  const Dialect& dialect = format.dialect;
  parts.push_back(dialect.delimiter == kNoDelimiter ? "one column"
                                                    : delimiter_name(dialect.delimiter) + "-separated");
  if (dialect.quotes == Quotes::field && dialect.delimiter != kBlanks) parts.emplace_back("quoted fields");
  parts.push_back(sniffed.header.empty()
                      ? "no header"
                      : text("header on line {}",
                             first_line - static_cast<std::uint64_t>(raw_header.ends_with(dialect.newline))));
  if (sniffed.header_proof != HeaderProof::guessed) return described(joined(parts, ", "));
  return {"{} (by its look; {} makes it data)", described(joined(parts, ", ")), setting::kNoHeader};
}

extern const InputFormat kDelimitedFormat{
    .name = "table",
    .recognises = [](Opening& /*input*/) { return true; },
    .open = [](Opening& input) -> std::unique_ptr<Table> { return std::make_unique<DelimitedTable>(input); },
};

}  // namespace bloomtool
