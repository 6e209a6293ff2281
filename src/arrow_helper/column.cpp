#include "arrow_helper/input.h"

#include <arrow/extension_type.h>
#include <arrow/type.h>
#include <arrow/util/binary_view_util.h>
#include <arrow/util/ree_util.h>

#include "input/arrow/protocol.h"

namespace bloomtool::helper {
namespace {

using arrow::Type;

const arrow::DataType& without_extension(const arrow::DataType& type) {
  return type.id() == Type::EXTENSION ? *static_cast<const arrow::ExtensionType&>(type).storage_type() : type;
}

std::uint32_t as_offset(std::size_t size) {
  if (size > INT32_MAX) throw std::runtime_error("a batch of its values is longer than 2 GiB");
  return static_cast<std::uint32_t>(size);
}

// Where a row's bytes or elements start and end.
std::pair<std::int64_t, std::int64_t> extent_of(const arrow::ArraySpan& array, Type::type type,
                                                std::int64_t row) {
  const auto number = [&](int buffer, std::int64_t index) -> std::int64_t {
    return arrow::offset_bit_width(type) == 64 ? array.GetValues<std::int64_t>(buffer)[index]
                                               : array.GetValues<std::int32_t>(buffer)[index];
  };
  if (type != Type::FIXED_SIZE_LIST)
    return {number(1, row), arrow::is_list_view(type) ? number(1, row) + number(2, row) : number(1, row + 1)};
  const int size = static_cast<const arrow::FixedSizeListType&>(without_extension(*array.type)).list_size();
  return {(array.offset + row) * size, (array.offset + row + 1) * size};
}

template <typename Physical>
struct LeafReader {
  using Value = typename Physical::c_type;

  void operator()(std::int64_t rows, Column& column) {
    levels.resize(rows);
    values.resize(rows);
    // A call stops at the end of a page, whose strings last until the next call.
    for (std::int64_t row = 0, count = 0, present = 0; row < rows; row += count) {
      count = reader->ReadBatch(rows - row, levels.data(), nullptr, values.data(), &present);
      if (count <= 0) throw std::runtime_error("a column has fewer values than its row group has rows");
      if (present < count) column.nulls.resize(rows);
      // Moves the values that are present to their rows.
      for (std::int64_t i = count - 1; i >= present && i >= 0; --i) {
        const bool is_null = levels[i] < reader->descr()->max_definition_level();
        if (!is_null && present == 0) throw std::runtime_error("a page has fewer values than it says");
        values[i] = is_null ? Value() : values[--present];
        column.nulls[row + i] = is_null;
      }
      append(std::span<const Value>(values.data(), count), column);
    }
  }

  static void append(std::span<const parquet::ByteArray> strings, Column& column) {
    std::size_t end = column.bytes.size();
    std::size_t needed = end;
    for (const parquet::ByteArray& string : strings) needed += string.len;
    column.bytes.resize(as_offset(needed));
    column.offsets.resize(column.offsets.size() + strings.size());
    char* const bytes = column.bytes.data();
    std::uint32_t* offset = column.offsets.data() + column.offsets.size() - strings.size();
    for (const parquet::ByteArray string : strings) {
      copy_short({reinterpret_cast<const char*>(string.ptr), string.len}, bytes + end);
      *offset++ = static_cast<std::uint32_t>(end += string.len);
    }
  }

  template <typename Number>
  static void append(std::span<const Number> numbers, Column& column) {
    const auto* const bytes = reinterpret_cast<const char*>(numbers.data());
    column.bytes.insert(column.bytes.end(), bytes, bytes + numbers.size_bytes());
    column.offsets.clear();
  }

  std::shared_ptr<parquet::TypedColumnReader<Physical>> reader;
  std::vector<std::int16_t> levels{};
  std::vector<Value> values{};
};

}  // namespace

const arrow::DataType& stored_type(const arrow::DataType& type) {
  if (type.id() == Type::DICTIONARY)
    return stored_type(*static_cast<const arrow::DictionaryType&>(type).value_type());
  if (type.id() == Type::RUN_END_ENCODED) return stored_type(*type.field(1)->type());
  return type.id() == Type::EXTENSION ? stored_type(without_extension(type)) : type;
}

Column::Column(const arrow::DataType& type) {
  for (const auto& child : stored_type(type).fields()) children.emplace_back(*child->type());
}

void Column::clear() {
  nulls.clear();
  offsets.assign(1, 0);
  bytes.clear();
  for (Column& child : children) child.clear();
}

void Column::append_rows(const arrow::ArraySpan& array, std::int64_t first, std::int64_t rows,
                         std::span<const int> path) {
  const Type::type id = array.type->id();
  if (!arrow::is_binary_like(id) && !arrow::is_numeric(id)) {
    for (std::int64_t row = first; row < first + rows; ++row) append(array, row, path);
    return;
  }
  // Plain strings and numbers are copied whole, which doubles the speed of a build from an Arrow file.
  std::size_t before = offsets.size() - 1;
  if (arrow::is_numeric(id)) {
    const std::int64_t width = array.type->byte_width();
    const char* const start = array.GetValues<char>(1, (array.offset + first) * width);
    before = bytes.size() / width;
    bytes.insert(bytes.end(), start, start + rows * width);
    offsets.clear();
  } else {
    const std::int32_t* const ends = array.GetValues<std::int32_t>(1) + first;
    const auto shift = static_cast<std::uint32_t>(bytes.size() - ends[0]);
    bytes.insert(bytes.end(), array.GetValues<char>(2, ends[0]), array.GetValues<char>(2, ends[rows]));
    offsets.insert(offsets.end(), ends + 1, ends + 1 + rows);
    for (std::uint32_t& offset : std::span(offsets).last(rows)) offset += shift;
    as_offset(bytes.size());
  }
  if (array.MayHaveNulls()) nulls.resize(before + rows);
  for (std::int64_t i = 0; i < rows && array.MayHaveNulls(); ++i) nulls[before + i] = array.IsNull(first + i);
}

void Column::append_null() {
  nulls.resize(offsets.size() - 1);
  nulls.push_back(1);
  offsets.push_back(offsets.back());
}

void Column::append(const arrow::ArraySpan& array, std::int64_t row, std::span<const int> path) {
  if (row < 0 || row >= array.length) throw std::runtime_error("an index lies outside its dictionary");
  const arrow::DataType& type = without_extension(*array.type);
  const Type::type id = type.id();
  const std::int64_t place = array.offset + row;
  if (id == Type::RUN_END_ENCODED)
    return append(array.child_data[1], arrow::ree_util::FindPhysicalIndex(array, row, array.offset), path);
  if (id == Type::NA ||
      (array.buffers[0].data != nullptr && !arrow::bit_util::GetBit(array.buffers[0].data, place)))
    return append_null();
  const auto* const data = reinterpret_cast<const char*>(array.buffers[1].data);
  std::string_view value;
  if (id == Type::BOOL) {
    value = {arrow::bit_util::GetBit(array.buffers[1].data, place) ? "\1" : "", 1};
  } else if (arrow::is_fixed_width(id)) {
    value = {data + place * type.byte_width(), static_cast<std::size_t>(type.byte_width())};
  } else if (arrow::is_binary_view_like(id)) {
    value = arrow::util::FromBinaryView(array.GetValues<arrow::BinaryViewType::c_type>(1)[row],
                                        array.GetVariadicBuffers().data());
  } else if (arrow::is_base_binary_like(id)) {
    const auto [start, end] = extent_of(array, id, row);
    value = {reinterpret_cast<const char*>(array.buffers[2].data) + start,
             static_cast<std::size_t>(end - start)};
  } else if (!path.empty()) {
    return append(array.child_data[path[0]], place, path.subspan(1));
  } else {
    const auto [start, end] = id == Type::STRUCT ? std::pair(place, place + 1) : extent_of(array, id, row);
    for (std::size_t child = 0; child < children.size(); ++child) {
      for (std::int64_t element = start; element < end; ++element)
        children[child].append(array.child_data[child], element);
    }
    return offsets.push_back(as_offset(offsets.back() + end - start));
  }
  if (id == Type::DICTIONARY) {
    std::int64_t index = 0;
    value.copy(reinterpret_cast<char*>(&index), sizeof index);
    return append(array.dictionary(), index, path);
  }
  bytes.insert(bytes.end(), value.begin(), value.end());
  offsets.push_back(as_offset(bytes.size()));
}

void Column::list_words(std::vector<std::string_view>& words) const {
  using arrow_protocol::as_word;
  words.insert(words.end(), {as_word(nulls), as_word(offsets), as_word(bytes)});
  for (const Column& child : children) child.list_words(words);
}

ReadColumn leaf_reader(const std::shared_ptr<parquet::ColumnReader>& leaf, const arrow::DataType& type) {
  const auto make = [&]<typename Physical>(Physical /*unused*/) -> ReadColumn {
    if (leaf->type() != Physical::type_num) return nullptr;
    return LeafReader<Physical>{std::static_pointer_cast<parquet::TypedColumnReader<Physical>>(leaf)};
  };
  const Type::type id = stored_type(type).id();
  if (arrow::is_base_binary_like(id) || arrow::is_binary_view_like(id)) return make(parquet::ByteArrayType());
  if (id == Type::INT32) return make(parquet::Int32Type());
  if (id == Type::INT64) return make(parquet::Int64Type());
  if (id == Type::FLOAT) return make(parquet::FloatType());
  return id == Type::DOUBLE ? make(parquet::DoubleType()) : nullptr;
}

}  // namespace bloomtool::helper
