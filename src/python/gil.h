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
