#include "engine/join/sorted_rows.h"

#include <cassert>
#include <cstring>
#include <new>

#include "base/bits.h"
#include "engine/join/join_row.h"

namespace bloomtool {
namespace {

// A packed row starts with the size of its key and segments together, and then that of its key: in a byte
// each, or after this mark in four.
constexpr std::uint8_t kLongSizes = 0xff;
constexpr std::size_t kShortSizesBytes = 2;
constexpr std::size_t kLongSizesBytes = 9;

std::uint32_t content_size(const JoinRow& row) { return row.size - sizeof(JoinRow); }

std::uint32_t packed_size(const JoinRow& row) {
  return content_size(row) + (content_size(row) < kLongSizes ? kShortSizesBytes : kLongSizesBytes);
}

void pack_row(const JoinRow& row, char* to) {
  const std::uint32_t size = content_size(row);
  if (size < kLongSizes) {
    to[0] = static_cast<char>(size);
    to[1] = static_cast<char>(row.key_size);
  } else {
    store(to, kLongSizes);
    store(to + 1, size);
    store(to + 5, row.key_size);
  }
  std::memcpy(to + packed_size(row) - size, row.key().data(), size);
}

}  // namespace

void SortedRows::sort(std::string& rows, bool packs) {
  std::array<PackedHead, kJoinPartitions> heads{};
  count = 0;
  for_each_join_row(rows, [&](const JoinRow& row) {
    PackedHead& head = heads[row.digest >> 56];
    head.packed_bytes += packed_size(row);
    head.unpacked_bytes += row.padded_size();
    ++count;
  });
  for (std::size_t i = 0; i < kJoinPartitions; ++i)
    bounds[i + 1] =
        bounds[i] + (packs ? sizeof(PackedHead) + heads[i].packed_bytes : heads[i].unpacked_bytes);
  bytes.resize(bounds.back());
  auto cursors = bounds;
  for (std::size_t i = 0; packs && i < kJoinPartitions; ++i) {
    store(&bytes[cursors[i]], heads[i]);
    cursors[i] += sizeof(PackedHead);
  }
  for_each_join_row(rows, [&, start = bytes.data()](const JoinRow& row) {
    std::uint32_t& cursor = cursors[row.digest >> 56];
    char* const to = start + cursor;
    if (packs) {
      cursor += packed_size(row);
      pack_row(row, to);
    } else {
      cursor += row.padded_size();
      std::memcpy(to, &row, row.padded_size());
    }
  });
  unpacked_bytes = rows.size();
  is_packed = packs;
  rows.clear();
}

std::span<char> RowUnpacker::unpack(const PackedHead& head, std::string_view packed) {
  assert(hash_.width() == 1 && packed.size() == head.packed_bytes);
  rows_.resize(head.unpacked_bytes);
  keys_.clear();
  char* to = rows_.data();
  for (const char* from = packed.data(); from < packed.data() + packed.size();) {
    const bool is_long = load<std::uint8_t>(from) == kLongSizes;
    const std::uint32_t size = is_long ? load<std::uint32_t>(from + 1) : load<std::uint8_t>(from);
    const std::uint32_t key_size = is_long ? load<std::uint32_t>(from + 5) : load<std::uint8_t>(from + 1);
    from += is_long ? kLongSizesBytes : kShortSizesBytes;
    const JoinRow& row =
        *new (to) JoinRow{0, nullptr, static_cast<std::uint32_t>(sizeof(JoinRow) + size), key_size};
    std::memcpy(to + sizeof row, from, size);
    keys_.emplace_back(from, key_size);
    to += row.padded_size();
    from += size;
  }
  assert(to == rows_.data() + rows_.size());
  digests_.resize(keys_.size());
  hash_.digest(keys_, digests_.data());
  const std::uint64_t* digest = digests_.data();
  for_each_join_row(rows_, [&](JoinRow& row) { row.digest = *digest++; });
  return rows_;
}

}  // namespace bloomtool
