#include "input/arrow/helper.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstring>
#include <filesystem>

#include "base/error.h"
#include "base/utf8.h"
#include "input/arrow/protocol.h"
#include "os/machine.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

constexpr const char* kHelperName = "bloomtool-arrow";

// Replaces it if one is given.
std::vector<std::string> own_helper_command(std::optional<std::vector<std::string>> replacement = {}) {
  static std::mutex mutex;
  static std::vector<std::string> command;
  const std::lock_guard lock(mutex);
  if (replacement) command = std::move(*replacement);
  return command;
}

std::vector<std::string> find_helper() {
  if (std::string named = environment("BLOOMTOOL_ARROW"); !named.empty()) return {std::move(named)};
  if (std::vector<std::string> own = own_helper_command(); !own.empty()) return own;
  std::vector<std::string> folders = split(environment("PATH"), ':');
  folders.insert(folders.begin(), std::filesystem::path(own_executable()).parent_path());
  for (const std::string& folder : folders) {
    std::string path = text("{}/{}", folder, kHelperName);
    if (!folder.empty() && is_regular_file(path) && access(path.c_str(), X_OK) == 0) return {std::move(path)};
  }
  fail(Fault::unsupported,
       {"Parquet and Arrow are read by the program {}, which is neither beside this one nor on the PATH",
        kHelperName},
       "`make arrow` in bloomtool's source builds it; with the Python package, install pyarrow instead");
}

std::array<File, 2> socket_pair() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    fail_system("connect to", kHelperName);
  // So that the helper can decode ahead. The system may grant less.
  const int wanted = 512 * kKiB;
  setsockopt(ends[1], SOL_SOCKET, SO_SNDBUF, &wanted, sizeof wanted);
  return {File(ends[0], kHelperName), File(ends[1], kHelperName)};
}

}  // namespace

void use_arrow_helper(std::vector<std::string> command) { own_helper_command(std::move(command)); }

void Conversation::ask(std::string_view words, int descriptor, std::string_view data) {
  std::string request(8, '\0');
  store(request.data(), static_cast<std::uint32_t>(words.size()));
  store(request.data() + 4, static_cast<std::uint32_t>(data.size()));
  request.append(words).append(data);
  for (std::span<char> rest = request; !rest.empty();) {
    iovec part{rest.data(), rest.size()};
    msghdr message{};
    message.msg_iov = &part;
    message.msg_iovlen = 1;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    if (descriptor >= 0 && rest.size() == request.size()) {
      message.msg_control = control.data();
      message.msg_controllen = control.size();
      cmsghdr* const rights = CMSG_FIRSTHDR(&message);
      rights->cmsg_len = CMSG_LEN(sizeof(int));
      rights->cmsg_level = SOL_SOCKET;
      rights->cmsg_type = SCM_RIGHTS;
      store(CMSG_DATA(rights), descriptor);
    }
    const ssize_t sent = sendmsg(socket_.descriptor(), &message, MSG_NOSIGNAL);
    if (sent >= 0) {
      rest = rest.subspan(static_cast<std::size_t>(sent));
    } else if (errno == EPIPE || errno == ECONNRESET) {
      // It may have said why.
      read_words();
      fail_protocol();
    } else if (errno != EINTR) {
      fail_system("write to", kHelperName);
    }
  }
}

void Conversation::read(std::span<char> out) {
  while (!out.empty()) {
    std::size_t count = 0;
    try {
      count = socket_.read_some(out.data(), out.size());
    } catch (const Error& error) {
      if (error.system_code() != ECONNRESET) throw;
    }
    if (count == 0) {
      fail(Fault::system, {"{}: {} has ended without an answer", subject_, kHelperName},
           "if it cannot start, `make arrow` builds it again; otherwise the file may be damaged, or the "
           "memory short");
    }
    out = out.subspan(count);
  }
}

std::size_t Conversation::read_size_after(std::uint32_t expected_mark) {
  std::array<char, 8> head{};
  read(head);
  const auto mark = load<std::uint32_t>(head.data());
  const std::size_t size = load<std::uint32_t>(head.data() + 4);
  if (mark == expected_mark) return size;
  if (mark != arrow_protocol::kErrorMark || size > kMiB) fail_protocol();
  std::string cause(size, '\0');
  read(cause);
  fail(Fault::input, {"{}: {}", subject_, printable(trimmed(cause))});
}

std::string Conversation::read_words() {
  std::string words(read_size_after(arrow_protocol::kWordsMark), '\0');
  read(words);
  return words;
}

std::size_t Conversation::read_message_size() { return read_size_after(arrow_protocol::kMessageMark); }

void Conversation::fail_protocol() const {
  fail(Fault::system, {"{}: {} gave an answer that makes no sense", subject_, kHelperName},
       "use the one that was built with this bloomtool");
}

ArrowHelper::ArrowHelper(InputRun& /*run*/) {
  std::vector<std::string> command = find_helper();
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  auto [ours, theirs] = socket_pair();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, theirs.descriptor(), STDIN_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  const int error = posix_spawnp(&process_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  errno = error;
  if (error != 0)
    fail_system("start", printable(command[0]),
                "`make arrow` in bloomtool's source builds the reader of Parquet and Arrow");
  first_ = Conversation(std::move(ours));
}

ArrowHelper::~ArrowHelper() {
  // The end of the conversation would do, unless a fork has copied the socket.
  if (waitpid(process_, nullptr, WNOHANG) != 0) return;
  kill(process_, SIGKILL);
  TEMP_FAILURE_RETRY(waitpid(process_, nullptr, 0));
}

Conversation ArrowHelper::converse(std::string subject) {
  auto [ours, theirs] = socket_pair();
  const std::lock_guard lock(mutex_);
  first_.set_subject(subject);
  first_.ask("talk", theirs.descriptor());
  Conversation conversation(std::move(ours));
  conversation.set_subject(std::move(subject));
  return conversation;
}

}  // namespace bloomtool
