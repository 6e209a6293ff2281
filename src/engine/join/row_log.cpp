#include "engine/join/row_log.h"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <new>
#include <utility>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {
namespace {

// The sizes of the rows that follow.
struct PackedHead {
  std::uint32_t packed_bytes = 0;
  std::uint32_t unpacked_bytes = 0;
};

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

constexpr std::size_t kLogSlabBytes = 8 * kMiB;
constexpr std::uint64_t kTableBytesPerRow = 24;
// Of one read or write: it stays in the cache, and the call's own cost is small beside it.
constexpr std::size_t kTransferBytes = 256 * kKiB;

}  // namespace

void RowLog::prepare(std::string& rows, SortedRows& sorted) const {
  const bool packs = sorted.is_packed = has_spilled_;
  auto& bounds = sorted.bounds;
  std::array<PackedHead, kJoinPartitions> heads{};
  sorted.count = 0;
  for_each_join_row(rows, [&](const JoinRow& row) {
    PackedHead& head = heads[row.digest >> 56];
    head.packed_bytes += packed_size(row);
    head.unpacked_bytes += row.padded_size();
    ++sorted.count;
  });
  for (std::size_t i = 0; i < kJoinPartitions; ++i)
    bounds[i + 1] =
        bounds[i] + (packs ? sizeof(PackedHead) + heads[i].packed_bytes : heads[i].unpacked_bytes);
  sorted.bytes.resize(bounds.back());
  auto cursors = bounds;
  for (std::size_t i = 0; packs && i < kJoinPartitions; ++i) {
    store(&sorted.bytes[cursors[i]], heads[i]);
    cursors[i] += sizeof(PackedHead);
  }
  for_each_join_row(rows, [&, start = sorted.bytes.data()](const JoinRow& row) {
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
  sorted.unpacked_bytes = rows.size();
  rows.clear();
}

// Hashing a key again costs less than writing and reading its digest.
std::span<char> RowLog::Reader::unpack_next() {
  assert(log_.hash_.width() == 1);
  const auto head = load<PackedHead>(take(sizeof(PackedHead)).data());
  const std::string_view packed = take(head.packed_bytes);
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
  log_.hash_.digest(keys_, digests_.data());
  const std::uint64_t* digest = digests_.data();
  for_each_join_row(rows_, [&](JoinRow& row) { row.digest = *digest++; });
  return rows_;
}

void RowLog::append(SortedRows& rows) {
  if (rows.count == 0) return;
  ++batches_;
  rows_ += rows.count;
  charged_ += rows.unpacked_bytes + rows.count * kTableBytesPerRow;
  if (charged_ <= budget_) return hold(rows);
  has_spilled_ = true;
  if (!rows.is_packed) {
    std::string unpacked = std::exchange(rows.bytes, {});
    prepare(unpacked, rows);
  }
  unwritten_batches_.push_back({unwritten_.size(), rows.bounds});
  // Untouched pages cost nothing, and growth would copy.
  unwritten_.reserve(run_bytes_ + 4 * kMiB);
  unwritten_ += rows.bytes;
  if (unwritten_.size() >= run_bytes_) write_run();
}

void RowLog::finish() {
  if (!unwritten_.empty()) write_run();
  std::string().swap(unwritten_);
  std::string().swap(gathered_);
}

void RowLog::hold(const SortedRows& rows) {
  assert(!rows.is_packed);
  if (slab_rest_.size() < rows.bytes.size()) {
    const Pages& slab = slabs_.emplace_back(Pages::dense(std::max(kLogSlabBytes, rows.bytes.size())));
    slab_rest_ = {slab.chars(), slab.size()};
  }
  held_.push_back({slab_rest_.data(), rows.bounds});
  slab_rest_ = slab_rest_.subspan(rows.bytes.copy(slab_rest_.data(), rows.bytes.size()));
}

void RowLog::write_run() {
  std::uint64_t offset = spill_.reserve(unwritten_.size());
  const auto write = [&](std::string_view bytes) {
    spill_.file().write_at(bytes, offset);
    offset += bytes.size();
  };
  Run& run = runs_.emplace_back();
  for (std::size_t partition = 0; partition < kJoinPartitions; ++partition) {
    run[partition] = offset + gathered_.size();
    for (const auto& [start, bounds] : unwritten_batches_) {
      const std::string_view rows(&unwritten_[start + bounds[partition]],
                                  bounds[partition + 1] - bounds[partition]);
      if (gathered_.size() + rows.size() > kTransferBytes) {
        write(gathered_);
        gathered_.clear();
      }
      if (rows.size() > kTransferBytes) {
        write(rows);
      } else {
        gathered_ += rows;
      }
    }
  }
  write(gathered_);
  run.back() = offset;
  gathered_.clear();
  unwritten_.clear();
  unwritten_batches_.clear();
}

std::span<char> RowLog::Reader::next() {
  assert(!is_at_end() && log_.unwritten_.empty());
  if (const std::size_t batch = batch_++; batch < log_.held_.size()) {
    const auto& [start, bounds] = log_.held_[batch];
    return {start + bounds[partition_], start + bounds[partition_ + 1]};
  }
  if (offset_ == end_) {
    const Run& run = log_.runs_[next_run_++];
    offset_ = window_end_ = run[partition_];
    end_ = run[partition_ + 1];
  }
  return unpack_next();
}

std::string_view RowLog::Reader::take(std::size_t size) {
  assert(size <= end_ - offset_);
  if (offset_ + size > window_end_) {
    window_.resize(std::min<std::uint64_t>(std::max(size, kTransferBytes), end_ - offset_));
    const File& file = log_.spill_.file();
    if (file.read_at(window_.data(), window_.size(), offset_) < window_.size())
      fail(Fault::system, {"{} became shorter while it was being read", file.name()});
    window_end_ = offset_ + window_.size();
  }
  const char* const start = window_.data() + window_.size() - (window_end_ - offset_);
  offset_ += size;
  return {start, size};
}

}  // namespace bloomtool
