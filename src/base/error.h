#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

#include "base/text.h"

namespace bloomtool {

// A failure whose message is written for the user: the file, the line, the cause and the way out.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The reader of our output has gone, as `head` does. It ends the program quietly.
class ClosedPipe : public Error {
 public:
  ClosedPipe() : Error("the pipe was closed") {}
};

template <typename... Args>
[[noreturn]] void fail(fmt::format_string<const Args&...> pattern, const Args&... args) {
  throw Error(text<Args...>(pattern, args...));
}

// Reports errno as "cannot ACTION SUBJECT: cause".
[[noreturn]] inline void fail_system(std::string_view action, std::string_view subject) {
  const int cause = errno;
  fail("cannot {} {}: {}", action, subject, std::generic_category().message(cause));
}

}  // namespace bloomtool
