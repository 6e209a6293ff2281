#pragma once

// Our side of bloomtool-arrow, the program that reads Parquet and Arrow and writes Parquet.

#include <mutex>
#include <string>
#include <vector>

#include "input/arrow/typed_columns.h"
#include "os/file.h"

namespace bloomtool {

// A socket to the helper. One thread uses it at a time.
class Conversation : public Frames {
 public:
  Conversation(File socket, std::string own_subject)
      : subject(std::move(own_subject)), socket_(std::move(socket)) {}

  void ask(const std::vector<std::string_view>& words, int descriptor = -1);
  void start(std::uint64_t block, const std::vector<std::string>& fields) override;
  // The next answer. Throws if it is an error.
  std::string_view next() override;

  std::string subject;  // errors start with it, such as "cannot read x.parquet"

 private:
  void read(char* to, std::size_t size);

  File socket_;
  RawVector<char> answer_;
};

class ArrowFile {
 public:
  // Takes the bytes, which are of that kind: "Parquet" or "Arrow". Throws unless they are one whole file.
  ArrowFile(InputRun& run, ByteSource& bytes, std::string_view kind);

  const std::string& name() const { return name_; }
  const std::string& kind() const { return kind_; }
  const std::string& schema() const { return schema_; }
  // Threads may call it at once.
  std::unique_ptr<Conversation> frames();
  // Makes this the conversation's open file, and returns the answer.
  std::string_view open_in(Conversation& conversation) const;

 private:
  std::unique_ptr<Conversation> converse() const;

  InputRun& run_;
  std::string name_, kind_, schema_;
  File file_;
  std::mutex mutex_;
  std::unique_ptr<Conversation> unused_;  // with the file open, for the first reader
};

// The run's Parquet output. The helper reads the selected rows again, whole, and writes them.
class ParquetCopy : public FormatState {
 public:
  explicit ParquetCopy(InputRun& run) : run_(run) {}

  // For every input, of which the first gives the schema. Threads may call it at once, but for the first. The
  // result writes that input's rows, for one thread at a time.
  std::function<void(const RowSelection&)> admit(const std::shared_ptr<ArrowFile>& file,
                                                 const std::vector<Partition>& added);
  void finish() override;

 private:
  void move_to(const std::shared_ptr<ArrowFile>& file);

  InputRun& run_;
  std::unique_ptr<Conversation> conversation_;
  std::vector<std::string> added_names_;
  std::shared_ptr<ArrowFile> open_file_;
};

// For a door that brings a program of its own. It is used unless BLOOMTOOL_ARROW names another.
void use_arrow_helper(std::vector<std::string> command);

}  // namespace bloomtool
