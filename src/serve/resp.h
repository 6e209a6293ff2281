#pragma once

// Redis's protocol: requests as arrays or inline, and replies in RESP2 or RESP3.

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "runtime/records.h"

namespace bloomtool {

inline constexpr std::size_t kMaxRequestBytes = 64 * kMiB;
inline constexpr std::size_t kMaxArguments = kMiB;
inline constexpr std::size_t kMaxInlineBytes = 64 * kKiB;

// A command's name, and then its arguments.
using Request = std::span<const std::string_view>;

// Cuts a connection's bytes into requests, in time that is linear however they arrive.
class RequestReader {
 public:
  // Where to put more bytes. It ends the life of every request so far.
  std::span<char> space();
  void fill(std::size_t bytes) { end_ += bytes; }
  // The same request until pop(); an empty one if more bytes must come. It throws for a broken protocol, and
  // as soon as a request is known to have more bytes than the limit.
  Request peek(std::size_t limit);
  void pop();
  std::size_t memory() const { return buffer_.size() + words_.capacity() * sizeof(std::string_view); }

 private:
  bool read_array(std::size_t limit);
  bool read_length(std::size_t& at, char mark, std::size_t& length) const;
  bool read_inline(std::size_t limit);
  char take_character(std::size_t& at, std::size_t end, char quote) const;

  RawVector<char> buffer_;
  std::size_t start_ = 0;   // of the request
  std::size_t parsed_ = 0;  // what `words_` accounts for ends here
  std::size_t end_ = 0;
  std::size_t count_ = 0;  // of its words, once that is known
  std::vector<std::string_view> words_;
};

class Replies {
 public:
  void status(std::string_view words) { line('+', words); }
  // `words` start with the error's code.
  void error(std::string_view words);
  template <typename Integer>
  void integer(Integer value) {
    line(':', std::to_string(value));
  }
  void boolean(bool value) {
    bytes.append(is_resp3 ? (value ? "#t\r\n" : "#f\r\n") : (value ? ":1\r\n" : ":0\r\n"), 4);
  }
  void null() { bytes += is_resp3 ? "_\r\n" : "$-1\r\n"; }
  void bulk(std::string_view value);
  void bulks(const std::vector<std::string>& values);
  // The members follow.
  void array(std::size_t size) { line('*', std::to_string(size)); }
  void map(std::size_t pairs) { is_resp3 ? line('%', std::to_string(pairs)) : array(2 * pairs); }

  std::string bytes;
  bool is_resp3 = false;

 private:
  void line(char mark, std::string_view words) { (bytes += mark).append(words) += "\r\n"; }
};

}  // namespace bloomtool
