// bloomtool-arrow: a process of its own that reads and writes Parquet for bloomtool, as
// input/arrow/protocol.h says. Apache Arrow takes long to load, and needs another C++ runtime than bloomtool
// may have.

#include <arrow/ipc/writer.h>
#include <malloc.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <tuple>

#include "arrow_helper/channel.h"
#include "arrow_helper/copy.h"
#include "input/arrow/protocol.h"

namespace bloomtool::helper {
namespace {

class Conversation {
 public:
  static void serve(int descriptor) {
    Conversation conversation(descriptor);
    try {
      while (const std::optional<Request> request = conversation.channel_.receive())
        conversation.answer(*request);
    } catch (const std::exception& error) {
      std::ignore = conversation.channel_.say(arrow_protocol::kErrorMark, error.what());
    }
  }

 private:
  explicit Conversation(int descriptor) : channel_(descriptor) {}

  void answer(const Request& request) {
    const std::vector<std::string>& words = request.words;
    const std::string& verb = words.at(0);
    if (verb == "talk") {
      std::thread(serve, request.descriptor).detach();
    } else if (verb == "open" && words.at(1) == arrow_protocol::kVersion) {
      open(words.at(2), request.descriptor);
    } else if (verb == "read" && input_) {
      std::vector<int> columns;
      for (std::size_t i = 2; i < words.size(); ++i) columns.push_back(std::stoi(words[i]));
      send(input_->read(std::stoi(words.at(1)), columns));
    } else if (verb == "create" && input_) {
      copy_ = std::make_unique<Copy>(request.descriptor, *input_, request.data);
    } else if (verb == "copy" && copy_) {
      copy_->copy(input_, std::stoi(words.at(1)), std::stoul(words.at(2)), request.data);
    } else if (verb == "close" && copy_) {
      copy_->close();
      check(channel_.say(arrow_protocol::kWordsMark, ""));
    } else {
      throw std::runtime_error("this bloomtool-arrow belongs to another version of bloomtool");
    }
  }

  void open(const std::string& format, int descriptor) {
    input_ = format == "parquet" ? open_parquet(descriptor) : open_arrow(descriptor);
    std::string rows;
    for (const std::int64_t each : input_->block_rows) rows += std::to_string(each) + " ";
    check(channel_.say(arrow_protocol::kWordsMark, rows + std::to_string(input_->data_end)));
    send([] { return nullptr; });
  }

  void send(const NextBatch& next) {
    std::shared_ptr<arrow::RecordBatch> batch = next();
    const auto writer =
        value_of(arrow::ipc::MakeStreamWriter(&channel_, batch ? batch->schema() : input_->schema));
    for (; batch; batch = next()) {
      check(writer->WriteRecordBatch(*batch));
      batch.reset();
    }
    check(writer->Close());
  }

  Channel channel_;
  std::shared_ptr<Input> input_;
  std::unique_ptr<Copy> copy_;
};

}  // namespace
}  // namespace bloomtool::helper

int main() {
  struct stat input {};
  if (fstat(STDIN_FILENO, &input) != 0 || !S_ISSOCK(input.st_mode)) {
    std::fputs("bloomtool-arrow reads Parquet and Arrow for bloomtool, which starts it when it needs it\n",
               stderr);
    return 2;
  }
  // Ctrl-C reaches the whole process group, and it is for bloomtool to act on.
  std::signal(SIGINT, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  // Each row group frees its buffers. Handed back to the system, they would take a tenth of the time to zero.
  setenv("ARROW_DEFAULT_MEMORY_POOL", "system", 0);
  mallopt(M_MMAP_THRESHOLD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  bloomtool::helper::Conversation::serve(STDIN_FILENO);
  // The other conversations have no one left to answer.
  _exit(0);
}
