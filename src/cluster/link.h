#pragma once

// How bloomtool talks to the JVM, as the driver or as a task. java/Link.java is the other end, and lists the
// requests. Numbers are little-endian.
//
// We send frames: an i32 key, a u32 size and the bytes. The JVM speaks only to answer a request, with an i32
// size and the bytes; a negative size is that of an error's text. So neither side needs a second thread.

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/bytes/byte_source.h"
#include "input/table/table.h"
#include "os/file.h"

namespace bloomtool {

class Link {
 public:
  // A key from 0 up is a reducer's number, or else 0 for what the engine keeps for the next stage.
  static constexpr std::int32_t kKept = 0;
  static constexpr std::int32_t kForDriver = -1;
  static constexpr std::int32_t kRequest = -2;  // words, with a zero byte between them
  static constexpr std::int32_t kForFile = -3;
  static constexpr std::size_t kMaxFrameBytes = std::size_t{1} << 19;

  // `on_loss` is called if the JVM has gone, and may throw a better error.
  Link(
      File in, File out, std::function<void()> on_loss = [] {})
      : in_(std::move(in)), out_(std::move(out)), on_loss_(std::move(on_loss)) {}

  // Threads may call these at once. The answer is appended to `before`.
  std::string ask(const std::vector<std::string>& words, std::string before = {});
  void send(std::int32_t key, std::string_view bytes);
  // For an Inbox. A shuffle keeps a message whole only if it fits in one frame.
  void send_message(std::int32_t key, std::string_view message);

 private:
  void write_frames(std::int32_t key, std::string_view head, std::string_view bytes);
  void read(char* to, std::size_t size);
  [[noreturn]] void fail_lost();

  File in_;
  File out_;
  std::function<void()> on_loss_;
  std::mutex mutex_;
};

// The messages for a task, or for the driver those of the last stage's tasks in their order.
class Inbox {
 public:
  explicit Inbox(Link& link) : link_(link) {}

  // It stays valid through one more call, so that one can be used while the next is fetched.
  std::optional<std::string_view> next();
  // Throws if there is none.
  std::string_view expect();

 private:
  Link& link_;
  std::string buffer_;
  std::string earlier_;
  std::size_t taken_ = 0;
};

// An answer's words, which zero bytes end.
std::vector<std::string> words_of(std::string_view answer);
std::uint64_t number_in(std::string_view word);

struct FilePlace {
  std::string path;  // for messages
  std::string uri;
  std::uint64_t size = 0;  // when it was listed. Being cut shorter since is an error.
};

// A file that the JVM reads for us.
ByteSource remote_file(Link& link, const FilePlace& file);
// The lines that start from `start` up to but not at `end`, so that each line is in exactly one split.
ByteSource remote_lines(Link& link, const FilePlace& file, std::uint64_t start, std::uint64_t end);
// As open_table(), but the JVM decodes Parquet, of which the table has the row groups whose middles lie from
// `start` up to `end`.
std::unique_ptr<Table> open_remote_table(TableInput& input, Link& link, std::uint64_t start,
                                         std::uint64_t end);

}  // namespace bloomtool
