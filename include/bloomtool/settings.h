#pragma once

#include <functional>
#include <initializer_list>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#pragma GCC visibility push(default)

namespace bloomtool {

// A call's options, under the command line's names with underscores for hyphens:
//
//   Settings{{"p", 0.001}, {"layout", "blocked"}, {"ignore_case", true}, {"max_memory", "1GiB"}}
//
// Each call lists those that it takes, and refuses any other. All take `threads` (by default every CPU that
// the process may use; small work stays on the caller's thread), `max_memory` and `temp_dir`.
struct Settings {
  struct Entry {
    Entry(std::string setting, std::string_view text) : name(std::move(setting)), value(text) {}
    Entry(std::string setting, double number);
    template <typename Whole, typename = std::enable_if_t<std::is_integral_v<Whole>>>
    Entry(std::string setting, Whole whole) : name(std::move(setting)) {
      if constexpr (std::is_same_v<Whole, bool>) {
        value = whole ? "true" : "false";
      } else if constexpr (std::is_same_v<Whole, char>) {
        value.assign(1, whole);
      } else {
        value = std::to_string(whole);
      }
    }

    std::string name;
    std::string value;
  };

  Settings() = default;
  Settings(std::initializer_list<Entry> given) : entries(given) {}

  // Of two with one name the last counts, except where a call says that it may be repeated.
  std::vector<Entry> entries;
  // Gets each warning as the call ends, on the caller's thread. Without it they go to standard error.
  std::function<void(const std::string& message)> on_warning;
  // Asked about 20 times a second during long work, on the caller's thread. True, or an exception, ends the
  // call with Fault::stopped.
  std::function<bool()> should_stop;
};

}  // namespace bloomtool

#pragma GCC visibility pop
