#include "cluster/link.h"

#include <algorithm>
#include <cstdlib>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"
#include "format/bytes.h"
#include "input/arrow/column_table.h"
#include "input/formats.h"

namespace bloomtool {
namespace {

[[noreturn]] void fail_cut_short() { fail(Fault::system, "what the cluster passed on is cut short"); }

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
  // Reads start small and grow, so that sampling a file's start, or finishing the last line, costs little.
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

// java/ParquetRows.java answers as bloomtool-arrow does, so the values get the text of a local build.
class JvmFrames : public Frames {
 public:
  explicit JvmFrames(Link& link) : link_(link) {}

  void start(std::uint64_t /*block*/, const std::vector<std::string>& fields) override {
    std::vector<std::string> request{"columns"};
    request.insert(request.end(), fields.begin(), fields.end());
    link_.ask(request);
  }
  std::string_view next() override {
    frame_ = link_.ask({"rows"}).append(Cells::kPadding, '\0');
    return {frame_.data(), frame_.size() - Cells::kPadding};
  }

 private:
  Link& link_;
  std::string frame_;
};

class JvmParquetTable : public ColumnTable {
 public:
  JvmParquetTable(const TableInput& input, Link& link, std::uint64_t start, std::uint64_t end)
      : ColumnTable(input, "Parquet"), link_(link) {
    use_schema(link.ask({"schema", input.file.uri, std::to_string(start), std::to_string(end)}));
  }

 private:
  std::unique_ptr<Frames> frames() const override { return std::make_unique<JvmFrames>(link_); }

  Link& link_;
};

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

void Link::read(char* to, std::size_t size) {
  for (std::size_t done = 0, count = 0; done < size; done += count) {
    try {
      count = in_.read_some(to + done, size - done);
    } catch (const Error&) {
      count = 0;
    }
    if (count == 0) fail_lost();
  }
}

std::string Link::ask(const std::vector<std::string>& words, std::string before) {
  const std::lock_guard lock(mutex_);
  write_frames(kRequest, {}, joined(words, std::string_view("\0", 1)));
  std::int32_t size = 0;
  read(reinterpret_cast<char*>(&size), sizeof size);
  const std::size_t start = before.size();
  before.resize(start + static_cast<std::size_t>(std::abs(size)));
  read(before.data() + start, before.size() - start);
  if (size < 0) fail(Fault::system, before.substr(start));
  return before;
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

std::optional<std::string_view> Inbox::next() {
  // 8 bytes for a size, and once that has come, its message too.
  const auto wanted = [&] {
    return 8 + (buffer_.size() - taken_ < 8 ? 0 : load<std::uint64_t>(&buffer_[taken_]));
  };
  if (buffer_.size() - taken_ < wanted()) {
    // The last message stays where it is.
    earlier_.assign(buffer_, std::exchange(taken_, 0));
    earlier_.swap(buffer_);
  }
  while (buffer_.size() - taken_ < wanted()) {
    const std::size_t before = buffer_.size();
    buffer_.reserve(wanted() + 2 * kMiB);
    buffer_ = link_.ask({"next"}, std::move(buffer_));
    if (buffer_.empty()) return std::nullopt;
    if (buffer_.size() == before) fail_cut_short();
  }
  const std::size_t start = std::exchange(taken_, taken_ + wanted()) + 8;
  return std::string_view(buffer_).substr(start, taken_ - start);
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

ByteSource remote_file(Link& link, const FilePlace& file) { return remote_lines(link, file, 0, UINT64_MAX); }

ByteSource remote_lines(Link& link, const FilePlace& file, std::uint64_t start, std::uint64_t end) {
  // Lines are counted from the split's start, since those before it are another task's to read.
  const std::string place = start == 0 ? "" : text(", counting from byte {}", with_commas(start));
  return {std::make_unique<RemoteLines>(link, file, start, end), printable(file.path) + place};
}

std::unique_ptr<Table> open_remote_table(TableInput& input, Link& link, std::uint64_t start,
                                         std::uint64_t end) {
  const InputFormat& format = input_format_of(input);
  if (format.is_text) return format.open(input);
  const bool is_parquet = format.name == "parquet";
  if (!is_parquet || input.file.uri.empty() || !input.file.bytes.compression().empty()) {
    fail(Fault::unsupported,
         {"{} is {}, which is not read on a cluster", input.file.bytes.name(),
          is_parquet ? "Parquet that has been packed again" : text("in the {} format", format.name)},
         "give it as plain Parquet or text, or run this without a cluster");
  }
  return std::make_unique<JvmParquetTable>(input, link, start, end);
}

}  // namespace bloomtool
