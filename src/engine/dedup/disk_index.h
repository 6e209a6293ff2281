#pragma once

#include <span>
#include <vector>

#include "runtime/records.h"
#include "runtime/spill_file.h"

namespace bloomtool {

// A hash table in a file, from a digest to the places of the keys that have it. It is visited by batches in
// rising order, so neighbouring pages go in one read. A page is chosen by the digest's top bits.
class DiskIndex {
 public:
  struct Entry {
    std::uint64_t digest;
    std::uint64_t place;  // never 0
  };
  using Buffer = RawVector<Entry>;

  explicit DiskIndex(SpillFile& file) : file_(&file) {}

  struct Match {
    std::uint64_t place;
    std::uint64_t tag;
  };
  // Appends a match for each stored entry with a digest that is sought. A sought entry's `place` is any tag.
  // REQUIRES: here and below, the entries' digests do not fall.
  void find(std::span<const Entry> sought, Buffer& buffer, std::vector<Match>& matches) const;
  void insert(std::span<const Entry> entries, Buffer& buffer);

 private:
  std::uint64_t page_of(std::uint64_t digest) const { return (digest >> 1) >> (63 - page_bits_); }
  // Reads the pages of as many of the first entries as lie close together, and returns their number.
  std::size_t read_for(std::span<const Entry> entries, Buffer& buffer) const;
  void read_pages(std::uint64_t first, std::uint64_t count, Buffer& buffer) const;
  void write_pages(std::uint64_t first, const Buffer& buffer) const;
  void grow(unsigned more_bits, Buffer& buffer);

  SpillFile* file_;
  std::uint64_t start_ = 0;
  unsigned page_bits_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace bloomtool
