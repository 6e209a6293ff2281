#include "os/delivery.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"
#include "os/platform.h"

namespace bloomtool {

Delivery deliver(const File& output, const std::function<bool(std::chrono::nanoseconds waited)>& goes_on) {
  const int own = output.descriptor();
  struct stat status {};
  if (fstat(own, &status) != 0) fail_system("examine", output.name());
  if (S_ISREG(status.st_mode)) output.sync();
  const bool is_pipe = S_ISFIFO(status.st_mode);
  if (!is_pipe && !S_ISSOCK(status.st_mode)) return Delivery::done;

  const auto count_unread = [&] {
    int bytes = 0;
    return ioctl(own, is_pipe ? FIONREAD : TIOCOUTQ, &bytes) == 0 ? bytes : 0;
  };
  const auto now = std::chrono::steady_clock::now;
  const auto start = now();
  auto last_progress = start;
  std::optional<bool> may_await_us;
  // Other programs may keep the pipe from ever being empty, so what leaves it is counted too.
  for (int before = count_unread(), owed = before;;) {
    pollfd reader{own, 0, 0};
    const int pause = now() - start < std::chrono::seconds(1) ? 1 : 10;
    const bool has_gone = poll(&reader, 1, before == 0 ? 0 : pause) > 0;
    const int unread = count_unread();
    // A socket drops the bytes that its reader has left, and notes an error.
    if (has_gone && !is_pipe && (reader.revents & POLLERR) != 0) throw ClosedPipe();
    if (unread < before) {
      owed -= before - unread;
      last_progress = now();
    }
    before = unread;
    if (owed <= 0) return Delivery::done;
    if (has_gone && is_pipe) throw ClosedPipe();
    if (now() - last_progress > std::chrono::seconds(1)) {
      if (!may_await_us) may_await_us = !is_pipe || is_kept_by_starter(own);
      if (*may_await_us) return Delivery::presumed;
    }
    if (!goes_on(now() - start)) return Delivery::overdue;
  }
}

bool appends_to_torn_line(const File& output) {
  const std::uint64_t size = output.regular_size().value_or(0);
  if (size == 0 || (fcntl(output.descriptor(), F_GETFL) & O_APPEND) == 0) return false;
  // The descriptor itself is only for writing.
  const File again(open(text("/dev/fd/{}", output.descriptor()).c_str(), O_RDONLY | O_CLOEXEC),
                   output.name());
  if (!again.is_open()) return false;
  const std::string end = again.bytes_at(size - std::min<std::uint64_t>(size, 4 * kKiB), 4 * kKiB);
  return !end.ends_with(end.find('\n') != std::string::npos ? '\n' : '\r');
}

}  // namespace bloomtool
