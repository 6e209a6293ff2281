#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace bloomtool {

class File;

struct Unmap {
  void operator()(std::uint8_t* data) const;
  std::size_t size = 0;
};

// Page-aligned memory straight from the kernel. A page costs nothing until it is touched.
class Pages {
 public:
  Pages() = default;

  static Pages zeroed(std::size_t size);
  // The same on huge pages, for arrays that will be filled: far fewer faults and TLB misses.
  static Pages dense(std::size_t size);
  // The same for a buffer that is filled once. Where the host takes huge pages back, the program may
  // let it have small ones.
  static Pages buffer(std::size_t size);
  static inline bool allows_small_buffers = false;
  // The same for an array of which little may ever be touched, and which may be larger than the memory.
  static Pages sparse(std::size_t size);
  static Pages copy_of(std::string_view bytes);
  // A file's own pages, which processes share until they write to them. Empty if it cannot be mapped.
  static Pages of_file(int descriptor, std::size_t size);
  // A scratch file as an array, which may be far larger than the memory. The file is made that long, with
  // zeros.
  static Pages writing_to(const File& file, std::size_t size);

  // For dense pages. They keep their bytes, and need no second copy of them meanwhile.
  void grow_to(std::size_t wanted);
  // Moves what is still untouched of sparse pages to huge ones.
  void expect_to_fill() const;

  std::uint8_t* data() const { return data_.get(); }
  char* chars() const { return reinterpret_cast<char*>(data()); }
  std::size_t size() const { return data_ ? data_.get_deleter().size : 0; }
  std::span<std::uint8_t> bytes() const { return {data(), size()}; }

 private:
  Pages(std::size_t size, int flags, int descriptor = -1);

  std::unique_ptr<std::uint8_t, Unmap> data_;
};

// Memory that can be made larger. There may be more of these than a process can have mappings, so small ones
// are on the heap.
class GrowingBytes {
 public:
  // Returns where the bytes are now. It keeps the first `kept`, and the rest are unspecified.
  std::uint8_t* reserve(std::size_t size, std::size_t kept);

 private:
  std::vector<std::uint64_t> small_;
  Pages large_;
};

inline std::string_view as_chars(std::span<const std::uint8_t> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace bloomtool
