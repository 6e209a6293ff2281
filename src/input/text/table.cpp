#include "input/text/table.h"

#include <algorithm>

#include "base/utf8.h"
#include "input/dialect/key_contrast.h"
#include "input/dialect/resolve.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSampleBytes = 64 * kKiB;
constexpr int kPauseMilliseconds = 200;

// Reads ahead far enough to judge an input by: kSampleBytes, and at least a few lines where it has them.
// Blank lines at the start show nothing of a dialect, so they count only if none is to be found.
class SampleReader {
 public:
  SampleReader(ByteSource& source, bool is_live, bool is_lines)
      : source_(source), is_live_(is_live), is_lines_(is_lines) {}

  void fill() {
    std::vector<char> piece(kSampleBytes);
    std::size_t line_ends = 0;
    bool has_begun = is_lines_;
    paused_ = false;
    for (std::size_t seen = 0; !ended_;) {
      for (; seen < text_.size() && line_ends < 6; ++seen) {
        has_begun |= !is_blank(text_[seen]) || seen >= kSampleBytes / 2;
        line_ends += static_cast<std::size_t>(has_begun && (text_[seen] == '\n' || text_[seen] == '\r'));
      }
      const bool is_enough =
          text_.size() >= kSampleBytes && (line_ends >= 6 || (line_ends > 0 && text_.size() > 4 * kMiB));
      if (is_enough || text_.size() > kLongestRow) return;
      paused_ = is_live_ && line_ends > 0 && !text_.ends_with('\r') &&
                !source_.has_data_within(is_lines_ ? 0 : kPauseMilliseconds);
      if (paused_) return;
      // Whole steps, so that the sample does not depend on how a pipe delivers it.
      const std::size_t count =
          source_.read_some(std::span(piece).first(kSampleBytes - text_.size() % kSampleBytes));
      text_.append(piece.data(), count);
      ended_ = count == 0;
    }
  }

  void skip_lines(std::uint64_t lines, char newline) {
    std::size_t at = 0;
    while (lines > 0 && !(ended_ && at == text_.size())) {
      const std::size_t end = text_.find(newline, at);
      lines -= static_cast<std::uint64_t>(end != std::string::npos);
      at = end == std::string::npos ? text_.size() : end + 1;
      if (at < text_.size()) continue;
      text_.clear();
      at = 0;
      fill();
    }
    text_.erase(0, at);
    fill();
  }

  // Takes the whole lines, and gives the rest back to the source.
  std::string take(char newline) {
    const std::size_t whole = ended_ ? text_.size() : text_.rfind(newline) + 1;
    source_.unread(std::string_view(text_).substr(whole));
    text_.resize(whole);
    return std::move(text_);
  }

  const std::string& text() const { return text_; }
  bool has_ended() const { return ended_; }
  bool has_paused() const { return paused_; }

 private:
  ByteSource& source_;
  bool is_live_;
  bool is_lines_;
  std::string text_;
  bool ended_ = false;
  bool paused_ = false;
};

// Such rows may start as JSON does, or hold any bytes.
bool is_like_the_filters_rows(const TextSample& sample, const Sniffed& reading, const Expectation& expected,
                              const Precedent& precedent) {
  const SampledKeys sampled(sample, reading, expected.key);
  if (filter_holds_all(sampled.keys, sample, expected)) return true;
  if (!precedent.has_delimiter(reading.dialect.delimiter) || sampled.has_bad_rows) return false;
  const std::string_view first_line = trimmed(sample.text.substr(0, sample.next_line(0)));
  return reading.header_proof == HeaderProof::named ||
         (reading.columns > 1 && !first_line.ends_with('}') && !first_line.ends_with(']'));
}

// A sample that a pause cut short may be no more than the titles above the table that the filter expects.
bool may_be_titles(const TextSample& sample, const Sniffed& reading, const Expectation& expected,
                   const Precedent& precedent) {
  if (precedent.origin() != KeyOrigin::column || reading.header_proof == HeaderProof::named) return false;
  if (expected.key.name.empty() && reading.is_table && reading.has_rows) return false;
  const std::vector<std::string> keys = SampledKeys(sample, reading, expected.key).keys;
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
  const std::vector<std::string> keys = SampledKeys(likelier, resolve(likelier), expected.key).keys;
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

Table::Table(ByteSource bytes, const InputSpec& spec, const Expectation& expected, const Precedent& precedent,
             bool is_live)
    : options(spec.options), source(std::move(bytes)) {
  if (options.settled) {
    adopt_settled(*options.settled);
    if (form.encoding == Encoding::utf8 && is_single_byte(precedent.single_byte()))
      stray_encoding = precedent.single_byte();
    return;
  }
  // A recorded encoding yields to a byte-order mark, as the file may have been saved anew.
  const bool is_recorded =
      spec.is_record && options.encoding != Encoding::detect && !is_single_byte(options.encoding);
  form = is_recorded ? decode_to_text(source, Encoding::detect, options.encoding)
                     : decode_to_text(source, options.encoding, precedent.utf16());
  SampleReader reader(source, is_live, expected.lines);
  reader.fill();
  const char newline = sniff_newline(reader.text());
  if (options.skip_rows > 0) reader.skip_lines(options.skip_rows, newline);
  if (reader.text().size() > kLongestRow && reader.text().find(newline) == std::string::npos) {
    throw BadRow(source.name(), options.skip_rows + 1,
                 text("the row is longer than the limit of {}", human_bytes(kLongestRow)));
  }
  std::string lines = reader.take(newline);
  const auto sample = [&] { return TextSample{lines, newline, !reader.has_ended()}; };
  const auto resolve_here = [&](const TextSample& start) {
    return resolve(start, spec, expected, precedent);
  };
  EncodingChoice encoding;
  if (options.encoding == Encoding::detect && form.encoding == Encoding::utf8 &&
      is_single_byte(precedent.single_byte())) {
    if (!form.has_byte_order_mark)
      encoding = choose_encoding(sample(), precedent.single_byte(), expected, resolve_here);
    if (encoding.is_single_byte) {
      form.encoding = precedent.single_byte();
      lines = decode_single_bytes(lines, form.encoding);
      source.decode_with(make_text_decoder(form.encoding));
    } else {
      stray_encoding = precedent.single_byte();
      is_encoding_open = encoding.is_open;
    }
  }
  sniffed = resolve_here(sample());
  if (!expected.lines && reader.has_paused()) {
    if (options.header == HeaderRow::detect && may_be_titles(sample(), sniffed, expected, precedent)) {
      sniffed.doubts.push_back(Message(
          "it paused before any header, so its first lines are taken for data and settle how the rest "
          "is read; {} passes over titles, and {} says that there are none",
          setting::kSkipRows, setting::kNoHeader));
    }
  } else if (!expected.lines && !reader.has_ended() && !sniffed.has_rows) {
    sniffed.doubts.push_back(
        Message("its start is blank, so no delimiter or header can be detected; {} passes over blank lines, "
                "and {} takes each line as a key",
                setting::kSkipRows, setting::kLines));
  }
  if (!encoding.doubt.empty()) sniffed.doubts.push_back(encoding.doubt);
  if (form.contradicts_mark) {
    sniffed.doubts.push_back(
        Message("it has the byte-order mark of UTF-8, but is read as {}; {} follows the mark",
                name_of(form.encoding, kEncodingNames), setting::kEncoding("utf-8")));
  }
  first_line += options.skip_rows;
  adopt(sample());
}

Sniffed Table::resolve(const TextSample& sample, const InputSpec& spec, const Expectation& expected,
                       const Precedent& precedent) {
  const auto require_text_table = [&] {
    if (!expected.lines && !options.delimiter && options.encoding == Encoding::detect)
      refuse_unless_tabular(sample.text.substr(0, kSampleBytes), source.name());
  };
  Sniffed reading;
  try {
    reading = resolve_dialect(sample, spec, expected, precedent);
  } catch (const Error& doubt) {
    require_text_table();
    source.look_for_damage();
    throw doubt.within(source.name());
  }
  try {
    require_text_table();
  } catch (const Error&) {
    if (!is_like_the_filters_rows(sample, reading, expected, precedent)) throw;
  }
  return reading;
}

void Table::adopt(const TextSample& sample) {
  // An input without rows is never read, so only one that has ended may be taken for that.
  sniffed.has_rows |= sample.is_partial;
  format = {source.name(), sniffed.dialect, sniffed.columns, options.skip_bad_rows};
  raw_header = sample.text.substr(sniffed.header_start, sniffed.data_start - sniffed.header_start);
  const std::string_view taken = sample.text.substr(0, sniffed.data_start);
  first_line += static_cast<std::uint64_t>(std::count(taken.begin(), taken.end(), sample.newline));
  source.unread(sample.text.substr(sniffed.data_start));
}

void Table::adopt_settled(const SettledDialect& settled) {
  if (settled.leading_lines) {
    form = decode_to_text(source, options.encoding);
    SampleReader reader(source, false, false);
    reader.skip_lines(*settled.leading_lines, settled.newline);
    source.unread(reader.text());
    first_line += *settled.leading_lines;
  } else if (options.encoding != Encoding::utf8) {
    form.encoding = options.encoding;
    source.decode_with(make_text_decoder(options.encoding));
  }
  sniffed.header_proof = settled.has_header ? HeaderProof::given : HeaderProof::none;
  sniffed.dialect = {settled.delimiter, settled.newline, settled.quotes};
  sniffed.is_table = settled.columns > 0;
  sniffed.has_rows = true;
  sniffed.columns = std::max<std::size_t>(settled.columns, 1);
  format = {source.name(), sniffed.dialect, sniffed.columns, options.skip_bad_rows};
}

void Table::take_first_row_as_header() {
  SampleReader reader(source, false, false);
  reader.fill();
  options.header = HeaderRow::present;
  options.delimiter = format.dialect.delimiter;
  const std::string lines = reader.take(format.dialect.newline);
  const TextSample sample{lines, format.dialect.newline, !reader.has_ended()};
  sniffed = resolve_dialect(sample, {"", options}, {}, {});
  adopt(sample);
}

ReadOptions Table::record() const {
  ReadOptions settled = options;
  settled.settled.reset();
  if (!sniffed.has_rows) return settled;
  settled.delimiter = format.dialect.delimiter;
  settled.header = sniffed.header_proof == HeaderProof::none ? HeaderRow::absent : HeaderRow::present;
  settled.quotes = format.dialect.quotes;
  settled.encoding = stray_encoding ? Encoding::detect : form.encoding;
  return settled;
}

ReadOptions Table::options_for_split(bool is_start) const {
  ReadOptions split;
  split.settled = SettledDialect{
      .delimiter = format.dialect.delimiter,
      .quotes = format.dialect.quotes,
      .columns = static_cast<std::uint32_t>(sniffed.is_table ? format.columns : 0),
      .newline = format.dialect.newline,
      .has_header = sniffed.header_proof != HeaderProof::none,
      .leading_lines = is_start ? std::optional(first_line - 1) : std::nullopt,
  };
  split.encoding = form.encoding;
  if (sniffed.is_table) split.key_column = std::to_string(key_column + 1);
  if (group_column) split.group_column = std::to_string(*group_column + 1);
  return split;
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
    fail(
        Fault::input,
        {"{}: columns {} and {} are both named {}", source.name(), found[0] + 1, found[1] + 1, excerpt(name)},
        {"give the one you mean by its number, as in {}", setting::kKey(std::to_string(found[0] + 1))});
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t Table::column(std::string_view name_or_number, const Message& chooser) const {
  const std::optional<std::uint64_t> number = to_unsigned(name_or_number);
  if (number && *number >= 1 && *number <= sniffed.columns) return *number - 1;
  if (const auto named = column_named(name_or_number)) return *named;
  fail(Fault::request,
       {"{}: {} {} names no column. {}", source.name(), chooser, excerpt(name_or_number), column_list()},
       sniffed.columns == 1 ? Message("if it should have more, give {}", setting::kDelimiter) : "");
}

std::string Table::column_list() const {
  constexpr std::size_t kListed = 40;
  const bool has_header = !sniffed.header.empty();
  const std::vector<std::string>& fields = has_header ? sniffed.header : sniffed.first_row;
  std::vector<std::string> entries;
  for (std::size_t i = 0; i < std::min(fields.size(), kListed); ++i)
    entries.push_back(text("{} {}", i + 1, excerpt(fields[i])));
  if (fields.size() > kListed) entries.push_back(text("and {} more", fields.size() - kListed));
  return text("{}: {}", has_header ? "Its columns are" : "The columns of its first row are",
              joined(entries, ", "));
}

Message Table::description() const {
  std::vector<std::string> parts;
  if (!form.compression.empty()) parts.push_back(form.compression);
  if (form.encoding != Encoding::utf8) parts.emplace_back(name_of(form.encoding, kEncodingNames));
  if (!sniffed.is_table) {
    parts.emplace_back("one key a line");
    return joined(parts, ", ");
  }
  const Dialect& dialect = format.dialect;
  parts.push_back(dialect.delimiter == kNoDelimiter ? "one column"
                                                    : delimiter_name(dialect.delimiter) + "-separated");
  if (dialect.quotes == Quotes::field && dialect.delimiter != kBlanks) parts.emplace_back("quoted fields");
  parts.push_back(sniffed.header.empty()
                      ? "no header"
                      : text("header on line {}",
                             first_line - static_cast<std::uint64_t>(raw_header.ends_with(dialect.newline))));
  if (sniffed.header_proof != HeaderProof::guessed) return joined(parts, ", ");
  return {"{} (by its look; {} makes it data)", joined(parts, ", "), setting::kNoHeader};
}

}  // namespace bloomtool
