#include "engine/join/row_log.h"

#include <cassert>
#include <numeric>

namespace bloomtool {
namespace {

constexpr std::size_t kLogSlabBytes = 8 * kMiB;
constexpr std::uint64_t kTableBytesPerRow = 24;

}  // namespace

void SortedRows::sort(std::string& rows) {
  bounds.fill(0);
  count = 0;
  for_each_join_row(rows, [&](const JoinRow& row) {
    bounds[(row.digest >> 56) + 1] += row.size;
    ++count;
  });
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  bytes.resize(rows.size());
  auto cursors = bounds;
  for_each_join_row(rows, [&](const JoinRow& row) {
    std::uint32_t& cursor = cursors[row.digest >> 56];
    std::memcpy(bytes.data() + cursor, &row, row.size);
    cursor += row.size;
  });
  rows.clear();
}

void RowLog::append(const SortedRows& rows) {
  if (rows.count == 0) return;
  rows_ += rows.count;
  charged_ += rows.bytes.size() + rows.count * kTableBytesPerRow;
  if (charged_ > budget_) {
    batches_.push_back({nullptr, spill_.reserve(rows.bytes.size()), rows.bounds});
    spill_.file().write_at(rows.bytes, batches_.back().offset);
    return;
  }
  if (room_.size() < rows.bytes.size()) {
    const Pages& slab = slabs_.emplace_back(Pages::dense(std::max(kLogSlabBytes, rows.bytes.size())));
    room_ = {slab.chars(), slab.size()};
  }
  batches_.push_back({room_.data(), 0, rows.bounds});
  room_ = room_.subspan(rows.bytes.copy(room_.data(), rows.bytes.size()));
}

std::span<char> RowLog::read(std::size_t batch, std::size_t partition, std::string& scratch) const {
  assert(batch < batches_.size() && partition < kJoinPartitions);
  const Batch& stored = batches_[batch];
  const std::size_t size = stored.bounds[partition + 1] - stored.bounds[partition];
  if (stored.memory != nullptr) return {stored.memory + stored.bounds[partition], size};
  scratch.resize(size);
  spill_.file().read_at(scratch.data(), size, stored.offset + stored.bounds[partition]);
  return scratch;
}

}  // namespace bloomtool
