#include "base/error.h"

#include <cerrno>
#include <system_error>

namespace bloomtool {
namespace {

Message with_remedy(const Message& cause, const Message& remedy) {
  if (remedy.empty()) return cause;
  const char first = remedy.spelt(spell_plainly).front();
  return {"{}{} {}", cause, first == ascii_lower(first) ? ';' : '.', remedy};
}

}  // namespace

Error::Error(Fault fault, Message cause, Message remedy, int system_code)
    : std::runtime_error(with_remedy(cause, remedy).spelt(spell_plainly)),
      fault_(fault),
      cause_(std::move(cause)),
      remedy_(std::move(remedy)),
      system_code_(system_code) {}

Message Error::message() const { return with_remedy(cause_, remedy_); }

Error Error::within(const Message& place) const {
  return {fault_, {"{}: {}", place, cause_}, remedy_, system_code_};
}

ClosedPipe::ClosedPipe() : Error(Fault::system, "the pipe was closed", {}, EPIPE) {}

void fail(Fault fault, Message cause, Message remedy) {
  throw Error(fault, std::move(cause), std::move(remedy));
}

void refuse_together_if(bool is_given, const Message& choice, const Message& other, const Message& reason) {
  if (is_given) fail(Fault::request, {"{} does not go with {}: {}", choice, other, reason});
}

void fail_system(std::string_view action, std::string_view subject, Message remedy) {
  const int code = errno;
  throw Error(Fault::system, {"cannot {} {}: {}", action, subject, std::generic_category().message(code)},
              std::move(remedy), code);
}

}  // namespace bloomtool
