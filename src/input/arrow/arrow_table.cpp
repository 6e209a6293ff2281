// Parquet and Arrow files, through bloomtool-arrow: the program that reads them, and writes Parquet.

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <mutex>

#include "base/error.h"
#include "base/text.h"
#include "input/arrow/column_table.h"
#include "os/platform.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

constexpr const char* kHelperName = "bloomtool-arrow";

std::mutex own_helper_mutex;
std::vector<std::string> own_helper_command;

std::vector<std::string> find_helper() {
  if (std::string named = environment("BLOOMTOOL_ARROW"); !named.empty()) return {std::move(named)};
  if (const std::lock_guard lock(own_helper_mutex); !own_helper_command.empty()) return own_helper_command;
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

// A socket to the helper. One thread uses it at a time.
class Conversation : public Frames {
 public:
  Conversation(File socket, std::string own_subject)
      : subject(std::move(own_subject)), socket_(std::move(socket)) {}

  void ask(const std::vector<std::string_view>& words, int descriptor = -1) {
    std::string request;
    arrow_protocol::write_message(words, [&](std::string_view piece) { request += piece; });
    if (request.size() > INT32_MAX)
      fail(Fault::limit, "the groups of one batch of rows are longer than 2 GiB");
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
        next();  // throws, with the helper's reason if it gave one
      } else if (errno != EINTR) {
        fail_system("write to", kHelperName);
      }
    }
  }

  void start(std::uint64_t block, const std::vector<std::string>& fields) override {
    const std::string number = std::to_string(block);
    std::vector<std::string_view> words{"read", number};
    words.insert(words.end(), fields.begin(), fields.end());
    ask(words);
  }

  // The next answer. Throws if it is an error.
  std::string_view next() override {
    std::int64_t size = 0;
    read(reinterpret_cast<char*>(&size), sizeof size);
    if (std::abs(size) > std::int64_t{1} << 36)
      fail(Fault::system, {"{}: {} gave an answer that makes no sense", subject, kHelperName});
    answer_.resize(std::abs(size) + Cells::kPadding);
    read(answer_.data(), std::abs(size));
    const std::string_view answer(answer_.data(), std::abs(size));
    if (size >= 0) return answer;
    fail(Fault::input, {"{}: {}", subject, printable(trimmed(answer))});
  }

  std::string subject;  // errors start with it, such as "cannot read x.parquet"

 private:
  void read(char* to, std::size_t size) {
    for (std::size_t done = 0; done < size;) {
      std::size_t count = 0;
      try {
        count = socket_.read_some(to + done, size - done);
      } catch (const Error& error) {
        if (error.system_code() != ECONNRESET) throw;
      }
      if (count == 0) {
        fail(Fault::system, {"{}: {} has ended without an answer", subject, kHelperName},
             "if it cannot start or belongs to another version, `make arrow` builds it again; otherwise the "
             "file may be damaged, or the memory short");
      }
      done += count;
    }
  }

  File socket_;
  RawVector<char> answer_;
};

// The run's Parquet output. The helper reads the selected rows again, whole, and writes them.
struct ParquetCopy {
  std::unique_ptr<Conversation> conversation;
  std::vector<std::string> added_names;
  std::shared_ptr<File> open_file;  // in that conversation
};

// The one helper of a run. It is started on construction, and ended with this.
class ArrowHelper {
 public:
  ArrowHelper() {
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
    first_ = std::make_unique<Conversation>(std::move(ours), "");
  }
  ArrowHelper(const ArrowHelper&) = delete;
  ArrowHelper& operator=(const ArrowHelper&) = delete;
  ~ArrowHelper() {
    // The end of the conversation would do, unless a fork has copied the socket.
    if (waitpid(process_, nullptr, WNOHANG) != 0) return;
    kill(process_, SIGKILL);
    TEMP_FAILURE_RETRY(waitpid(process_, nullptr, 0));
  }

  std::unique_ptr<Conversation> converse(const std::string& subject) {
    auto [ours, theirs] = socket_pair();
    first_->subject = subject;
    first_->ask({"talk"}, theirs.descriptor());
    return std::make_unique<Conversation>(std::move(ours), subject);
  }

  ParquetCopy output;

 private:
  std::unique_ptr<Conversation> first_;
  pid_t process_ = 0;
};

namespace {

// Arrow's libraries read one of the files that `cat` has joined, and say nothing of the others. A seam is a
// footer's size, the magic that ends one file, and the magic that starts the next.
bool has_seam(const File& file, std::uint64_t end, std::string_view magics) {
  for (std::uint64_t start = 0; start < end; start += kMiB) {
    Interruption::check();
    const std::string piece = file.bytes_at(start, std::min<std::uint64_t>(end - start, kMiB) + 32);
    for (std::size_t at = 4; (at = piece.find(magics, at)) != std::string::npos; ++at) {
      if (load<std::uint32_t>(&piece[at - 4]) < start + at) return true;
    }
  }
  return false;
}

// 0 beyond the file's end.
template <typename Number>
Number number_at(const File& file, std::uint64_t place) {
  Number number = 0;
  file.read_at(&number, sizeof number, place);
  return number;
}

// About where an Arrow file's last record batch ends, which Arrow's libraries do not tell. The helper has
// verified the footer, a flatbuffer whose fourth field lists each batch's offset and two sizes.
std::uint64_t end_of_batches(const File& file, std::uint64_t footer) {
  const std::uint64_t table = footer + number_at<std::uint32_t>(file, footer);
  const std::uint64_t fields = table - number_at<std::int32_t>(file, table);
  const std::uint64_t field = table + number_at<std::uint16_t>(file, fields + 10);
  if (number_at<std::uint16_t>(file, fields) < 12 || field == table) return 0;
  const std::uint64_t list = field + number_at<std::uint32_t>(file, field);
  const std::uint64_t count = number_at<std::uint32_t>(file, list);
  const std::uint64_t last = list + 4 + 24 * (count - 1);
  return count == 0 ? 0 : number_at<std::uint64_t>(file, last) + number_at<std::uint64_t>(file, last + 16);
}

// `data_end` is that of Parquet's last row group. The helper checks an Arrow stream as it reads it.
bool is_several_files(const File& file, std::uint64_t data_end) {
  const bool is_arrow = file.bytes_at(0, 6) == "ARROW1";
  if (!is_arrow && file.bytes_at(0, 4) != "PAR1") return false;
  const std::uint64_t footer_end = file.regular_size().value_or(0) - (is_arrow ? 10 : 8);
  const std::uint64_t footer = footer_end - number_at<std::uint32_t>(file, footer_end);
  if (is_arrow) data_end = end_of_batches(file, footer);
  // The last footer counts from the start of its own file. So what it leaves unexplained is at least as long
  // as the files before that, and the first seam lies within as many bytes of the start.
  return data_end < footer && has_seam(file, footer - data_end,
                                       is_arrow ? std::string_view("ARROW1ARROW1\0\0", 14) : "PAR1PAR1\x15");
}

class ArrowTable : public ColumnTable {
 public:
  // Takes the bytes. Throws unless they are one whole file.
  ArrowTable(TableInput& input, std::string_view kind) : ColumnTable(input, kind) {
    // The helper finds the files whose footer is in the clear.
    if (input.file.bytes.peek().starts_with("PARE"))
      fail(Fault::unsupported, {"cannot read {} as Parquet: it is encrypted", format.name},
           "write it again without encryption");
    unused_ = converse();
    file_ = std::make_shared<File>(input.file.bytes.take_as_file(run_.runtime.temp_dir));
    arrow_protocol::Words answer{open_in(*unused_)};
    if (is_several_files(*file_, answer.next_number()))
      fail(Fault::input, {"{} is joined to other data, which would not be read", format.name},
           "name the files one by one instead");
    use_schema(answer.rest);
  }

  // The first input gives the schema of a Parquet output, and is prepared before any other.
  void prepare() override {
    ColumnTable::prepare();
    if (run_.request.parquet_output == nullptr) return;
    ParquetCopy& output = run_.arrow_helper->output;
    copy_ = [this, &output](const RowSelection& selection) { copy_to(output, selection); };
    std::vector<std::string> names(added_.size());
    std::ranges::transform(added_, names.begin(), &Partition::name);
    if (run_.request.shows_groups) names.emplace_back(kGroupsColumn);
    if (!output.conversation) {
      output.added_names = names;
      output.conversation = converse();
      run_.close_output = [&output] {
        output.conversation->ask({"close"});
        output.conversation->next();
      };
      open_for(output);
      names.insert(names.begin(), "create");
      output.conversation->ask({names.begin(), names.end()}, run_.request.parquet_output->descriptor());
    } else if (names != output.added_names) {
      fail(Fault::input,
           {"{} lies in other partitions than the files before it, and one Parquet file has one schema",
            format.name},
           "match each in a run of its own");
    }
  }

 private:
  std::unique_ptr<Frames> frames() const override {
    if (const std::lock_guard lock(mutex_); unused_) return std::move(unused_);
    std::unique_ptr<Conversation> conversation = converse();
    open_in(*conversation);
    return conversation;
  }

  std::unique_ptr<Conversation> converse() const {
    try {
      const std::lock_guard lock(run_.mutex);
      if (!run_.arrow_helper) run_.arrow_helper = std::make_shared<ArrowHelper>();
      return run_.arrow_helper->converse(text("cannot read {} as {}", format.name, kind_));
    } catch (const Error& cause) {
      throw cause.within(format.name);
    }
  }

  // Makes this the conversation's open file, and returns the answer.
  std::string_view open_in(Conversation& conversation) const {
    conversation.ask({"open", arrow_protocol::kVersion, kind_}, file_->descriptor());
    return conversation.next();
  }

  void open_for(ParquetCopy& output) const {
    if (std::exchange(output.open_file, file_) == file_) return;
    output.conversation->subject =
        text("cannot copy rows of {} to {}", format.name, run_.request.parquet_output->name());
    open_in(*output.conversation);
  }

  void copy_to(ParquetCopy& output, const RowSelection& selection) const {
    open_for(output);
    std::vector<std::string> words{"copy", std::to_string(selection.block),
                                   std::string(arrow_protocol::as_word(selection.rows))};
    for (std::size_t column = 0; column < output.added_names.size(); ++column) {
      std::vector<std::uint32_t> offsets{0};
      std::string bytes;
      for (std::size_t row = 0; row < selection.rows.size(); ++row) {
        bytes += column < added_.size() ? added_[column].value : selection.groups[row];
        offsets.push_back(static_cast<std::uint32_t>(bytes.size()));
      }
      words.emplace_back(arrow_protocol::as_word(offsets));
      words.push_back(std::move(bytes));
    }
    output.conversation->ask({words.begin(), words.end()});
  }

  std::shared_ptr<File> file_;
  mutable std::mutex mutex_;
  mutable std::unique_ptr<Conversation> unused_;  // with the file open, for the first reader
};

// A text may start with "PAR1" too, but then neither a Thrift struct nor an encrypted page's length follows.
bool starts_as_parquet(std::string_view head) {
  return (head.starts_with("PAR1") || head.starts_with("PARE")) && head.size() > 4 &&
         (is_control(head[4]) || (head.size() > 7 && head[7] == 0));
}

bool starts_as_arrow(std::string_view head) {
  return head.starts_with(std::string_view("ARROW1\0\0", 8)) || starts_as_arrow_stream(head);
}

std::unique_ptr<Table> open_as(TableInput& input, std::string_view kind) {
  return std::make_unique<ArrowTable>(input, kind);
}

}  // namespace

void use_arrow_helper(std::vector<std::string> command) {
  const std::lock_guard lock(own_helper_mutex);
  own_helper_command = std::move(command);
}

extern const InputFormat kParquetInput{
    .name = "parquet",
    .recognises = [](TableInput& input) { return starts_as_parquet(input.file.bytes.peek()); },
    .open = [](TableInput& input) { return open_as(input, "Parquet"); },
    .is_text = false,
    .writes_parquet = true,
};

extern const InputFormat kArrowInput{
    .name = "arrow",
    .recognises = [](TableInput& input) { return starts_as_arrow(input.file.bytes.peek()); },
    .open = [](TableInput& input) { return open_as(input, "Arrow"); },
    .is_text = false,
    .writes_parquet = true,
};

}  // namespace bloomtool
