#include "input/table/table_input.h"

#include <algorithm>

#include "base/utf8.h"
#include "input/bytes/decoder.h"
#include "input/table/row_batch.h"

namespace bloomtool {
namespace {

constexpr int kPauseMilliseconds = 200;

// Reads ahead far enough to judge an input by: kSampleBytes, and at least a few lines where it has them.
class SampleReader {
 public:
  SampleReader(ByteSource& source, bool is_live, bool is_lines)
      : source_(source), is_live_(is_live), is_lines_(is_lines) {}

  void fill(std::size_t wanted = kSampleBytes) {
    std::vector<char> piece(kSampleBytes);
    std::size_t line_ends = 0;
    // Blank lines and brackets at the start show nothing of a format, so they are not counted.
    bool has_begun = is_lines_;
    paused_ = false;
    for (std::size_t seen = 0; !ended_;) {
      for (; seen < text_.size() && line_ends < 6; ++seen) {
        has_begun |= !(is_blank(text_[seen]) || text_[seen] == '[' || text_[seen] == '{');
        line_ends += static_cast<std::size_t>(has_begun && (text_[seen] == '\n' || text_[seen] == '\r'));
      }
      const bool is_enough =
          text_.size() >= wanted && (line_ends >= 6 || (line_ends > 0 && text_.size() > 4 * kMiB));
      if (is_enough || text_.size() > kMaxRowBytes) return;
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
    std::size_t length = 0;  // of the line so far
    for (std::uint64_t line = 1; line <= lines && !(ended_ && at == text_.size());) {
      const std::size_t end = text_.find(newline, at);
      length = end == std::string::npos ? length + text_.size() - at : 0;
      if (length > kMaxRowBytes) fail_long_row(line);
      line += static_cast<std::uint64_t>(end != std::string::npos);
      at = end == std::string::npos ? text_.size() : end + 1;
      if (at < text_.size()) continue;
      text_.clear();
      at = 0;
      fill();
    }
    text_.erase(0, at);
    fill();
  }

  // A licence may be longer than the sample.
  void read_past_comments(std::string_view mark, char newline) {
    const auto has_data = [&] {
      return !data_lines({std::string_view(text_).substr(0, text_.rfind(newline) + 1), newline}, mark)
                  .empty();
    };
    while (!ended_ && !paused_ && text_.size() < 16 * kMiB && !has_data())
      fill(2 * text_.size() + kSampleBytes);
  }

  [[noreturn]] void fail_long_row(std::uint64_t line) const {
    throw BadRow(source_.name(), line,
                 bloomtool::text("the row is longer than the limit of {}", human_bytes(kMaxRowBytes)));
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

 private:
  ByteSource& source_;
  bool is_live_;
  bool is_lines_;
  std::string text_;
  bool ended_ = false;
  bool paused_ = false;
};

}  // namespace

const TextForm& TableInput::decode() {
  if (form_) return *form_;
  // A split may start with any bytes, so it is not looked at.
  if (options.is_resolved()) return form_.emplace(decode_as(file.bytes, options.encoding));
  Encoding encoding = options.encoding == Encoding::detect ? stored_encoding : options.encoding;
  // Decoding UTF-8 as anything else would change its keys in silence, so a stored encoding must not apply to
  // it.
  if (encoding != options.encoding && encoding != Encoding::utf8) {
    SampleReader reader(file.bytes, run.request.is_live, options.kind == TableKind::list);
    reader.fill();
    const std::string lines = reader.take('\n');
    file.bytes.unread(lines);
    if (is_valid_utf8(lines) && lines.find('\0') == std::string::npos) encoding = Encoding::detect;
  }
  return form_.emplace(decode_to_text(file.bytes, encoding));
}

TextSample TableInput::sample() {
  if (!lines_) {
    decode();
    SampleReader reader(file.bytes, run.request.is_live, options.kind == TableKind::list);
    reader.fill();
    newline_ = options.is_resolved() ? options.newline : find_newline(reader.text());
    if (skipped_lines_ < options.skip_rows) reader.skip_lines(skipped_lines_ = options.skip_rows, newline_);
    if (!options.comment.value_or("").empty()) reader.read_past_comments(*options.comment, newline_);
    if (reader.text().size() > kMaxRowBytes && reader.text().find(newline_) == std::string::npos)
      reader.fail_long_row(options.skip_rows + 1);
    lines_ = reader.take(newline_);
    is_partial_ = !reader.has_ended();
  }
  return {*lines_, newline_, is_partial_, file.bytes.name(), file.partitions};
}

std::uint64_t TableInput::give_back(std::size_t start) {
  const std::string_view lines = sample().text;
  const std::uint64_t line = 1 + skipped_lines_ + std::ranges::count(lines.substr(0, start), newline_);
  file.bytes.unread(lines.substr(start));
  lines_.reset();
  return line;
}

}  // namespace bloomtool
