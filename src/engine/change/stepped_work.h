#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>

#include "keys/row_counts.h"
#include "runtime/alarm.h"

namespace bloomtool {

// Work on a stream that may pause for ever. It goes in steps, between which all is in order, so that a timer
// or a signal can act there.
class SteppedWork {
 public:
  // `when_due` is a step that the timer takes.
  explicit SteppedWork(std::function<void()> when_due) : when_due_(std::move(when_due)) {}

  void step(const std::function<void()>& work);
  // For a part of a step that waits for another program.
  void while_waiting(const std::function<void()>& work);
  void set_timer(Clock::time_point time) { alarm_.set(time); }

  // Runs a scan that takes the steps, and then stops the timer. A failure of the timer's step ends the scan,
  // and is thrown in the place of its own.
  RowCounts run(const std::function<RowCounts()>& scan);

  // Ends the steps for good, after the one under way: any other waits for ever. It gives up, and returns
  // false, if that step has waited for another program for longer than `patience`.
  bool halt(std::chrono::milliseconds patience);

 private:
  void take_step(const std::function<void()>& work, bool is_timed);
  void ring();

  std::function<void()> when_due_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool is_in_step_ = false;
  bool is_ringing_ = false;  // and so goes before the scan's steps, which may leave no gap
  bool is_halted_ = false;
  std::atomic<bool> is_waiting_ = false;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr failure_;
  Alarm alarm_{[this] { ring(); }};
};

}  // namespace bloomtool
