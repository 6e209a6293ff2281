#include "base/error.h"

#include <cerrno>
#include <system_error>

namespace bloomtool {
namespace {

// These bracket a setting and its value. Text from outside reaches a message only through printable(), which
// spells control characters out.
constexpr char kSettingStart = '\1';
constexpr char kValueStart = '\2';
constexpr char kSettingEnd = '\3';

Message with_remedy(const Message& cause, const Message& remedy) {
  if (remedy.empty()) return cause;
  const char first = remedy.spelt(spell_plainly).front();
  return {"{}{} {}", cause, first == ascii_lower(first) ? ';' : '.', remedy};
}

}  // namespace

Message Setting::operator()(std::string_view value) const {
  return text("{}{}{}{}{}", kSettingStart, name, kValueStart, value, kSettingEnd);
}

std::string spell_plainly(std::string_view name, std::string_view value) {
  if (name == setting::kConverter.name) return text("convert it with `{}`", value);
  if (name == setting::kCounts.name) return "a count of the shares";
  return value.empty() ? text("`{}`", name) : text("`{}={}`", name, value);
}

std::string Message::spelt(Speller spell) const {
  std::string words;
  for (std::string_view rest = marked_;;) {
    const std::size_t start = rest.find(kSettingStart);
    const std::size_t middle = rest.find(kValueStart, start);
    const std::size_t end = rest.find(kSettingEnd, middle);
    if (end == std::string_view::npos) return words.append(rest);
    words += rest.substr(0, start);
    words += spell(rest.substr(start + 1, middle - start - 1), rest.substr(middle + 1, end - middle - 1));
    rest.remove_prefix(end + 1);
  }
}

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
