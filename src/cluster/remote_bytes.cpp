#include "cluster/remote_bytes.h"

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"
#include "base/utf8.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kMinRead = 4 * kKiB;

class RemoteLines : public InnerStream {
 public:
  RemoteLines(Link& link, FilePlace file, std::uint64_t start, std::uint64_t end)
      : link_(link),
        file_(std::move(file)),
        end_(end),
        position_(start - static_cast<std::uint64_t>(start > 0)),
        seeks_line_(start > 0) {}

  std::size_t read_some(std::span<char> out) override {
    while (unread_.empty() && !has_ended_) fetch();
    const std::size_t count = unread_.copy(out.data(), out.size());
    unread_.remove_prefix(count);
    given_ += count;
    return count;
  }
  bool is_stream() const override { return false; }
  std::uint64_t file_bytes_read() const override { return given_; }

 private:
  // Reads grow, so that a look at a file's start costs little; and so does the last line's end.
  void fetch() {
    const std::uint64_t needed = position_ < end_ ? end_ - position_ : position_ - end_;
    const std::uint64_t wanted =
        std::min(std::clamp(given_, 64 * kKiB, kMiB), std::min(needed, kMiB) + kMinRead);
    bytes_ = link_.ask({"read", file_.uri, std::to_string(position_), std::to_string(wanted)});
    if (bytes_.size() < wanted && position_ + bytes_.size() < file_.size)
      fail(Fault::input, {"{} has been cut short since it was listed", printable(file_.path)});
    unread_ = bytes_;
    const std::size_t last = unread_.find('\n', end_ - std::min(end_, position_ + 1));
    has_ended_ = last != std::string_view::npos || bytes_.size() < wanted;
    if (last != std::string_view::npos) unread_ = unread_.substr(0, last + 1);
    position_ += bytes_.size();
    if (!seeks_line_) return;
    const std::size_t first = unread_.find('\n');
    seeks_line_ = first == std::string_view::npos;
    unread_.remove_prefix(seeks_line_ ? unread_.size() : first + 1);
    has_ended_ |= seeks_line_ && position_ >= end_;
  }

  Link& link_;
  FilePlace file_;
  std::uint64_t end_;
  std::uint64_t position_;
  bool seeks_line_;
  bool has_ended_ = false;
  std::uint64_t given_ = 0;
  std::string bytes_;
  std::string_view unread_;
};

}  // namespace

ByteSource remote_file(Link& link, const FilePlace& file) { return remote_lines(link, file, 0, UINT64_MAX); }

ByteSource remote_lines(Link& link, const FilePlace& file, std::uint64_t start, std::uint64_t end) {
  // Lines are counted from the split's start, since those before it are another task's to read.
  const std::string place = start == 0 ? "" : text(", counting from byte {}", with_commas(start));
  return {std::make_unique<RemoteLines>(link, file, start, end), printable(file.path) + place};
}

}  // namespace bloomtool
