#include "input/table.h"

#include <algorithm>

#include "base/utf8.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSampleBytes = 64 * kKiB;
constexpr int kPauseMilliseconds = 200;

// Reads ahead far enough to judge an input by: kSampleBytes, and at least a few lines where it has them.
class SampleReader {
 public:
  SampleReader(ByteSource& source, bool is_live, int patience)
      : source_(source), is_live_(is_live), patience_(patience) {}

  void fill() {
    std::vector<char> piece(kSampleBytes);
    std::size_t line_ends = 0;
    for (std::size_t seen = 0; !ended_;) {
      for (; seen < text_.size() && line_ends < 6; ++seen)
        line_ends += static_cast<std::size_t>(text_[seen] == '\n' || text_[seen] == '\r');
      const bool is_enough =
          text_.size() >= kSampleBytes && (line_ends >= 6 || (line_ends > 0 && text_.size() > 4 * kMiB));
      if (is_enough || text_.size() > kLongestRow) return;
      if (is_live_ && line_ends > 0 && !text_.ends_with('\r') && !source_.has_data_within(patience_)) return;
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

 private:
  ByteSource& source_;
  bool is_live_;
  int patience_;
  std::string text_;
  bool ended_ = false;
};

}  // namespace

Table::Table(const InputSpec& spec, const Expectation& expected, bool is_live)
    : options(spec.options), source(File::open(spec.path)) {
  if (options.settled) {
    adopt_settled(*options.settled);
    return;
  }
  form = decode_to_text(source, options.encoding);
  SampleReader reader(source, is_live, expected.lines ? 0 : kPauseMilliseconds);
  reader.fill();
  const char newline = sniff_newline(reader.text());
  if (options.skip_rows > 0) reader.skip_lines(options.skip_rows, newline);
  skipped_lines_ = options.skip_rows;
  if (reader.text().size() > kLongestRow && reader.text().find(newline) == std::string::npos) {
    throw BadRow(source.name(), skipped_lines_ + 1,
                 text("the row is longer than the limit of {}", human_bytes(kLongestRow)));
  }
  if (!expected.lines && !options.delimiter && options.encoding == Encoding::detect) {
    refuse_unless_tabular(std::string_view(reader.text()).substr(0, kSampleBytes), source.name());
  }
  adopt(reader.take(newline), newline, expected);
}

void Table::adopt(std::string_view sample, char newline, const Expectation& expected) {
  try {
    sniffed = sniff(sample, newline, options, expected);
  } catch (const Error& doubt) {
    source.look_for_damage();
    fail("{}: {}", source.name(), doubt.what());
  }
  // A sample of blank lines says nothing about what follows them.
  sniffed.has_rows |= sample.size() >= kSampleBytes / 2;
  format = {source.name(), sniffed.dialect, sniffed.columns, options.skip_bad_rows};
  above_header = sample.substr(0, sniffed.header_start);
  raw_header = sample.substr(sniffed.header_start, sniffed.data_start - sniffed.header_start);
  const std::string_view taken = sample.substr(0, sniffed.data_start);
  first_line =
      1 + skipped_lines_ + static_cast<std::uint64_t>(std::count(taken.begin(), taken.end(), newline));
  source.unread(sample.substr(sniffed.data_start));
}

void Table::adopt_settled(const SettledDialect& settled) {
  if (settled.leading_lines) {
    form = decode_to_text(source, options.encoding);
    SampleReader reader(source, false, 0);
    reader.skip_lines(*settled.leading_lines, settled.newline);
    source.unread(reader.text());
    first_line += *settled.leading_lines;
  } else if (options.encoding != Encoding::utf8) {
    source.decode_with(make_text_decoder(options.encoding));
  }
  sniffed.dialect = {settled.delimiter, settled.newline, settled.quotes};
  sniffed.is_table = settled.columns > 0;
  sniffed.has_rows = true;
  sniffed.columns = std::max<std::size_t>(settled.columns, 1);
  format = {source.name(), sniffed.dialect, sniffed.columns, options.skip_bad_rows};
}

void Table::read_as_lines() {
  const bool has_rows = sniffed.has_rows;
  Expectation lines;
  lines.lines = true;
  const Dialect before = sniffed.dialect;
  adopt(above_header + raw_header, before.newline, lines);
  sniffed.has_rows = has_rows;
  format.dialect.crlf = before.crlf;
}

void Table::take_first_row_as_header() {
  SampleReader reader(source, false, 0);
  reader.fill();
  options.header = HeaderRow::present;
  options.delimiter = format.dialect.delimiter;
  adopt(above_header + reader.take(format.dialect.newline), format.dialect.newline, {});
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
    fail("{}: columns {} and {} are both named {}; give the one you mean by its number, as in --key {}",
         source.name(), found[0] + 1, found[1] + 1, excerpt(name), found[0] + 1);
  }
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

std::size_t Table::column(std::string_view name_or_number, std::string_view option) const {
  const std::optional<std::uint64_t> number = to_unsigned(name_or_number);
  if (number && *number >= 1 && *number <= sniffed.columns) return *number - 1;
  if (const auto named = column_named(name_or_number)) return *named;
  fail("{}: {} {} names no column. {}{}", source.name(), option, excerpt(name_or_number), column_list(),
       sniffed.columns == 1 ? "; if it should have more, give --delimiter" : "");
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

std::string Table::description() const {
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
  return joined(parts, ", ");
}

}  // namespace bloomtool
