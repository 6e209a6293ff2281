#include "cli/console.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "base/error.h"
#include "cli/spelling.h"
#include "cli/text_width.h"
#include "os/machine.h"
#include "os/output.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

bool is_terminal(Stream stream) {
  return isatty(stream == Stream::out ? STDOUT_FILENO : STDERR_FILENO) == 1 && environment("TERM") != "dumb";
}

std::string painted(std::string_view words, Colour colour, Stream stream) {
  constexpr std::array<int, 3> kCodes{1, 31, 32};
  if (!is_terminal(stream) || !environment("NO_COLOR").empty()) return std::string(words);
  return text("\x1b[{}m{}\x1b[0m", kCodes[static_cast<std::size_t>(colour)], words);
}

std::optional<std::size_t> columns_of(Stream stream) {
  constexpr std::size_t kMinColumns = 40;
  winsize size{};
  if (ioctl(stream == Stream::out ? STDOUT_FILENO : STDERR_FILENO, TIOCGWINSZ, &size) != 0)
    return std::nullopt;
  return size.ws_col == 0 ? kUsualColumns : std::max<std::size_t>(size.ws_col, kMinColumns);
}

std::string fitted(std::string lines, Stream stream) {
  const std::optional<std::size_t> room = columns_of(stream);
  return room ? broken_to_fit(lines, *room) : std::move(lines);
}

// Nothing is left to tell of a failure here.
void write_to_stderr(std::string_view bytes) { std::fwrite(bytes.data(), 1, bytes.size(), stderr); }

}  // namespace

void Console::make_way_for(const std::string& output) {
  if (mixes_with(output, STDOUT_FILENO)) reports_ = Stream::err;
}

void Console::keep_clear_of(const std::string& output) {
  make_way_for(output);
  is_stderr_taken_ = mixes_with(output, STDERR_FILENO);
}

std::optional<std::size_t> Console::columns() const { return columns_of(reports_); }

void Console::report(std::string_view lines) {
  if (quiet_ || !can_report()) return;
  result(fitted(std::string(lines), reports_));
}

void Console::note(const Message& message) {
  if (!quiet_) warn(message);
}

void Console::warn(const Message& message) {
  if (!is_stderr_taken_)
    write(Stream::err, fitted(text("bloomtool: {}\n", in_options(message)), Stream::err));
}

void Console::result(std::string_view bytes) {
  stop_progress();
  write(reports_, bytes);
}

void Console::error(const Message& message) {
  stop_progress();
  write(Stream::err,
        fitted(text("bloomtool: {} {}\n", painted("error:", Colour::red, Stream::err), in_options(message)),
               Stream::err));
}

std::string Console::paint(std::string_view words, Colour colour) const {
  return painted(words, colour, reports_);
}

void Console::write(Stream stream, std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(has_bar_, false)) write_to_stderr(kEraseLine);
  if (stream == Stream::err) return write_to_stderr(bytes);
  try {
    if (!has_lost_reader_) OutputFile("-").write(bytes);
  } catch (const ClosedPipe&) {
    has_lost_reader_ = true;
  }
}

void Console::start_progress() {
  if (quiet_ || !is_terminal(Stream::err)) return;
  ticker_ = start_thread([this] {
    std::unique_lock lock(mutex_);
    for (int delay = 700;
         !stop_requested_.wait_for(lock, std::chrono::milliseconds(delay), [&] { return is_stopping_; });
         delay = 150) {
      draw_progress();
    }
    if (std::exchange(has_bar_, false)) write_to_stderr(kEraseLine);
  });
}

void Console::stop_progress() {
  if (!ticker_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
  }
  stop_requested_.notify_one();
  ticker_.join();
}

void Console::draw_progress() {
  constexpr std::uint64_t kWidth = 30;
  const char* stage = progress_.stage;
  const std::uint64_t total = progress_.total;
  const std::uint64_t done = progress_.done;
  if (stage == nullptr || (total == 0 && done == 0)) return;
  const std::uint64_t percent = total == 0 ? 0 : std::min(done, total) * 100 / total;
  const std::string amount =
      total == 0 ? human_bytes(done)
                 : text("[{:<{}}] {}%", std::string(percent * kWidth / 100, '#'), kWidth, percent);
  write_to_stderr(text("{}{} {}", kEraseLine, stage, amount));
  has_bar_ = true;
}

}  // namespace bloomtool
