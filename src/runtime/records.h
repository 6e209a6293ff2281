#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "hash/scheme.h"

namespace bloomtool {

// Lets a vector grow without zeroing what is about to be overwritten.
template <typename T>
struct UninitialisedAllocator : std::allocator<T> {
  template <typename U>
  struct rebind {
    using other = UninitialisedAllocator<U>;
  };
  template <typename U>
  void construct(U* /*place*/) {}
  template <typename U>
  void construct(U* place, const U& value) {
    *place = value;
  }
};

template <typename T>
using RawVector = std::vector<T, UninitialisedAllocator<T>>;

using GroupIds = std::span<const std::uint32_t>;

// For the usual widths, without the call to memmove that a plain loop becomes.
inline void copy_digest(const std::uint64_t* from, std::size_t width, std::uint64_t* to) {
  to[0] = from[0];
  if (width > 1) to[1] = from[1];
  if (width > 2) std::copy(from + 2, from + width, to + 2);
}

// Digests, each with the id of its group.
struct Records {
  explicit Records(std::size_t digest_width) : width(digest_width) {}

  std::size_t size() const { return group_ids.size(); }
  Digests digests() const { return {words.data(), size(), width}; }
  void resize(std::size_t count) {
    words.resize(count * width);
    group_ids.resize(count);
  }
  void append(Digests more, GroupIds more_ids) {
    assert(more.width == width && more_ids.size() == more.count);
    const std::size_t before = size();
    resize(before + more.count);
    std::copy_n(more.words, more.count * width, words.data() + before * width);
    std::copy(more_ids.begin(), more_ids.end(), group_ids.data() + before);
  }

  std::size_t width;
  RawVector<std::uint64_t> words;
  RawVector<std::uint32_t> group_ids;
};

// Groups records by a small integer, keeping their order. Its cost does not depend on the integers' range.
class RecordSorter {
 public:
  struct Run {
    std::uint32_t key;
    Digests digests;
    GroupIds group_ids;  // only from sort_by()
  };

  RecordSorter(std::size_t width, std::size_t key_count) : sorted_(width), cursors_(key_count) {}

  // The runs are valid until the next call, and as long as `records` is unchanged.
  std::span<const Run> sort_by_group(const Records& records) {
    return sort(records, records.group_ids, false);
  }
  std::span<const Run> sort_by(const Records& records, GroupIds keys) { return sort(records, keys, true); }

 private:
  std::span<const Run> sort(const Records& records, GroupIds keys, bool with_ids);

  Records sorted_;
  std::vector<std::uint32_t> cursors_;
  std::vector<Run> runs_;
};

}  // namespace bloomtool
