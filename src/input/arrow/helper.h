#pragma once

#include <sys/types.h>

#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/table/opening.h"
#include "os/file.h"

namespace bloomtool {

// A socket to bloomtool-arrow. One thread uses it at a time.
class Conversation {
 public:
  explicit Conversation(File socket) : socket_(std::move(socket)) {}

  // Errors start with this, such as "cannot read x.parquet".
  void set_subject(std::string subject) { subject_ = std::move(subject); }
  void ask(std::string_view words, int descriptor = -1, std::string_view data = {});
  // These throw if an error comes instead. The size of an Arrow message's metadata is 0 at the end of a
  // stream.
  std::string read_words();
  std::size_t read_message_size();
  void read(std::span<char> out);
  [[noreturn]] void fail_protocol() const;

 private:
  std::size_t read_size_after(std::uint32_t expected_mark);

  File socket_;
  std::string subject_;
};

// The one bloomtool-arrow of a run. It is started on construction, and ended with this.
class ArrowHelper : public FormatState {
 public:
  explicit ArrowHelper(InputRun& run);
  ArrowHelper(const ArrowHelper&) = delete;
  ArrowHelper& operator=(const ArrowHelper&) = delete;
  ~ArrowHelper() override;

  // Threads may call it at once.
  Conversation converse(std::string subject);

 private:
  std::mutex mutex_;
  Conversation first_{File()};
  pid_t process_ = 0;
};

// For a door that brings a program of its own. It is used unless BLOOMTOOL_ARROW names another.
void use_arrow_helper(std::vector<std::string> command);

}  // namespace bloomtool
