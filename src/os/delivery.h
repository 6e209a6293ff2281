#pragma once

// For a program that must know that its rows have arrived, where it writes to a descriptor directly.

#include <chrono>
#include <cstdint>
#include <functional>

#include "os/file.h"

namespace bloomtool {

enum class Delivery : std::uint8_t {
  done,
  presumed,  // bytes are unread, but their reader may be waiting for this process to end
  overdue,
};

// Puts what has been written on the disk, or waits until a pipe's reader has taken it, for as long as
// `goes_on` says. Throws ClosedPipe if that reader has left bytes behind.
Delivery deliver(const File& output, const std::function<bool(std::chrono::nanoseconds waited)>& goes_on);

// Whether it appends to a file whose last line has no end, as after a crash.
bool appends_to_torn_line(const File& output);

}  // namespace bloomtool
