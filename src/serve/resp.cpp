#include "serve/resp.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

[[noreturn]] void fail_protocol(const std::string& cause) {
  fail(Fault::request, "Protocol error: " + cause);
}

[[noreturn]] void fail_too_long(std::size_t limit) {
  fail_protocol(text("the request is longer than the limit of {}", human_bytes(limit)));
}

}  // namespace

std::span<char> RequestReader::space() {
  constexpr std::size_t kLeast = 4 * kKiB;
  constexpr std::size_t kUsual = 256 * kKiB;
  const std::size_t kept = end_ - start_;
  // A client that fills the buffer gets a larger one, and keeps a very large one only for as long as it must.
  const std::size_t size = std::clamp(end_ == buffer_.size() ? 2 * end_ : buffer_.size(), kLeast,
                                      std::min(std::max(kUsual, 2 * kept), kMaxRequestBytes + kUsual));
  if (size != buffer_.size() || start_ > 0) {
    RawVector<char> other(size != buffer_.size() ? size : 0);
    std::copy_n(buffer_.data() + start_, kept, other.empty() ? buffer_.data() : other.data());
    if (!other.empty()) buffer_.swap(other);
    // The words so far have moved, and are read again.
    if (words_.capacity() > kLeast) words_ = std::vector<std::string_view>();
    parsed_ = 0;
    end_ = kept;
    pop();
  }
  return std::span(buffer_).subspan(end_);
}

void RequestReader::pop() {
  start_ = parsed_;
  count_ = 0;
  words_.clear();
}

Request RequestReader::peek(std::size_t limit) {
  while (count_ == 0 || words_.size() < count_) {
    if (start_ == end_) return {};
    if (!(buffer_[start_] == '*' ? read_array(limit) : read_inline(std::min(limit, kMaxInlineBytes))))
      return {};
    // An empty line or array gets no reply.
    if (count_ == 0) pop();
  }
  return words_;
}

// False, with `at` as it was, if the line is not all there.
bool RequestReader::read_length(std::size_t& at, char mark, std::size_t& length) const {
  constexpr std::size_t kMaxDigits = 18;
  if (at == end_) return false;
  if (buffer_[at] != mark)
    fail_protocol(text("expected '{}', got {}", mark, excerpt(std::string_view(&buffer_[at], 1))));
  std::size_t next = at + 1;
  for (length = 0; next < end_ && next - at <= kMaxDigits && is_digit(buffer_[next]); ++next)
    length = 10 * length + static_cast<std::size_t>(buffer_[next] - '0');
  if (next + 2 > end_) return false;
  if (next == at + 1 || buffer_[next] != '\r' || buffer_[next + 1] != '\n')
    fail_protocol(mark == '*' ? "invalid multibulk length" : "invalid bulk length");
  at = next + 2;
  return true;
}

bool RequestReader::read_array(std::size_t limit) {
  std::size_t at = parsed_;
  std::size_t length = 0;
  if (count_ == 0) {
    if (!read_length(at, '*', length)) return false;
    if (length > kMaxArguments)
      fail_protocol(text("the request has more than the limit of {} arguments", with_commas(kMaxArguments)));
    count_ = length;
  }
  for (parsed_ = at; words_.size() < count_; parsed_ = at) {
    if (!read_length(at, '$', length)) return false;
    if (at + length + 2 - start_ > limit) fail_too_long(limit);
    if (at + length + 2 > end_) return false;
    words_.emplace_back(&buffer_[at], length);
    at += length + 2;
    if (buffer_[at - 2] != '\r' || buffer_[at - 1] != '\n')
      fail_protocol("a bulk string is longer than it says");
  }
  return true;
}

// One byte of a word, which may be an escape inside that kind of quotes.
char RequestReader::take_character(std::size_t& at, std::size_t end, char quote) const {
  const std::string_view rest(&buffer_[at], end - at);
  ++at;
  if (quote == 0 || rest[0] != '\\' || rest.size() < 2 || (quote == '\'' && rest[1] != '\'')) return rest[0];
  ++at;
  if (const auto code =
          rest[1] == 'x' && rest.size() >= 4 ? to_unsigned(rest.substr(2, 2), 16) : std::nullopt) {
    at += 2;
    return static_cast<char>(*code);
  }
  const std::size_t named = std::string_view("nrtba").find(rest[1]);
  return named != std::string::npos ? "\n\r\t\b\a"[named] : rest[1];
}

// The words lose their quotes in place.
bool RequestReader::read_inline(std::size_t limit) {
  const std::size_t found = std::string_view(buffer_.data(), end_).find('\n', parsed_);
  parsed_ = std::min(found, end_);
  if (parsed_ - start_ > limit) fail_too_long(limit);
  if (found == std::string::npos) return false;
  for (std::size_t at = start_; at < found; ++at) {
    if (is_blank(buffer_[at])) continue;
    const std::size_t first = at;
    std::size_t last = at;
    char quote = 0;
    while (at < found && (quote != 0 ? buffer_[at] != quote : !is_blank(buffer_[at]))) {
      const bool opens = quote == 0 && (buffer_[at] == '"' || buffer_[at] == '\'');
      const char byte = take_character(at, found, quote);
      (opens ? quote : buffer_[last++]) = byte;
    }
    if (quote != 0 && (at == found || !is_blank(buffer_[++at])))
      fail_protocol("unbalanced quotes in request");
    words_.emplace_back(&buffer_[first], last - first);
  }
  parsed_ = found + 1;
  count_ = words_.size();
  return true;
}

void Replies::error(std::string_view words) {
  std::string one_line(words);
  std::ranges::replace_if(
      one_line, [](char c) { return c == '\r' || c == '\n'; }, ' ');
  line('-', one_line);
}

void Replies::bulk(std::string_view value) {
  line('$', std::to_string(value.size()));
  bytes.append(value) += "\r\n";
}

void Replies::bulks(const std::vector<std::string>& values) {
  array(values.size());
  for (const std::string& value : values) bulk(value);
}

}  // namespace bloomtool
