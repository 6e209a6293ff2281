#pragma once

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace bloomtool {

// A batch of keys, read where they lie. It views a list that has a name, which must outlive it, and keeps a
// temporary one.
//
// A key is UTF-8 text or an integer, or any bytes to a filter whose key type is `bytes`. An integer is its
// decimal text, and text must spell an integer to a filter whose key type is int64. A null is absent from
// every filter, and is skipped on insertion. A key whose group is null goes into the group "(none)".
struct KeyArray {
  // These write the `count` keys from `first` on, for a column of any other form. Threads call them at once.
  // A view whose data() is null is a null. Text that lies nowhere else may be put in `buffer`: size that
  // before taking any view of it.
  using ReadText =
      std::function<void(std::size_t first, std::size_t count, std::string_view* keys, std::string& buffer)>;
  using ReadIntegers =
      std::function<void(std::size_t first, std::size_t count, std::optional<std::int64_t>* keys)>;

  template <typename Key>
  static constexpr bool kIsKey = (std::is_integral_v<Key> && sizeof(Key) > 1 && sizeof(Key) <= 8) ||
                                 std::is_same_v<Key, std::string> || std::is_same_v<Key, std::string_view>;

  KeyArray() = default;
  KeyArray(std::size_t count, ReadText read) : size(count), read_text(std::move(read)) {}
  KeyArray(std::size_t count, ReadIntegers read) : size(count), read_integers(std::move(read)) {}

  // Strings, string views or integers. None is a null.
  template <typename Key, typename = std::enable_if_t<kIsKey<Key>>>
  KeyArray(const Key* keys, std::size_t count) : size(count) {
    view(keys, nullptr);
  }
  // A vector, an array or a span of those.
  template <typename List, typename = std::enable_if_t<kIsKey<typename List::value_type>>>
  KeyArray(const List& keys) : KeyArray(keys.data(), keys.size()) {}
  template <typename List, typename = std::enable_if_t<kIsKey<typename List::value_type>>>
  KeyArray(List&& temporary) {
    keep(std::forward<List>(temporary));
  }
  KeyArray(std::initializer_list<std::string> keys) { keep(std::vector(keys)); }
  KeyArray(std::initializer_list<std::int64_t> keys) { keep(std::vector(keys)); }

  // The same keys, each in the group that `names` has in its place. For building and inserting.
  KeyArray in_groups(KeyArray names) const {
    KeyArray grouped = *this;
    grouped.groups = std::make_shared<const KeyArray>(std::move(names));
    return grouped;
  }

  std::size_t size = 0;
  ReadText read_text;  // one of these two
  ReadIntegers read_integers;
  std::shared_ptr<const KeyArray> groups;
  bool is_binary = false;  // a filter that is built from these has the key type `bytes` by default

 private:
  template <typename Key>
  void view(const Key* from, const std::shared_ptr<const void>& owner) {
    if constexpr (std::is_unsigned_v<Key> && sizeof(Key) == 8) {
      // As text, since half of these are beyond an int64_t.
      read_text = [from, kept = owner](std::size_t first, std::size_t count, std::string_view* keys,
                                       std::string& buffer) {
        constexpr std::size_t kDigits = 20;
        buffer.resize(count * kDigits);
        for (std::size_t i = 0; i < count; ++i) {
          char* const start = &buffer[i * kDigits];
          keys[i] = {start, static_cast<std::size_t>(
                                std::to_chars(start, start + kDigits, from[first + i]).ptr - start)};
        }
      };
    } else if constexpr (std::is_integral_v<Key>) {
      read_integers = [from, kept = owner](std::size_t first, std::size_t count,
                                           std::optional<std::int64_t>* keys) {
        for (std::size_t i = 0; i < count; ++i) keys[i] = from[first + i];
      };
    } else {
      read_text = [from, all = size, kept = owner](std::size_t first, std::size_t count,
                                                   std::string_view* keys, std::string&) {
        // Later keys come from memory while these are hashed.
        const std::size_t ahead = first + count + 256 <= all ? 256 : 0;
        for (const Key* key = from + first; key < from + first + count; ++key) {
          __builtin_prefetch(key + ahead);
          *keys++ = {key->data() != nullptr ? key->data() : "", key->size()};
        }
      };
    }
  }

  template <typename List>
  void keep(List keys) {
    const auto owned = std::make_shared<const List>(std::move(keys));
    size = owned->size();
    view(owned->data(), owned);
  }
};

// Keys that need not fit in memory. It is called on the caller's thread until it gives nothing, and each
// array must last until the next call. Either all of them have groups, or none has.
using KeyStream = std::function<std::optional<KeyArray>()>;

}  // namespace bloomtool
