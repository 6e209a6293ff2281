#pragma once

// What lies between a Python call and the library's: options, warnings, Ctrl-C and exceptions.

#include <exception>
#include <optional>
#include <string>
#include <vector>

#include "bloomtool/settings.h"
#include "python/gil.h"

namespace bloomtool::python {

// Defines Error and FilterWarning, and has the library's messages name Python's arguments.
void define_errors(nb::module_& module);
// Sets the Python exception for the one that is being handled.
void set_python_error() noexcept;

// Bytes that need not be UTF-8, as a str that encodes back to them.
nb::object escaped_str(std::string_view bytes);

// One call's settings. It is made, and finished, with the GIL.
class Call {
 public:
  // `options` are pairs of a name and a value.
  explicit Call(nb::handle options);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  // Gives work(settings), run without the GIL. The warnings point at the caller of the Python wrapper.
  template <typename Work>
  auto run(Work work) {
    std::optional<decltype(work(settings_))> result;
    try {
      const WithoutGil released;
      result.emplace(work(settings_));
    } catch (const std::exception&) {
      if (!signal_error_) throw;
    }
    if (signal_error_) std::rethrow_exception(signal_error_);
    warn(warnings_, 2);
    return std::move(*result);
  }

  static void warn(const std::vector<std::string>& warnings, int stack_level);

 private:
  Settings settings_;
  std::vector<std::string> warnings_;
  std::exception_ptr signal_error_;  // what a signal's handler raised
};

// The text of an option's value.
std::string option_text(nb::handle value);

}  // namespace bloomtool::python
