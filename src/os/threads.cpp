#include "os/threads.h"

#include <algorithm>
#include <cstdint>
#include <system_error>
#include <utility>

#include "base/bits.h"
#include "base/error.h"
#include "os/platform.h"

namespace bloomtool {

std::thread start_thread(std::function<void()> work, const Message& remedy) {
  try {
    return std::thread(std::move(work));
  } catch (const std::system_error& failure) {
    // The system gives EAGAIN for each of these.
    const std::uint64_t stack = thread_stack_bytes();
    const std::uint64_t spare = spare_address_space().value_or(UINT64_MAX);
    const std::string cause =
        spare < stack + kMiB ? text("its stack needs {}, and the limit on memory (ulimit -v or -d) leaves {}",
                                    human_bytes(stack), human_bytes(spare))
        : stack > available_memory()
            ? text("its stack of {} (ulimit -s) is larger than the memory", human_bytes(stack))
            : "the limit on processes and threads is reached (ulimit -u, or a control group's pids.max)";
    throw Error(Fault::system, {"cannot start a thread: {}", cause}, remedy, failure.code().value());
  }
}

unsigned affordable_threads(unsigned wanted) {
  // Each has a stack and about 4 MiB of buffers, and together they get a quarter.
  const std::uint64_t most =
      spare_address_space().value_or(UINT64_MAX) / 4 / (thread_stack_bytes() + 4 * kMiB);
  return static_cast<unsigned>(std::clamp<std::uint64_t>(most, 1, wanted));
}

}  // namespace bloomtool
