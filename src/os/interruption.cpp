#include "os/interruption.h"

#include <utility>

#include "base/error.h"

namespace bloomtool {
namespace {

thread_local Interruption* heeded_interruption = nullptr;

}  // namespace

Interruption::Scope::Scope(Interruption* interruption)
    : outer_(std::exchange(heeded_interruption, interruption)) {}

Interruption::Scope::~Scope() { heeded_interruption = outer_; }

Interruption* Interruption::current() { return heeded_interruption; }

bool Interruption::is_wanted(bool after_signal) noexcept {
  Interruption* const self = heeded_interruption;
  if (self == nullptr) return false;
  if (self->is_stopped_ || self->owner_ != std::this_thread::get_id()) return self->is_stopped_;
  if (!after_signal && std::chrono::steady_clock::now() - self->last_asked_ < kInterruptionInterval)
    return false;
  try {
    // The caller's function may use the library too.
    const Scope apart(nullptr);
    self->is_stopped_ = self->should_stop_();
  } catch (...) {
    self->is_stopped_ = true;
  }
  self->last_asked_ = std::chrono::steady_clock::now();
  return self->is_stopped_;
}

void Interruption::check(bool after_signal) {
  if (is_wanted(after_signal)) fail(Fault::stopped, "the work was stopped before its end");
}

}  // namespace bloomtool
