#include "base/message.h"

#include "base/settings.h"

namespace bloomtool {
namespace {

// These bracket a setting and its value. Text from outside reaches a message only through printable(), which
// spells control characters out.
constexpr char kSettingStart = '\1';
constexpr char kValueStart = '\2';
constexpr char kSettingEnd = '\3';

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

}  // namespace bloomtool
