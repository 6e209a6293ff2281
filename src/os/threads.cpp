#include "os/threads.h"

#include <pthread.h>

#include <algorithm>
#include <set>
#include <system_error>
#include <utility>

#include "base/bits.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

thread_local Interruption* heeded_interruption = nullptr;

struct ForkGuards {
  std::mutex mutex;
  std::set<const ForkGuard::Steps*> all;
};

ForkGuards& fork_guards() {
  // Never destroyed: a filter may outlive this file's statics.
  static auto* const instance = new ForkGuards;
  return *instance;
}

void before_fork() {
  fork_guards().mutex.lock();
  for (const ForkGuard::Steps* steps : fork_guards().all) steps->before();
}

template <std::function<void()> ForkGuard::Steps::*Step>
void after_fork() {
  for (const ForkGuard::Steps* steps : fork_guards().all) (steps->*Step)();
  fork_guards().mutex.unlock();
}

}  // namespace

ForkGuard::ForkGuard(Steps steps) : steps_(std::move(steps)) {
  [[maybe_unused]] static const int once =
      pthread_atfork(before_fork, after_fork<&Steps::in_parent>, after_fork<&Steps::in_child>);
  const std::lock_guard lock(fork_guards().mutex);
  fork_guards().all.insert(&steps_);
}

ForkGuard::~ForkGuard() {
  const std::lock_guard lock(fork_guards().mutex);
  fork_guards().all.erase(&steps_);
}

std::thread start_thread(std::function<void()> work, const Message& remedy) {
  try {
    return std::thread(std::move(work));
  } catch (const std::system_error& failure) {
    // The system gives EAGAIN for either.
    throw Error(
        Fault::system,
        "cannot start a thread: the limit on processes and threads is reached (ulimit -u, or a control "
        "group's pids.max), or its stack (ulimit -s) does not fit in memory (ulimit -v or -d)",
        remedy, failure.code().value());
  }
}

unsigned affordable_threads(unsigned wanted) {
  // Each has 2 MiB of stack and about 4 MiB of buffers, and together they get a quarter.
  const std::uint64_t most = spare_address_space().value_or(UINT64_MAX) / (24 * kMiB);
  return static_cast<unsigned>(std::clamp<std::uint64_t>(most, 1, wanted));
}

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
