#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "input/bytes/byte_source.h"
#include "input/dialect/columns.h"
#include "input/dialect/sample.h"
#include "keys/data_request.h"
#include "runtime/runtime.h"

namespace bloomtool {

class ArrowHelper;

// What the inputs of one run share.
struct InputRun {
  Runtime& runtime;
  DataRequest request;
  std::mutex mutex{};  // for the rest
  // What some row must have, such as a member of JSON, with the error to raise; empty once a row has it.
  std::map<std::string, Message> unmet{};
  std::shared_ptr<ArrowHelper> arrow_helper{};  // once an input has needed it
  std::function<void()> close_output{};         // for when every row has been read, if nothing has failed
};

// An input on its way to becoming a table: its bytes, and all that is known of how to read them.
class TableInput {
 public:
  TableInput(OpenedFile own_file, TableSpec own_options, const StoredSpec& own_stored, InputRun& own_run)
      : file(std::move(own_file)), options(std::move(own_options)), stored(own_stored), run(own_run) {}

  // The rest is for formats that are text. From this call on the bytes are UTF-8. It throws if they are no
  // text.
  const TextForm& decode();
  // The whole lines at the start, after any that are to be skipped. They are taken from the bytes, once. If
  // the request is live, a pause in a pipe ends them, so that answers need not wait.
  TextSample sample();
  bool has_sample() const { return has_sample_; }
  // Puts back the sample from that byte on, and returns the number of that line.
  std::uint64_t give_back(std::size_t start);

  OpenedFile file;
  TableSpec options;
  const StoredSpec& stored;
  InputRun& run;
  Encoding stored_encoding = Encoding::detect;  // for bytes that are not UTF-8
  bool is_record = false;                       // as in InputSpec

 private:
  void read_ahead(std::size_t wanted = kSampleBytes);
  void skip_lines();

  std::optional<TextForm> form_;
  std::string text_;  // that has been taken from the bytes
  bool has_sample_ = false;
  bool has_ended_ = false;
  bool has_paused_ = false;
  std::uint64_t skipped_lines_ = 0;
  char newline_ = '\n';
};

}  // namespace bloomtool
