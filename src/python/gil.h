#pragma once

#include <nanobind/nanobind.h>
#include <unistd.h>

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
  WithoutGil() = default;
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() {
    acquire_or_sleep([&] { PyEval_RestoreThread(state_); });
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

// Runs Python code from within a WithoutGil.
template <typename Work>
auto with_gil(Work work) {
  const PyGILState_STATE state = acquire_or_sleep([] { return PyGILState_Ensure(); });
  try {
    auto result = work();
    PyGILState_Release(state);
    return result;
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

}  // namespace bloomtool::python
