#include "base/delivery.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/platform.h"

namespace bloomtool {

Delivery deliver(const File& output, std::optional<std::chrono::milliseconds> patience,
                 const std::function<void()>& on_waiting) {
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
  bool is_long = false;
  std::optional<bool> may_await_us;
  for (int before = count_unread();;) {
    pollfd reader{own, 0, 0};
    const bool has_gone = poll(&reader, 1, before == 0 ? 0 : is_long ? 20 : 1) > 0;
    const int unread = count_unread();
    // A socket drops the bytes that its reader has left, and notes an error.
    if (has_gone && (is_pipe ? unread > 0 : (reader.revents & POLLERR) != 0)) throw ClosedPipe();
    if (unread == 0) return Delivery::done;
    if (unread < std::exchange(before, unread)) last_progress = now();
    if (now() - last_progress > std::chrono::seconds(1)) {
      if (!may_await_us) may_await_us = !is_pipe || is_read_by_ancestor(own);
      if (*may_await_us) return Delivery::presumed;
    }
    if (patience && now() - start > *patience) return Delivery::overdue;
    if (now() - start > std::chrono::seconds(2) && !std::exchange(is_long, true)) on_waiting();
  }
}

bool appends_to_torn_line(const File& output) {
  const std::uint64_t size = output.regular_size().value_or(0);
  if (size == 0 || (fcntl(output.descriptor(), F_GETFL) & O_APPEND) == 0) return false;
  // The descriptor itself is only for writing.
  const File again(open(text("/dev/fd/{}", output.descriptor()).c_str(), O_RDONLY | O_CLOEXEC),
                   output.name());
  return again.is_open() && again.bytes_at(size - 1, 1).find_first_not_of("\r\n") != std::string::npos;
}

}  // namespace bloomtool
