#pragma once

// What lies between a Python call and the library's: the GIL, options, warnings, Ctrl-C and exceptions.

#include <nanobind/nanobind.h>
#include <unistd.h>

#include <exception>
#include <optional>
#include <string>
#include <vector>

#include "bloomtool/settings.h"

namespace bloomtool::python {

namespace nb = nanobind;

// Python ends a daemon thread that asks for the GIL during shutdown by unwinding it, which would abort the
// process from inside a destructor. Such a thread sleeps here instead, until the process has gone.
template <typename Acquire>
auto acquire_or_sleep(Acquire acquire) noexcept {
  try {
    return acquire();
  } catch (...) {
    for (;;) pause();
  }
}

class WithoutGil {
 public:
  WithoutGil() {
    ++count_;
    state_ = PyEval_SaveThread();
  }
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    acquire_or_sleep([&] { PyEval_RestoreThread(state_); });
    --count_;
  }

  // For work so short that giving up the GIL would cost more. It does so only if another call is under way,
  // whose lock the work might wait for.
  template <typename Work>
  static auto if_others_work(Work work) {
    if (count_ == 0) [[likely]]
      return work();
    const WithoutGil released;
    return work();
  }

 private:
  static inline int count_ = 0;  // guarded by the GIL
  PyThreadState* state_;
};

// Runs Python code from within a WithoutGil.
template <typename Work>
void with_gil(Work work) {
  const PyGILState_STATE state = acquire_or_sleep([] { return PyGILState_Ensure(); });
  try {
    work();
    PyGILState_Release(state);
  } catch (const std::exception&) {
    PyGILState_Release(state);
    throw;
  } catch (...) {
    // The same unwinding, out of the Python code.
    for (;;) pause();
  }
}

// Runs the handlers of any signals that have come. REQUIRES: the GIL is held.
inline void check_signals() {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

// Defines Error and FilterWarning, and has the library's messages name Python's arguments.
void define_errors(nb::module_& module);
// Sets the Python exception for the one that is being handled.
void set_python_error() noexcept;

// Takes a new reference from Python's C interface, or throws the error that null stands for.
inline nb::object checked(PyObject* result) {
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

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

// The text of an option's value, a group or a path.
std::string option_text(nb::handle value);

}  // namespace bloomtool::python
