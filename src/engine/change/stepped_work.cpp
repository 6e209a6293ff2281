#include "engine/change/stepped_work.h"

#include "os/interruption.h"

namespace bloomtool {
namespace {

// Calls `after` however `work` ends.
template <typename After>
void followed_by(const std::function<void()>& work, After after) {
  try {
    work();
  } catch (...) {
    after();
    throw;
  }
  after();
}

}  // namespace

void SteppedWork::step(const std::function<void()>& work) { take_step(work, false); }

void SteppedWork::take_step(const std::function<void()>& work, bool is_timed) {
  {
    std::unique_lock lock(mutex_);
    is_ringing_ |= is_timed;
    changed_.wait(lock, [&] { return !is_in_step_ && !is_halted_ && is_timed == is_ringing_; });
    is_in_step_ = true;
    is_ringing_ = false;
  }
  followed_by(work, [this] {
    const std::lock_guard lock(mutex_);
    is_in_step_ = false;
    changed_.notify_all();
  });
}

void SteppedWork::while_waiting(const std::function<void()>& work) {
  is_waiting_ = true;
  followed_by(work, [this] { is_waiting_ = false; });
}

void SteppedWork::ring() {
  if (has_failed_) return;
  try {
    take_step(when_due_, true);
  } catch (...) {
    failure_ = std::current_exception();
    has_failed_ = true;
  }
}

RowCounts SteppedWork::run(const std::function<RowCounts()>& scan) {
  Interruption* const callers = Interruption::current();
  const std::function<bool()> should_stop = [&] {
    const Interruption::Scope outer(callers);
    return has_failed_ || Interruption::is_wanted(true);
  };
  Interruption own(should_stop);
  const Interruption::Scope scope(&own);
  RowCounts rows;
  followed_by([&] { rows = scan(); },
              [this] {
                alarm_.stop();
                if (failure_) std::rethrow_exception(failure_);
              });
  return rows;
}

bool SteppedWork::halt(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  is_halted_ = true;
  while (!changed_.wait_for(lock, patience, [&] { return !is_in_step_; })) {
    if (is_waiting_) return false;
  }
  return true;
}

}  // namespace bloomtool
