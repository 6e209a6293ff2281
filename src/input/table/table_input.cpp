#include "input/table/table_input.h"

#include <algorithm>

#include "base/text.h"
#include "input/table/row_batch.h"

namespace bloomtool {

// Reads far enough to judge an input by: `wanted` bytes, and at least a few lines where it has them.
void TableInput::read_ahead(std::size_t wanted) {
  const bool is_lines = options.kind == TableKind::list;
  const int pause_milliseconds = is_lines ? 0 : 200;
  std::vector<char> piece(kSampleBytes);
  std::size_t line_ends = 0;
  // Blank lines and brackets at the start show nothing of a format, so they are not counted.
  bool has_begun = is_lines;
  has_paused_ = false;
  for (std::size_t seen = 0; !has_ended_;) {
    for (; seen < text_.size() && line_ends < 6; ++seen) {
      has_begun |= !(is_blank(text_[seen]) || text_[seen] == '[' || text_[seen] == '{');
      line_ends += static_cast<std::size_t>(has_begun && (text_[seen] == '\n' || text_[seen] == '\r'));
    }
    const bool is_enough =
        text_.size() >= wanted && (line_ends >= 6 || (line_ends > 0 && text_.size() > 4 * kMiB));
    if (is_enough || text_.size() > kMaxRowBytes) return;
    has_paused_ = run.request.is_live && line_ends > 0 && !text_.ends_with('\r') &&
                  !file.bytes.has_data_within(pause_milliseconds);
    if (has_paused_) return;
    // Whole steps, so that the sample does not depend on how a pipe delivers it.
    const std::size_t count =
        file.bytes.read_some(std::span(piece).first(kSampleBytes - text_.size() % kSampleBytes));
    text_.append(piece.data(), count);
    has_ended_ = count == 0;
  }
}

void TableInput::skip_lines() {
  for (; skipped_lines_ < options.skip_rows && !text_.empty(); read_ahead()) {
    std::size_t at = 0;
    for (; skipped_lines_ < options.skip_rows && text_.find(newline_, at) != std::string::npos;
         ++skipped_lines_)
      at = text_.find(newline_, at) + 1;
    if (at == 0 && !has_ended_ && text_.size() > kMaxRowBytes) return;
    text_.erase(0, at > 0 ? at : text_.size());
  }
}

const TextForm& TableInput::decode() {
  if (form_) return *form_;
  // A split may start with any bytes, so it is not looked at.
  if (options.is_resolved()) return form_.emplace(decode_as(file.bytes, options.encoding));
  Encoding encoding = options.encoding == Encoding::detect ? stored_encoding : options.encoding;
  // Decoding UTF-8 as anything else would change its keys in silence, so a stored encoding must not apply to
  // it.
  if (encoding != options.encoding && encoding != Encoding::utf8) {
    read_ahead();
    const std::string_view lines(text_.data(), has_ended_ ? text_.size() : text_.find_last_of("\r\n") + 1);
    if (is_valid_utf8(lines) && lines.find('\0') == std::string::npos) encoding = Encoding::detect;
    file.bytes.unread(std::exchange(text_, {}));
    has_ended_ = false;
  }
  return form_.emplace(decode_to_text(file.bytes, encoding));
}

TextSample TableInput::sample() {
  if (!std::exchange(has_sample_, true)) {
    decode();
    read_ahead();
    newline_ = options.is_resolved() ? options.newline : find_newline(text_);
    skip_lines();
    const auto whole_lines = [&] {
      return std::string_view(text_.data(), has_ended_ ? text_.size() : text_.rfind(newline_) + 1);
    };
    // A licence may be longer than the sample.
    const std::string mark = options.comment.value_or(options.kind == TableKind::list ? "" : "#");
    while (!mark.empty() && !has_ended_ && !has_paused_ && text_.size() < 16 * kMiB &&
           data_lines({whole_lines(), newline_}, mark).empty())
      read_ahead(2 * text_.size() + kSampleBytes);
    if (text_.size() > kMaxRowBytes && text_.find(newline_) == std::string::npos)
      throw BadRow(file.bytes.name(), skipped_lines_ + 1, row_too_long());
    file.bytes.unread(std::string_view(text_).substr(whole_lines().size()));
    text_.resize(whole_lines().size());
  }
  return {text_, newline_, !has_ended_, file.bytes.name(), file.partitions};
}

std::uint64_t TableInput::give_back(std::size_t start) {
  const std::string_view lines = sample().text;
  const std::uint64_t line = 1 + skipped_lines_ + std::ranges::count(lines.substr(0, start), newline_);
  file.bytes.unread(lines.substr(start));
  std::string().swap(text_);
  has_sample_ = has_ended_ = false;
  return line;
}

}  // namespace bloomtool
