#include "cluster/link.h"

#include <cstdlib>

#include "base/utf8.h"
#include "format/bytes.h"

namespace bloomtool {
namespace {

[[noreturn]] void fail_cut_short() { fail(Fault::system, "what the cluster passed on is cut short"); }

}  // namespace

void Link::fail_lost() {
  on_loss_();
  fail(Fault::system, "the JVM has ended without an answer");
}

void Link::write_frames(std::int32_t key, std::string_view head, std::string_view bytes) {
  try {
    while (!head.empty() || !bytes.empty()) {
      const std::string_view part = bytes.substr(0, kMaxFrameBytes - head.size());
      ByteWriter frame;
      frame.put(key);
      frame.put(static_cast<std::uint32_t>(head.size() + part.size()));
      out_.write(frame.bytes() + std::string(std::exchange(head, {})));
      out_.write(part);
      bytes.remove_prefix(part.size());
    }
  } catch (const Error&) {
    fail_lost();
  }
}

std::string Link::read(std::size_t size) {
  std::string bytes(size, '\0');
  for (std::size_t done = 0, count = 0; done < size; done += count) {
    try {
      count = in_.read_some(bytes.data() + done, size - done);
    } catch (const Error&) {
      count = 0;
    }
    if (count == 0) fail_lost();
  }
  return bytes;
}

std::string Link::ask(const std::vector<std::string>& words) {
  const std::lock_guard lock(mutex_);
  write_frames(kRequest, {}, joined(words, std::string_view("\0", 1)));
  const auto size = load<std::int32_t>(read(4).data());
  std::string answer = read(static_cast<std::size_t>(std::abs(size)));
  if (size < 0) fail(Fault::system, answer);
  return answer;
}

void Link::send(std::int32_t key, std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  write_frames(key, {}, bytes);
}

void Link::send_message(std::int32_t key, std::string_view message) {
  ByteWriter size;
  size.put<std::uint64_t>(message.size());
  const std::lock_guard lock(mutex_);
  write_frames(key, size.bytes(), message);
}

bool Inbox::fill(std::uint64_t wanted) {
  if (buffer_.size() - taken_ >= wanted) return true;
  buffer_.erase(0, std::exchange(taken_, 0));
  buffer_.reserve(wanted + 2 * kMiB);
  while (buffer_.size() < wanted) {
    const std::string more = link_.ask({"next"});
    if (more.empty()) return false;
    buffer_ += more;
  }
  return true;
}

std::optional<std::string_view> Inbox::next() {
  if (!fill(8)) {
    if (!buffer_.empty()) fail_cut_short();
    return std::nullopt;
  }
  const auto size = load<std::uint64_t>(&buffer_[taken_]);
  taken_ += 8;
  if (!fill(size)) fail_cut_short();
  return std::string_view(buffer_).substr(std::exchange(taken_, taken_ + size), size);
}

std::string_view Inbox::expect() {
  const std::optional<std::string_view> message = next();
  if (!message) fail_cut_short();
  return *message;
}

std::vector<std::string> words_of(std::string_view answer) {
  std::vector<std::string> words = split(answer, '\0');
  if (!words.empty()) words.pop_back();
  return words;
}

std::uint64_t number_in(std::string_view word) {
  const std::optional<std::uint64_t> number = to_unsigned(word);
  if (!number) fail(Fault::system, {"the JVM gave {} for a number", excerpt(word)});
  return *number;
}

}  // namespace bloomtool
