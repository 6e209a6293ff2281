#include "engine/join/row_log.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {
namespace {

constexpr std::size_t kLogSlabBytes = 8 * kMiB;
constexpr std::uint64_t kTableBytesPerRow = 24;
// Of one read or write: it stays in the cache, and the call's own cost is small beside it.
constexpr std::size_t kTransferBytes = 256 * kKiB;

}  // namespace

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
  if (room_.size() < rows.bytes.size()) {
    const Pages& slab = slabs_.emplace_back(Pages::dense(std::max(kLogSlabBytes, rows.bytes.size())));
    room_ = {slab.chars(), slab.size()};
  }
  held_.push_back({room_.data(), rows.bounds});
  room_ = room_.subspan(rows.bytes.copy(room_.data(), rows.bytes.size()));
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
  const auto head = load<PackedHead>(take(sizeof(PackedHead)).data());
  return unpacker_.unpack(head, take(head.packed_bytes));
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
