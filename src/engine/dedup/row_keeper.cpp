#include "engine/dedup/row_keeper.h"

#include "os/delivery.h"
#include "os/interruption.h"

namespace bloomtool {

void RowKeeper::end_torn_line() {
  if (!appends_to_torn_line(output_.file().file())) return;
  warn_("the output's last line has no end, as after a crash; it gets one, and may be only part of a row");
  output_.write("\n");
}

void RowKeeper::deliver_rows() {
  const Delivery delivery = deliver(output_.file().file(), [this](std::chrono::nanoseconds waited) {
    if (is_hurried_ || Interruption::is_wanted()) return waited < kPatience;
    if (waited > std::chrono::seconds(2) && !std::exchange(has_waited_, true))
      notify_("waiting for the output's reader to take the last rows, before their keys are saved");
    return true;
  });
  if (delivery == Delivery::overdue) fail(Fault::system, kSlowReader);
  has_doubts_ |= delivery == Delivery::presumed;
  if (!is_hurried_) tell_doubts();
}

void RowKeeper::tell_doubts() {
  if (!has_doubts_ || std::exchange(has_told_doubts_, true)) return;
  warn_(
      "some rows are unread, but their keys are saved, since their reader may be waiting for this "
      "program to end; if it never reads them, they are lost");
}

}  // namespace bloomtool
