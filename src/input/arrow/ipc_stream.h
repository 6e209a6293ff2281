#pragma once

#include <map>

#include "input/arrow/arrays.h"
#include "input/arrow/helper.h"
#include "runtime/records.h"

namespace bloomtool {

// Reads one of the helper's streams, which are never compressed. The conversation must outlive it.
class IpcStream {
 public:
  // Readable bytes after every buffer.
  static constexpr std::size_t kPadding = 64;

  explicit IpcStream(Conversation& conversation);
  IpcStream(const IpcStream&) = delete;
  IpcStream& operator=(const IpcStream&) = delete;

  // A record, with a child for each column.
  const ArrowField& schema() const { return schema_; }
  // The next batch, as a column of such records; null at the end. It is valid until the next call.
  const ArrowColumn* next();

 private:
  class Message;
  class BatchReader;

  std::optional<Message> read_message();

  Conversation& conversation_;
  ArrowField schema_;
  std::string metadata_;
  RawVector<char> body_;
  ArrowColumn batch_;
  std::map<std::int64_t, std::shared_ptr<const ArrowColumn>> dictionaries_;
};

}  // namespace bloomtool
