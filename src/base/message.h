#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "base/text.h"

namespace bloomtool {

class Message;

// Something that a caller can choose. Each door has its own word for it: an option, a keyword or a member.
struct Setting {
  // The setting at that value.
  Message operator()(std::string_view value) const;

  std::string_view name;  // in lower case, with underscores
};

// A door's words for a setting. `value` is empty when the setting itself is meant.
using Speller = std::string (*)(std::string_view name, std::string_view value);
// For a door with no words of its own: `quotes`, or `quotes=none`.
std::string spell_plainly(std::string_view name, std::string_view value);

template <typename Part>
inline constexpr bool kMayHoldSettings = std::is_same_v<Part, Message> || std::is_same_v<Part, Setting>;
template <typename Part>
using PrintedPart = const std::conditional_t<kMayHoldSettings<Part>, std::string, Part>&;

// Words for a user, whose settings stay unspelt until a door shows them. It has no conversion to a string,
// so none can get out without passing through spelt().
class Message {
 public:
  Message() = default;
  Message(const char* words) : marked_(words) {}
  Message(std::string words) : marked_(std::move(words)) {}
  Message(Setting setting) : Message(setting("")) {}
  // As text(), but a part may also be a Setting or a Message.
  template <typename First, typename... Rest>
  Message(fmt::format_string<PrintedPart<First>, PrintedPart<Rest>...> pattern, const First& first,
          const Rest&... rest)
      : marked_(text(pattern, printed(first), printed(rest)...)) {}

  bool empty() const { return marked_.empty(); }
  std::string spelt(Speller spell) const;

 private:
  friend struct Setting;

  template <typename Part>
  static decltype(auto) printed(const Part& part) {
    if constexpr (kMayHoldSettings<Part>) {
      return std::string(Message(part).marked_);
    } else {
      return part;
    }
  }

  std::string marked_;
};

// Receives the warnings and remarks of work that goes on. Threads may call it at once.
using Notify = std::function<void(const Message& message)>;

}  // namespace bloomtool
