// bloomtool-arrow: a process of its own that reads and writes Parquet for bloomtool, as
// input/arrow/protocol.h says. Apache Arrow takes long to load, and needs another C++ runtime than bloomtool
// may have.

#include <arrow/array/builder_binary.h>
#include <arrow/array/builder_primitive.h>
#include <arrow/compute/api_vector.h>
#include <arrow/datum.h>
#include <arrow/extension_type.h>
#include <arrow/io/interfaces.h>
#include <arrow/util/key_value_metadata.h>
#include <malloc.h>
#include <parquet/arrow/writer.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <thread>
#include <tuple>

#include "arrow_helper/input.h"
#include "input/arrow/protocol.h"

namespace bloomtool::helper {
namespace {

using arrow_protocol::Words;

// A descriptor that it owns, as a stream that need not be able to seek.
class Output : public arrow::io::OutputStream {
 public:
  explicit Output(int own_descriptor) : descriptor(own_descriptor) {}
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output() override { close(descriptor); }

  using OutputStream::Write;
  arrow::Status Write(const void* data, std::int64_t size) override {
    for (std::int64_t done = 0, count = 0; done < size; done += count) {
      count = TEMP_FAILURE_RETRY(write(descriptor, static_cast<const char*>(data) + done, size - done));
      if (count < 0) return arrow::Status::IOError(std::generic_category().message(errno));
    }
    position_ += size;
    return arrow::Status::OK();
  }
  arrow::Result<std::int64_t> Tell() const override { return position_; }
  arrow::Status Close() override { return arrow::Status::OK(); }
  bool closed() const override { return false; }

  const int descriptor;

 private:
  std::int64_t position_ = 0;
};

constexpr std::int64_t kRowGroupBytes = 32 << 20;

template <typename Number>
std::vector<Number> numbers_in(std::string_view word) {
  std::vector<Number> numbers(word.size() / sizeof(Number));
  word.copy(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(Number));
  return numbers;
}

// An empty value is a null.
std::shared_ptr<arrow::Array> take_text_column(Words& request) {
  const auto offsets = numbers_in<std::uint32_t>(request.next());
  const std::string_view bytes = request.next();
  arrow::StringBuilder column;
  for (std::size_t row = 0; row + 1 < offsets.size(); ++row) {
    const std::string_view value = bytes.substr(offsets[row], offsets[row + 1] - offsets[row]);
    check(value.empty() ? column.AppendNull() : column.Append(value));
  }
  return value_of(column.Finish());
}

// Writes chosen rows of the inputs as Parquet. The words are the rest of the requests `create` and `copy`.
class Copy {
 public:
  Copy(std::shared_ptr<arrow::io::OutputStream> file, const Input& first, Words request)
      : input_schema_(first.schema), schema_(first.schema) {
    while (!request.rest.empty())
      schema_ = value_of(
          schema_->AddField(schema_->num_fields(), arrow::field(std::string(request.next()), arrow::utf8())));
    parquet::ArrowWriterProperties::Builder columns;
    columns.store_schema();
    if (first.has_int96) columns.enable_deprecated_int96_timestamps();
    writer_ = value_of(parquet::arrow::FileWriter::Open(
        *schema_, arrow::default_memory_pool(), std::move(file),
        parquet::WriterProperties::Builder().compression(arrow::Compression::SNAPPY)->build(),
        columns.build()));
  }

  void copy(const std::shared_ptr<Input>& input, Words request) {
    const auto block = static_cast<int>(request.next_number());
    if (!input->schema->Equals(*input_schema_))
      throw std::runtime_error(
          "its columns differ from those of the first input, and one Parquet file has one schema");
    if (input != input_ || block != block_) {
      next_ = input->read_whole(block);
      input_ = input;
      block_ = block;
      end_ = 0;
    }
    const std::vector<std::int64_t> rows = numbers_in<std::int64_t>(request.next());
    arrow::ArrayVector added;
    while (!request.rest.empty()) added.push_back(take_text_column(request));
    for (auto from = rows.begin(); from != rows.end();) {
      while (*from >= end_) {
        batch_ = next_();
        if (!batch_) throw std::runtime_error("it has fewer rows than it had");
        end_ += batch_->num_rows();
      }
      const auto to = std::lower_bound(from, rows.end(), end_);
      arrow::ArrayVector columns = taken({from, to})->columns();
      for (const auto& column : added) columns.push_back(column->Slice(from - rows.begin(), to - from));
      write(*arrow::RecordBatch::Make(schema_, to - from, std::move(columns)));
      from = to;
    }
  }

  void close() { check(writer_->Close()); }

 private:
  std::shared_ptr<arrow::RecordBatch> taken(std::span<const std::int64_t> rows) const {
    const std::int64_t start = end_ - batch_->num_rows();
    arrow::Int64Builder places;
    for (const std::int64_t row : rows) check(places.Append(row - start));
    const arrow::Result<arrow::Datum> chosen = arrow::compute::Take(batch_, value_of(places.Finish()));
    if (!chosen.status().IsNotImplemented()) return value_of(chosen).record_batch();
    arrow::RecordBatchVector single_rows;
    for (const std::int64_t row : rows) single_rows.push_back(batch_->Slice(row - start, 1));
    return value_of(arrow::ConcatenateRecordBatches(single_rows));
  }

  void write(const arrow::RecordBatch& batch) {
    if (row_group_bytes_ >= kRowGroupBytes) {
      check(writer_->NewBufferedRowGroup());
      row_group_bytes_ = 0;
    }
    check(writer_->WriteRecordBatch(batch));
    // By its share of the batch that was read, since a view keeps all of that.
    row_group_bytes_ +=
        std::min(bytes_of(batch.column_data()),
                 bytes_of(batch_->column_data()) * batch.num_rows() / batch_->num_rows() * 2 + 1);
  }

  std::shared_ptr<arrow::Schema> input_schema_;
  std::shared_ptr<arrow::Schema> schema_;
  std::unique_ptr<parquet::arrow::FileWriter> writer_;
  std::int64_t row_group_bytes_ = 0;

  // Where the reading stands.
  std::shared_ptr<Input> input_;
  int block_ = 0;
  NextBatch next_;
  std::shared_ptr<arrow::RecordBatch> batch_;
  std::int64_t end_ = 0;  // of that batch, in its block
};

// An extension type that this program does not know is named only in the field's metadata.
std::string extension_of(const arrow::Field& field) {
  if (field.type()->id() == arrow::Type::EXTENSION)
    return static_cast<const arrow::ExtensionType&>(*field.type()).extension_name();
  return field.metadata() ? field.metadata()->Get("ARROW:extension:name").ValueOr("") : "";
}

class Conversation {
 public:
  static void serve(int descriptor) {
    Conversation conversation(descriptor);
    try {
      while (conversation.answer_request()) continue;
    } catch (const std::exception& error) {
      const std::int64_t size = -std::ssize(std::string_view(error.what()));
      if (conversation.socket_.Write(&size, sizeof size).ok())
        std::ignore = conversation.socket_.Write(error.what());
    }
  }

 private:
  explicit Conversation(int descriptor) : socket_(descriptor) {}

  // False once the other end has gone.
  bool receive(void* to, std::size_t size, int& descriptor) const {
    for (iovec rest{to, size}; rest.iov_len > 0;) {
      alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
      msghdr message{};
      message.msg_iov = &rest;
      message.msg_iovlen = 1;
      message.msg_control = control.data();
      message.msg_controllen = control.size();
      const ssize_t count = TEMP_FAILURE_RETRY(recvmsg(socket_.descriptor, &message, 0));
      if (count <= 0) return false;
      if (const cmsghdr* const rights = CMSG_FIRSTHDR(&message)) descriptor = load<int>(CMSG_DATA(rights));
      rest = {static_cast<char*>(rest.iov_base) + count, rest.iov_len - count};
    }
    return true;
  }

  // Short pieces are gathered, and long ones are written from where they lie.
  void send(std::span<const std::string_view> words) {
    std::string gathered;
    arrow_protocol::write_message(words, [&](std::string_view piece) {
      if (piece.size() < 16 << 10) return void(gathered += piece);
      check(socket_.Write(std::exchange(gathered, {})));
      check(socket_.Write(piece));
    });
    check(socket_.Write(gathered));
  }

  bool answer_request() {
    int descriptor = -1;
    std::uint64_t size = 0;
    if (!receive(&size, sizeof size, descriptor)) return false;
    std::string message(size, '\0');
    if (!receive(message.data(), size, descriptor)) return false;
    Words request{message};
    const std::string_view verb = request.next();
    if (verb == "talk") {
      std::thread(serve, descriptor).detach();
    } else if (verb == "open" && request.next() == arrow_protocol::kVersion) {
      input_ = Input::open(request.next(), descriptor);
      send_schema();
    } else if (verb == "read" && input_) {
      send_frames(request);
    } else if (verb == "create" && input_) {
      copy_ = std::make_unique<Copy>(std::make_shared<Output>(descriptor), *input_, request);
    } else if (verb == "copy" && copy_) {
      copy_->copy(input_, request);
    } else if (verb == "close" && copy_) {
      copy_->close();
      send({});
    } else {
      throw std::runtime_error("this bloomtool-arrow belongs to another version of bloomtool");
    }
    return true;
  }

  void send_schema() {
    std::vector<std::string> words{std::to_string(input_->data_end), "0",
                                   std::string(arrow_protocol::as_word(input_->block_rows))};
    for (const Input::Field& each : input_->fields) {
      const arrow::DataType& type = stored_type(*each.field->type());
      words.insert(words.end(), {each.field->name(), type.ToString(), extension_of(*each.field),
                                 std::to_string(type.num_fields())});
    }
    send(std::vector<std::string_view>(words.begin(), words.end()));
  }

  void send_frames(Words request) {
    const auto block = static_cast<int>(request.next_number());
    std::vector<Input::Field> wanted;
    std::vector<Column> columns;
    while (!request.rest.empty())
      columns.emplace_back(*wanted.emplace_back(input_->fields.at(request.next_number())).field->type());
    const NextRows next = input_->read(block, wanted);
    for (std::int64_t rows = kFirstBatchRows;;) {
      for (Column& column : columns) column.clear();
      if (rows = next(rows, columns); rows <= 0) return send({});
      const std::string count = std::to_string(rows);
      std::vector<std::string_view> words{count};
      for (const Column& column : columns) column.list_words(words);
      send(words);
      std::int64_t bytes = 0;
      for (const std::string_view word : words) bytes += std::ssize(word);
      rows = next_batch_rows(rows, bytes, columns.size());
    }
  }

  Output socket_;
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
