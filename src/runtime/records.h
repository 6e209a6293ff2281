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
  void construct(U* /*place*/) {}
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
  std::span<const Run> sort(const Records& records, GroupIds keys, bool with_ids) {
    assert(keys.size() == records.size() && records.width == sorted_.width);
    assert(std::all_of(keys.begin(), keys.end(), [&](std::uint32_t key) { return key < cursors_.size(); }));
    runs_.clear();
    if (cursors_.size() == 1 && !keys.empty()) runs_.push_back({0, records.digests(), records.group_ids});
    if (cursors_.size() == 1) return runs_;
    // A counting sort. Every cursor is 0 between calls, so only those that are used need touching.
    std::uint32_t* const cursors = cursors_.data();
    for (const std::uint32_t key : keys) {
      if (cursors[key]++ == 0) runs_.push_back({key, {}, {}});
    }
    sorted_.resize(records.size());
    std::uint32_t start = 0;
    for (Run& run : runs_) {
      const std::uint32_t count = std::exchange(cursors[run.key], start);
      run.digests = sorted_.digests().slice(start, count);
      if (with_ids) run.group_ids = GroupIds(sorted_.group_ids).subspan(start, count);
      start += count;
    }
    const std::size_t width = records.width;
    const std::uint64_t* const from = records.words.data();
    std::uint64_t* const to = sorted_.words.data();
    if (width == 1 && !with_ids) {
      for (std::size_t i = 0; i < keys.size(); ++i) to[cursors[keys[i]]++] = from[i];
    } else {
      for (std::size_t i = 0; i < keys.size(); ++i) {
        const std::size_t place = cursors[keys[i]]++;
        copy_digest(from + i * width, width, to + place * width);
        sorted_.group_ids[place] = records.group_ids[i];
      }
    }
    for (const Run& run : runs_) cursors[run.key] = 0;
    return runs_;
  }

  Records sorted_;
  std::vector<std::uint32_t> cursors_;
  std::vector<Run> runs_;
};

}  // namespace bloomtool
