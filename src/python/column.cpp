#include "python/column.h"

#include <algorithm>

#include "base/text.h"
#include "bloomtool/error.h"

namespace bloomtool::python {
namespace {

struct Parts {
  // Calls read(part, first in it, count, how many came before) for each part that the stretch touches.
  template <typename Read>
  void for_each(std::size_t first, std::size_t count, Read read) const {
    std::size_t part = std::upper_bound(ends.begin(), ends.end(), first) - ends.begin();
    for (std::size_t done = 0; done < count; ++part) {
      const std::size_t left = ends[part] - (first + done);
      const std::size_t taken = std::min(left, count - done);
      read(arrays[part], arrays[part].size - left, taken, done);
      done += taken;
    }
  }

  void read_text(std::size_t first, std::size_t count, std::string_view* keys, std::string& buffer) const {
    // Each part may use the buffer as its own, so across parts the text is copied.
    std::string copies;
    for_each(first, count, [&](const KeyArray& part, std::size_t from, std::size_t taken, std::size_t done) {
      part.read_text(from, taken, keys + done, buffer);
      for (std::size_t i = done; i < done + taken && taken < count; ++i) copies += keys[i];
    });
    if (copies.empty()) return;
    buffer = std::move(copies);
    const char* next = buffer.data();
    for (std::string_view* key = keys; key < keys + count; next += key++->size()) {
      if (key->data() != nullptr) *key = {next, key->size()};
    }
  }

  std::vector<KeyArray> arrays;
  std::vector<std::size_t> ends;
};

}  // namespace

KeyArray concatenated(std::vector<KeyArray> arrays) {
  if (arrays.size() == 1) return std::move(arrays[0]);
  const auto parts = std::make_shared<Parts>(Parts{std::move(arrays), {}});
  std::size_t size = 0;
  for (const KeyArray& array : parts->arrays) parts->ends.push_back(size += array.size);
  if (parts->arrays[0].read_text) {
    return {size, [parts](std::size_t first, std::size_t count, std::string_view* keys, std::string& buffer) {
              parts->read_text(first, count, keys, buffer);
            }};
  }
  return {size, [parts](std::size_t first, std::size_t count, std::optional<std::int64_t>* keys) {
            parts->for_each(first, count,
                            [&](const KeyArray& part, std::size_t from, std::size_t taken, std::size_t done) {
                              part.read_integers(from, taken, keys + done);
                            });
          }};
}

std::size_t Rows::Cursor::available() {
  if (taken == piece.size) {
    piece = KeyArray();
    piece = column.next().value_or(KeyArray());
    taken = 0;
  }
  return piece.size - taken;
}

KeyArray Rows::Cursor::take(std::size_t count) {
  const std::size_t start = std::exchange(taken, taken + count);
  if (count == piece.size) return piece;
  const auto shifted = [&](const auto& read) {
    return [start, read](std::size_t first, auto&&... rest) { read(start + first, rest...); };
  };
  return piece.read_text ? KeyArray(count, KeyArray::ReadText(shifted(piece.read_text)))
                         : KeyArray(count, KeyArray::ReadIntegers(shifted(piece.read_integers)));
}

std::optional<KeyArray> Rows::next() {
  const std::size_t keys = keys_.available();
  const std::size_t groups = groups_ ? groups_->available() : keys;
  const std::size_t count = std::min(keys, groups);
  if (count == 0 && keys != groups) {
    throw FilterError(Fault::request,
                      text("the {} end after {}, and the {} go on; give one group for each key",
                           keys == 0 ? "keys" : "groups", with_commas(rows_), keys == 0 ? "groups" : "keys"));
  }
  if (std::exchange(has_begun_, true) && count == 0) return std::nullopt;
  rows_ += count;
  KeyArray piece = keys_.take(count);
  piece.is_binary = keys_.column.is_binary;
  return groups_ ? piece.in_groups(groups_->take(count)) : piece;
}

KeyArray Rows::rest() {
  std::vector<KeyArray> keys;
  std::vector<KeyArray> groups;
  while (std::optional<KeyArray> piece = next()) {
    if (piece->groups) groups.push_back(*piece->groups);
    keys.push_back(std::move(*piece));
  }
  const KeyArray all = concatenated(std::move(keys));
  return groups_ ? all.in_groups(concatenated(std::move(groups))) : all;
}

}  // namespace bloomtool::python
