#pragma once

// Errors, the messages that they carry, and the settings that those name.

#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "base/text.h"
#include "bloomtool/error.h"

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

// The settings that messages name.
namespace setting {

#define BLOOMTOOL_OPTION(constant, name, ...) inline constexpr Setting constant{name};
#include "base/options.def"
#undef BLOOMTOOL_OPTION

// Options that only one or two commands have.
inline constexpr Setting kShowGroups{"show_groups"};
inline constexpr Setting kSuffixes{"suffixes"};
inline constexpr Setting kOn{"on"};
inline constexpr Setting kSelect{"select"};
inline constexpr Setting kUnique{"unique"};
inline constexpr Setting kOutput{"output"};
inline constexpr Setting kPlot{"plot"};
inline constexpr Setting kShip{"ship"};
inline constexpr Setting kBind{"bind"};
inline constexpr Setting kPasswordFile{"password_file"};
inline constexpr Setting kReadOnly{"read_only"};
inline constexpr Setting kSparkLog{"spark_log"};
inline constexpr Setting kHadoopLog{"hadoop_log"};

// Not options, but remedies that the command line and the library word differently.
inline constexpr Setting kConverter{"converter"};  // its value is a command that prints the input as text
inline constexpr Setting kCounts{"counts"};        // what writes the counts that a build can be sized from

}  // namespace setting

// Every failure. what() spells settings plainly; a door with words of its own spells message() instead.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, Message cause, Message remedy = {}, int system_code = 0);

  Fault fault() const { return fault_; }
  // What happened, with the file and line where there are any.
  const Message& cause() const { return cause_; }
  // What would help. Empty if nothing is known to.
  const Message& remedy() const { return remedy_; }
  // errno for a failed system call, and otherwise 0.
  int system_code() const { return system_code_; }
  // The two together. A remedy that starts with a capital is a sentence of its own.
  Message message() const;

  // The same failure, as "PLACE: CAUSE".
  Error within(const Message& place) const;

 private:
  Fault fault_;
  Message cause_;
  Message remedy_;
  int system_code_;
};

// The reader of our output has gone, as `head` does. It ends the program quietly.
class ClosedPipe : public Error {
 public:
  ClosedPipe();
};

[[noreturn]] void fail(Fault fault, Message cause, Message remedy = {});
// Throws "CHOICE does not go with OTHER: REASON".
void refuse_together_if(bool is_given, const Message& choice, const Message& other, const Message& reason);
// Reports errno as "cannot ACTION SUBJECT: cause".
[[noreturn]] void fail_system(std::string_view action, std::string_view subject, Message remedy = {});

}  // namespace bloomtool
