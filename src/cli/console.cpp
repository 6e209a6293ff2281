#include "cli/console.h"

#include <sys/ioctl.h>
#include <unistd.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "base/error.h"
#include "base/text.h"
#include "os/output.h"
#include "os/platform.h"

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
  const std::optional<std::size_t> limit = columns_of(stream);
  return limit ? broken_to_fit(lines, *limit) : std::move(lines);
}

// Nothing is left to tell of a failure here.
void write_to_stderr(std::string_view bytes) { std::fwrite(bytes.data(), 1, bytes.size(), stderr); }

}  // namespace

std::string spell_as_option(std::string_view name, std::string_view value) {
  if (name == setting::kConverter.name) return text("pipe it through {} | bloomtool ... -", value);
  if (name == setting::kCounts.name) return "`bloomtool count --json`";
  // These three are best known by their short forms.
  std::string option = name == setting::kOutput.name      ? "-o"
                       : name == setting::kFilter.name    ? "-f"
                       : name == setting::kNumHashes.name ? "-k"
                                                          : text("--{}", name);
  std::replace(option.begin(), option.end(), '_', '-');
  return value.empty() ? option : text("{} {}", option, value);
}

std::size_t display_width(std::string_view words) {
  std::size_t width = 0;
  while (!words.empty()) {
    if (words[0] >= ' ' && words[0] <= '~') {
      ++width;
      words.remove_prefix(1);
    } else if (words[0] == '\x1b') {
      words.remove_prefix(std::min(words.find('m'), words.size() - 1) + 1);
    } else {
      const Utf8Character character = first_character(words);
      width += static_cast<std::size_t>(utf8proc_charwidth(static_cast<utf8proc_int32_t>(character.code)));
      words.remove_prefix(std::max<std::size_t>(character.length, 1));
    }
  }
  return width;
}

std::string broken_to_fit(std::string_view lines, std::size_t columns, std::string_view joint) {
  const std::size_t before_break = joint.find('\n');
  std::string out;
  for (const std::string& line : split(lines, '\n')) {
    const std::size_t limit = display_width(line) <= columns ? columns : columns - before_break;
    std::size_t used = 0;
    std::string_view gap;
    for (const std::string& word : split(line, ' ')) {
      const std::size_t width = display_width(word);
      const bool breaks = used > 0 && used + gap.size() + width > limit;
      out.append(breaks ? joint : gap).append(word);
      used = (breaks ? joint.size() - before_break - 1 : used + gap.size()) + width;
      gap = " ";
    }
    out += '\n';
  }
  out.pop_back();
  return out;
}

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
  if (has_bar_.exchange(false)) write_to_stderr(kEraseLine);
  if (stream == Stream::err) return write_to_stderr(bytes);
  try {
    if (!has_lost_reader_) OutputFile("-").write(bytes);
  } catch (const ClosedPipe&) {
    has_lost_reader_ = true;
  }
}

void Console::start_progress() {
  if (!quiet_ && is_terminal(Stream::err)) ticker_.set(Clock::now() + std::chrono::milliseconds(700));
}

void Console::stop_progress() {
  ticker_.stop();
  if (has_bar_) write(Stream::err, "");  // which erases the bar
}

void Console::draw_progress() {
  constexpr std::uint64_t kWidth = 30;
  ticker_.set(Clock::now() + std::chrono::milliseconds(150));
  const std::lock_guard lock(mutex_);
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
