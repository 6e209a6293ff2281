#pragma once

#include <arrow/io/interfaces.h>
#include <arrow/result.h>

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace bloomtool::helper {

inline void check(const arrow::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

template <typename Value>
Value value_of(arrow::Result<Value> result) {
  check(result.status());
  return std::move(result).ValueUnsafe();
}

struct Request {
  std::vector<std::string> words;
  std::string data;
  int descriptor = -1;  // for whoever takes the request to close
};

// A descriptor that it owns, as a stream that need not be able to seek.
class Output : public arrow::io::OutputStream {
 public:
  explicit Output(int descriptor) : descriptor_(descriptor) {}
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output() override;

  using OutputStream::Write;
  arrow::Status Write(const void* data, std::int64_t size) override;
  arrow::Result<std::int64_t> Tell() const override { return position_; }
  arrow::Status Close() override { return arrow::Status::OK(); }
  bool closed() const override { return false; }

 protected:
  int descriptor_;

 private:
  std::int64_t position_ = 0;
};

// Our end of one conversation of input/arrow/protocol.h.
class Channel : public Output {
 public:
  using Output::Output;

  // Nothing once the other end has gone.
  std::optional<Request> receive();
  arrow::Status say(std::uint32_t mark, const std::string& words);

 private:
  bool read(char* to, std::size_t size);
};

}  // namespace bloomtool::helper
