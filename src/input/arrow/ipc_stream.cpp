#include "input/arrow/ipc_stream.h"

#include <utility>

#include "base/error.h"
#include "input/arrow/flat_table.h"
#include "os/machine.h"

namespace bloomtool {
namespace {

void read_type(const FlatTable& type, ArrowField& field) {
  const auto digits_of_unit = [&](std::int16_t usual) {
    return 3 * (type.number<std::int16_t>(0, usual) & 3);
  };
  field.width = 4;
  switch (field.type) {
    case ArrowType::integer:
      field.width = type.number<std::uint32_t>(0) / 8;
      field.is_signed = type.number<std::uint8_t>(1) != 0;
      return;
    case ArrowType::floating:
      field.width = std::size_t{2} << (type.number<std::uint16_t>(0) & 3);
      return;
    case ArrowType::decimal:
      field.scale = type.number<std::int32_t>(1);
      field.width = type.number<std::uint32_t>(2, 128) / 8;
      return;
    case ArrowType::date:
      field.width = type.number<std::int16_t>(0, 1) == 0 ? 4 : 8;
      return;
    case ArrowType::time:
      field.scale = digits_of_unit(1);
      field.width = type.number<std::uint32_t>(1, 32) / 8;
      return;
    case ArrowType::timestamp:
    case ArrowType::duration:
      field.scale = digits_of_unit(field.type == ArrowType::duration ? 1 : 0);
      field.has_zone = field.type == ArrowType::timestamp && !type.vector(1).empty();
      field.width = 8;
      return;
    case ArrowType::one_of:
      field.is_dense = type.number<std::int16_t>(0) == 1;
      return;
    case ArrowType::fixed_binary:
    case ArrowType::fixed_list:
      field.width = type.number<std::uint32_t>(0);
      return;
    case ArrowType::large_binary:
    case ArrowType::large_utf8:
    case ArrowType::large_list:
    case ArrowType::large_list_view:
      field.width = 8;
      return;
    default:
      return;
  }
}

ArrowField read_field(const FlatTable& flat, std::size_t depth) {
  constexpr std::size_t kDeepest = 200;
  ArrowField field;
  field.name = flat.vector(0);
  field.type = static_cast<ArrowType>(flat.number<std::uint8_t>(2));
  if (depth > kDeepest || field.type == ArrowType::none || field.type > ArrowType::large_list_view)
    fail(Fault::unsupported, "a column has a type that this bloomtool does not know",
         "use a newer bloomtool");
  read_type(flat.needed_table(3), field);
  if (const std::optional<FlatTable> encoding = flat.table(4)) {
    const std::optional<FlatTable> index = encoding->table(1);
    field.dictionary = {encoding->number<std::int64_t>(0), index ? index->number<std::uint32_t>(0) / 8 : 4};
  }
  for (const FlatTable& child : flat.tables(5)) field.children.push_back(read_field(child, depth + 1));
  for (const FlatTable& pair : flat.tables(6)) {
    if (pair.vector(0) == "ARROW:extension:name") field.extension = pair.vector(1);
  }
  return field;
}

const ArrowField* field_with_dictionary(const ArrowField& field, std::int64_t id) {
  if (field.dictionary && field.dictionary->id == id) return &field;
  for (const ArrowField& child : field.children) {
    if (const ArrowField* found = field_with_dictionary(child, id)) return found;
  }
  return nullptr;
}

enum MessageKind : std::uint8_t { kSchemaMessage = 1, kDictionaryMessage, kBatchMessage };

}  // namespace

void fail_unsound_array() { fail(Fault::input, "an Arrow array is not valid"); }

class IpcStream::Message : public FlatTable {
 public:
  explicit Message(std::string_view bytes) : FlatTable(root_of(bytes)) {}

  std::uint8_t kind() const { return number<std::uint8_t>(1); }
  FlatTable header() const { return needed_table(2); }
};

// A batch lists its columns' lengths and buffers depth first.
class IpcStream::BatchReader {
 public:
  BatchReader(const FlatTable& batch, std::string_view body, const IpcStream& stream)
      : nodes_(batch.vector(1, 16)),
        buffers_(batch.vector(2, 16)),
        variadic_(batch.vector(4, 8)),
        body_(body),
        stream_(stream) {
    if (batch.table(3)) fail_unsound_array();
  }

  ArrowColumn read(const ArrowField& field, bool is_dictionary = false) {
    ArrowColumn column;
    column.field = &field;
    column.length = take(nodes_);
    const bool has_indexes = field.dictionary && !is_dictionary;
    const bool has_validity =
        has_indexes || (field.type != ArrowType::null && field.type != ArrowType::one_of &&
                        field.type != ArrowType::run_ends);
    column.has_nulls = take(nodes_) > 0 && has_validity;
    for (std::uint64_t left = has_indexes ? 2 : count_buffers(field); left > 0; --left) {
      const std::uint64_t start = take(buffers_);
      const std::uint64_t size = take(buffers_);
      if (start > body_.size() || size > body_.size() - start) fail_unsound_array();
      column.buffers.push_back(body_.substr(start, size));
    }
    if (!has_indexes) {
      for (const ArrowField& child : field.children) column.children.push_back(read(child));
      return column;
    }
    const auto found = stream_.dictionaries_.find(field.dictionary->id);
    if (found == stream_.dictionaries_.end()) fail_unsound_array();
    column.dictionary = found->second;
    return column;
  }

 private:
  static std::uint64_t take(std::string_view& numbers) {
    if (numbers.empty()) fail_unsound_array();
    return load<std::uint64_t>(std::exchange(numbers, numbers.substr(8)).data());
  }

  std::uint64_t count_buffers(const ArrowField& field) {
    switch (field.type) {
      case ArrowType::null:
      case ArrowType::run_ends:
        return 0;
      case ArrowType::record:
      case ArrowType::fixed_list:
        return 1;
      case ArrowType::one_of:
        return field.is_dense ? 2 : 1;
      case ArrowType::binary:
      case ArrowType::utf8:
      case ArrowType::large_binary:
      case ArrowType::large_utf8:
      case ArrowType::list_view:
      case ArrowType::large_list_view:
        return 3;
      case ArrowType::binary_view:
      case ArrowType::utf8_view:
        return 2 + take(variadic_);
      default:
        return 2;
    }
  }

  std::string_view nodes_;
  std::string_view buffers_;
  std::string_view variadic_;
  std::string_view body_;
  const IpcStream& stream_;
};

IpcStream::IpcStream(Conversation& conversation) : conversation_(conversation) {
  const std::optional<Message> message = read_message();
  if (!message || message->kind() != kSchemaMessage) conversation_.fail_protocol();
  schema_.type = ArrowType::record;
  for (const FlatTable& field : message->header().tables(1)) schema_.children.push_back(read_field(field, 0));
}

std::optional<IpcStream::Message> IpcStream::read_message() {
  metadata_.resize(conversation_.read_message_size());
  if (metadata_.empty()) return std::nullopt;
  conversation_.read(metadata_);
  const Message message(metadata_);
  const auto size = message.number<std::uint64_t>(3);
  require_memory(size, "a batch of rows");
  body_.clear();
  body_.resize(size + kPadding);
  conversation_.read(std::span(body_).first(size));
  return message;
}

const ArrowColumn* IpcStream::next() {
  while (const std::optional<Message> message = read_message()) {
    const FlatTable header = message->header();
    if (message->kind() == kBatchMessage) {
      BatchReader reader(header, {body_.data(), body_.size() - kPadding}, *this);
      batch_ = {&schema_, header.number<std::uint64_t>(0), false, {}, {}, nullptr};
      for (const ArrowField& field : schema_.children) batch_.children.push_back(reader.read(field));
      return &batch_;
    }
    const auto id = header.number<std::int64_t>(0);
    const ArrowField* const field = field_with_dictionary(schema_, id);
    const bool is_delta = header.number<std::uint8_t>(2) != 0;
    if (message->kind() != kDictionaryMessage || field == nullptr || is_delta) conversation_.fail_protocol();
    const auto kept = std::make_shared<std::pair<RawVector<char>, ArrowColumn>>();
    kept->first.swap(body_);
    kept->second =
        BatchReader(header.needed_table(1), {kept->first.data(), kept->first.size() - kPadding}, *this)
            .read(*field, true);
    dictionaries_[id] = {kept, &kept->second};
  }
  return nullptr;
}

}  // namespace bloomtool
