#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {

using ByteSink = std::function<void(std::string_view)>;

// The size of what `write` gives to a sink.
inline std::uint64_t bytes_written_by(const std::function<void(const ByteSink&)>& write) {
  std::uint64_t size = 0;
  write([&](std::string_view bytes) { size += bytes.size(); });
  return size;
}

// Appends little-endian fields, and the big-endian ones of the Java formats.
class ByteWriter {
 public:
  template <typename T>
  void put(T value) {
    bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  void put_big_endian(std::uint32_t value) { put(__builtin_bswap32(value)); }
  void put_text(std::string_view value) {
    put(static_cast<std::uint32_t>(value.size()));
    bytes_ += value;
  }
  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

[[noreturn]] inline void fail_truncated() {
  fail(Fault::bad_filter, "it is cut short (truncated), or a size in it is damaged");
}

[[noreturn]] inline void fail_invalid() {
  fail(Fault::bad_filter, "its description of the filters is not valid");
}

// The reverse of ByteWriter. It throws rather than read past the end.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  std::string_view take(std::uint64_t size) {
    if (size > rest_.size()) fail_truncated();
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return taken;
  }
  template <typename T>
  T get() {
    return load<T>(take(sizeof(T)).data());
  }
  std::int32_t get_big_endian() { return static_cast<std::int32_t>(__builtin_bswap32(get<std::uint32_t>())); }
  std::string get_text() { return std::string(take(get<std::uint32_t>())); }
  std::string_view rest() const { return rest_; }

 private:
  std::string_view rest_;
};

}  // namespace bloomtool
