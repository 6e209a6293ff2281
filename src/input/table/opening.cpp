#include "input/table/opening.h"

#include <algorithm>

#include "input/table/row_batch.h"

namespace bloomtool {
namespace {

constexpr int kPauseMilliseconds = 200;

// Reads ahead far enough to judge an input by: kSampleBytes, and at least a few lines where it has them.
// Blank lines and brackets at the start show nothing of a format, so they count only if none is to be found.
class SampleReader {
 public:
  SampleReader(ByteSource& source, bool is_live, bool is_lines)
      : source_(source), is_live_(is_live), is_lines_(is_lines) {}

  void fill(std::size_t wanted = kSampleBytes) {
    std::vector<char> piece(kSampleBytes);
    std::size_t line_ends = 0;
    bool has_begun = is_lines_;
    paused_ = false;
    for (std::size_t seen = 0; !ended_;) {
      for (; seen < text_.size() && line_ends < 6; ++seen) {
        has_begun |=
            !(is_blank(text_[seen]) || text_[seen] == '[' || text_[seen] == '{') || seen >= kSampleBytes / 2;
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
      bool found = false;
      for_each_line(
          std::string_view(text_).substr(0, text_.rfind(newline) + 1), newline,
          [&](std::string_view line) { found |= !trimmed(line).empty() && !line.starts_with(mark); });
      return found;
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
  bool has_paused() const { return paused_; }

 private:
  ByteSource& source_;
  bool is_live_;
  bool is_lines_;
  std::string text_;
  bool ended_ = false;
  bool paused_ = false;
};

}  // namespace

TextForm& Opening::decode() {
  if (form_) return *form_;
  // A recorded encoding yields to a byte-order mark, as the file may have been saved anew.
  const Encoding given = spec.options.encoding;
  const bool is_recorded = spec.is_record && given != Encoding::detect && !is_single_byte(given);
  return form_.emplace(is_recorded ? decode_to_text(file.bytes, Encoding::detect, given)
                                   : decode_to_text(file.bytes, given, precedent.utf16()));
}

TextSample Opening::sample() {
  if (!lines_) {
    decode();
    const TableSpec& options = spec.options;
    SampleReader reader(file.bytes, run.request.is_live, expected.lines);
    reader.fill();
    newline_ = sniff_newline(reader.text());
    if (options.skip_rows > 0) reader.skip_lines(options.skip_rows, newline_);
    if (!options.comment.value_or("").empty()) reader.read_past_comments(*options.comment, newline_);
    if (reader.text().size() > kMaxRowBytes && reader.text().find(newline_) == std::string::npos)
      reader.fail_long_row(options.skip_rows + 1);
    lines_ = reader.take(newline_);
    is_partial_ = !reader.has_ended();
    has_paused_ = reader.has_paused();
  }
  return {*lines_, newline_, is_partial_};
}

void Opening::decode_from(Encoding single_byte) {
  lines_ = decode_single_bytes(sample().text, single_byte);
  decode().encoding = single_byte;
  file.bytes.decode_with(make_text_decoder(single_byte));
}

std::uint64_t Opening::give_back(std::size_t start) {
  const std::string_view lines = sample().text;
  const std::uint64_t line = 1 + std::exchange(spec.options.skip_rows, 0) +
                             static_cast<std::uint64_t>(std::ranges::count(lines.substr(0, start), newline_));
  file.bytes.unread(lines.substr(start));
  lines_.reset();
  return line;
}

void Opening::skip_lines(std::uint64_t lines, char newline) {
  SampleReader reader(file.bytes, false, false);
  reader.skip_lines(lines, newline);
  file.bytes.unread(reader.text());
}

}  // namespace bloomtool
