#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <typeindex>

#include "input/bytes/input_files.h"
#include "input/bytes/text_form.h"
#include "input/dialect/precedent.h"
#include "input/dialect/sniffer.h"
#include "keys/data_request.h"
#include "runtime/runtime.h"

namespace bloomtool {

// What a format keeps for all its inputs in one run.
class FormatState {
 public:
  virtual ~FormatState() = default;
  // Once every row has been read, if nothing has failed.
  virtual void finish() {}
};

// What the inputs of one run share.
class InputRun {
 public:
  InputRun(Runtime& own_runtime, DataRequest own_request)
      : runtime(own_runtime), request(std::move(own_request)) {}

  // It is made from this on first use. Threads may ask at once.
  template <typename State>
  State& state() {
    const std::lock_guard lock(mutex_);
    std::unique_ptr<FormatState>& kept = states_[typeid(State)];
    if (!kept) kept = std::make_unique<State>(*this);
    return static_cast<State&>(*kept);
  }
  void finish() {
    for (const auto& [type, kept] : states_) {
      if (kept) kept->finish();
    }
  }

  Runtime& runtime;
  DataRequest request;

 private:
  std::mutex mutex_;
  std::map<std::type_index, std::unique_ptr<FormatState>> states_;
};

// An input on its way to becoming a table: its bytes, and all that is known of how to read them.
class Opening {
 public:
  Opening(OpenedFile own_file, InputSpec own_spec, Expectation expectation, const Precedent& facts,
          InputRun& own_run)
      : file(std::move(own_file)),
        spec(std::move(own_spec)),
        expected(std::move(expectation)),
        precedent(facts),
        run(own_run) {}

  // The rest is for formats that are text. From this call on the bytes are UTF-8. It throws if they are no
  // text.
  TextForm& decode();
  // The whole lines at the start, after any that are to be skipped. They are taken from the bytes, once. If
  // the request is live, a pause in a pipe ends them, so that answers need not wait.
  TextSample sample();
  bool has_sample() const { return lines_.has_value(); }
  bool has_paused() const { return has_paused_; }
  // For bytes that only the sample showed not to be UTF-8.
  void decode_from(Encoding single_byte);
  // Puts back the sample from that byte on, and returns the number of that line.
  std::uint64_t give_back(std::size_t start);
  // Passes over lines without any look at them.
  void skip_lines(std::uint64_t lines, char newline);

  OpenedFile file;
  InputSpec spec;
  Expectation expected;
  const Precedent& precedent;
  InputRun& run;
  bool is_only_input = false;

 private:
  std::optional<TextForm> form_;
  std::optional<std::string> lines_;
  char newline_ = '\n';
  bool is_partial_ = false;
  bool has_paused_ = false;
};

}  // namespace bloomtool
