#pragma once

#include <chrono>

#include "engine/output/text_output.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Sees to it that printed rows have arrived before their keys are saved.
class RowKeeper {
 public:
  // With the output's reader, once the run is to stop.
  static constexpr std::chrono::milliseconds kPatience{3000};
  static constexpr const char* kSlowReader = "the output's reader has not taken the last rows in time";

  // `warn` is heard even by a user who wants quiet.
  RowKeeper(TextOutput& output, const Notify& notify, const Notify& warn)
      : output_(output), notify_(notify), warn_(warn) {}

  // Before the first row, which would be lost if it were joined to what a crash has left of another.
  void end_torn_line();
  // Waits for the rows so far, and throws if they do not arrive.
  void deliver_rows();
  // After a signal. It then waits only briefly, and says nothing until tell_doubts(), since that may block
  // too.
  void hurry() { is_hurried_ = true; }
  void tell_doubts();

 private:
  TextOutput& output_;
  const Notify& notify_;
  const Notify& warn_;
  bool is_hurried_ = false;
  bool has_waited_ = false;
  bool has_doubts_ = false;
  bool has_told_doubts_ = false;
};

}  // namespace bloomtool
