#include "input/text/row_splitter.h"

#include <algorithm>
#include <array>
#include <cassert>

#include "base/utf8.h"
#include "input/text/advice.h"

namespace bloomtool {
namespace {

// A slice, its positions and its keys stay in the L1 cache.
constexpr std::size_t kSliceBytes = 8 * kKiB;
constexpr std::size_t kMaxIndexedBytes = 4 * kSliceBytes;
constexpr std::uint32_t kBeforeStart = ~std::uint32_t{0};

// The first bytes of what follows, and of a byte-order mark.
constexpr std::array<bool, 256> kMayStartFile = [] {
  std::array<bool, 256> starts{};
  for (const std::uint8_t first : {0xff, 0xfe, 0x1f, 0x28, 0xfd, 0x04, 0x42, 0x50, 0xef})
    starts[first] = true;
  return starts;
}();

// What kind of file starts here, if `cat` has joined one that cannot be read as these rows are.
std::string_view other_file_at(std::string_view row) {
  if (row.size() < 4 || !kMayStartFile[static_cast<std::uint8_t>(row[0])]) return {};
  if ((row[0] == 'P' && row[1] != 'K') || (row[0] == 'B' && row[1] != 'Z')) return {};
  if ((row.starts_with("\xff\xfe") && row[3] == '\0') || (row.starts_with("\xfe\xff") && row[2] == '\0'))
    return "UTF-16 text";
  if (row.starts_with("\x1f\x8b\x08")) return "a gzip stream";
  if (row.starts_with("\x28\xb5\x2f\xfd")) return "a zstd stream";
  if (row.starts_with("\xfd\x37zXZ")) return "an xz stream";
  // Rows that are all ASCII are not looked at when they are indexed in place, and the verdict must be the
  // same.
  if (is_ascii(row)) return {};
  if (row.starts_with("\x04\x22\x4d\x18")) return "an lz4 stream";
  if (row.starts_with("BZh") && row.substr(4).starts_with("1AY&SY")) return "a bzip2 stream";
  return row.starts_with("PK\3\4") ? "a zip archive" : "";
}

}  // namespace

void RowSplitter::start(const Chunk& chunk) {
  assert(chunk.text.empty() || chunk.text.back() == format_.dialect.newline);
  rest_ = chunk.text;
  line_ = chunk.first_line;
  positions_.resize(1 + kMaxIndexedBytes + kTextPadding);
  positions_[0] = kBeforeStart;
}

const RowBatch* RowSplitter::next() {
  while (!rest_.empty()) {
    const std::size_t newline = rest_.find(format_.dialect.newline, std::min(kSliceBytes, rest_.size() - 1));
    const std::string_view slice = rest_.substr(0, std::min(newline, rest_.size() - 1) + 1);
    if (!index_in_place(slice)) parse_slowly(slice.size());
    if (batch_.rows > 0) return &batch_;
  }
  if (fields_.text.capacity() > kMiB) std::string().swap(fields_.text);
  return nullptr;
}

// The groups must lie under their heading, however many fields the row has.
void RowSplitter::append_with_groups(const RowBatch& batch, std::size_t row,
                                     std::span<const std::string_view> groups, std::string& out) {
  const Dialect& dialect = format_.dialect;
  FieldBuffer parsed;
  if (batch.origins != nullptr && dialect.delimiter != kNoDelimiter)
    parse_row(batch.raw(row), dialect, SIZE_MAX, parsed);
  if (parsed.ends.empty() || parsed.ends.size() == format_.columns)
    return RowReader::append_with_groups(batch, row, groups, out);
  std::vector<std::string_view> fields;
  for (std::size_t start = 0; const std::uint32_t end : parsed.ends) {
    fields.push_back(std::string_view(parsed.text).substr(start, end - start));
    start = end + 1;
  }
  const std::string list = group_list(groups);
  while (fields.size() > format_.columns && fields.back().empty()) fields.pop_back();
  fields.resize(std::max(fields.size(), format_.columns));
  fields.insert(fields.begin() + static_cast<std::ptrdiff_t>(format_.columns), list);
  for (const std::string_view field : fields) {
    append_field(out, field, dialect);
    out += dialect.delimiter;
  }
  out.replace(out.size() - 1, 1, dialect.line_end());
}

bool RowSplitter::index_in_place(std::string_view slice) {
  const Dialect& dialect = format_.dialect;
  if (dialect.delimiter == kBlanks) return false;
  if (!dialect.comment.empty() && may_have_comment(slice)) return false;
  std::uint32_t* const ends = positions_.data() + 1;
  const char delimiter = dialect.delimiter == kNoDelimiter ? dialect.newline : dialect.delimiter;
  // A long row with few fields has room in positions_ too, and is then not copied.
  if (slice.size() > kMaxIndexedBytes &&
      kernels_.count_byte(slice, delimiter) + kernels_.count_byte(slice, dialect.newline) > kMaxIndexedBytes)
    return false;
  const TextSummary summary = kernels_.find_separators(slice, delimiter, dialect.newline, ends);
  const std::size_t columns = format_.columns;
  if (summary.separators != summary.newlines * columns) return false;
  unsigned misplaced = 0;
  unsigned carriage_returns = 0;
  // A blank line that starts a list has no byte before it, and is in its place.
  const bool starts_blank = columns == 1 && slice.front() == dialect.newline;
  for (std::size_t i = starts_blank ? 1 : columns - 1; i < summary.separators; i += columns) {
    const std::size_t end = ends[i];
    misplaced |= static_cast<unsigned>(slice[end] ^ dialect.newline);
    carriage_returns |= static_cast<unsigned>(slice[end - 1] == '\r');
  }
  if (misplaced != 0) return false;
  batch_ = {summary.newlines,
            columns,
            slice.data(),
            ends,
            carriage_returns != 0,
            false,
            summary.has_upper_case,
            summary.has_non_ascii,
            summary.quotes > 0,
            false,
            line_,
            nullptr};
  if (summary.has_non_ascii && has_start_of_a_file()) return false;
  if (dialect.drops_every_cr && batch_.strip_cr && slice.find("\r\r") != std::string_view::npos) return false;
  if (summary.quotes > 0 && dialect.quotes != Quotes::none) {
    if (dialect.quotes == Quotes::detect || !kernels_.quotes_only_enclose(slice, delimiter, dialect.newline))
      return false;
    if (dialect.quotes == Quotes::backslash && slice.find('\\') != std::string_view::npos) return false;
    batch_.strip_quotes = true;
  }
  rest_.remove_prefix(slice.size());
  line_ += summary.newlines;
  return true;
}

bool RowSplitter::may_have_comment(std::string_view slice) const {
  const std::string_view mark = format_.dialect.comment;
  for (std::size_t at = slice.find(mark); at != std::string_view::npos; at = slice.find(mark, at + 1)) {
    if (at == 0 || is_blank(slice[at - 1])) return true;
  }
  return false;
}

bool RowSplitter::has_start_of_a_file() const {
  for (std::size_t row = 0; row < batch_.rows; ++row) {
    const std::string_view raw = batch_.raw(row);
    if (kMayStartFile[static_cast<std::uint8_t>(raw[0])] &&
        (raw.starts_with(kByteOrderMark) || !other_file_at(raw).empty()))
      return true;
  }
  return false;
}

void RowSplitter::parse_slowly(std::size_t length) {
  const std::size_t columns = format_.columns;
  fields_.text.clear();
  fields_.text.reserve(length + 2 * kTextPadding);
  fields_.ends.assign(1, kBeforeStart);
  origins_.clear();
  for (const std::size_t stop = rest_.size() - length; rest_.size() > stop;) {
    const std::size_t text_before = fields_.text.size();
    const ParsedRow row = parse_row(rest_, format_.dialect, columns, fields_);
    const std::string_view other_file = other_file_at(rest_.substr(0, row.length));
    const bool fits = row.fits(columns) ||
                      (format_.is_ragged && row.has_at_least(format_.needed_columns) && !row.is_blank());
    if (fits && other_file.empty()) {
      for (std::size_t column = row.fields; column < columns; ++column) {
        fields_.ends.push_back(static_cast<std::uint32_t>(fields_.text.size()));
        fields_.text += '\n';
      }
      origins_.push_back({rest_.substr(0, row.length), line_});
    } else {
      fields_.text.resize(text_before);
      fields_.ends.resize(1 + origins_.size() * columns);
      if (!row.is_blank()) {
        // An earlier row may yet prove bad in another way, and the first is the one to report.
        if (!origins_.empty()) break;
        if (!other_file.empty()) {
          throw BadRow(format_.name, line_, text("the encoding changes here, where {} begins", other_file),
                       "name the files one by one instead of joining them");
        }
        reject(row);
      }
    }
    rest_.remove_prefix(row.length);
    line_ += row.lines;
  }
  fields_.text.append(kTextPadding, '\0');
  batch_ = {origins_.size(), columns, fields_.text.data(), fields_.ends.data() + 1};
  batch_.origins = origins_.data();
  batch_.has_marks = std::any_of(origins_.begin(), origins_.end(), [](const RowBatch::Origin& row) {
    return row.raw.starts_with(kByteOrderMark);
  });
}

void RowSplitter::reject(const ParsedRow& row) {
  // These may have swallowed good rows, so they are never skipped.
  const bool runs_on = row.fault == QuoteFault::unclosed || row.lines > 1;
  if (format_.skip_bad_rows && !runs_on) {
    ++skipped_bad_rows;
    return;
  }
  std::string cause = "text follows a closing quote";
  if (row.fault == QuoteFault::unclosed) {
    cause = "a quote opens here and never closes";
  } else if (runs_on) {
    cause = text("a quote opens here and runs on for {} into a malformed row", counted(row.lines, "line"));
  } else if (row.fault == QuoteFault::none) {
    cause = text("the row has {} where {} (delimiter: {})", counted(row.fields, "field"),
                 format_.is_ragged ? text("{} are needed", format_.needed_columns)
                                   : text("the table has {}", counted(format_.columns, "column")),
                 delimiter_name(format_.dialect.delimiter));
  }
  throw BadRow(format_.name, line_, cause, advice_for_bad_row(format_, rest_));
}

}  // namespace bloomtool
