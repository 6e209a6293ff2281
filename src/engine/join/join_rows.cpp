#include "engine/join/join_rows.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <utility>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

// Appends what write() appends, with its length before it.
template <typename Write>
void append_counted(std::string& out, Write write) {
  const std::size_t start = out.size();
  out.append(4, '\0');
  write();
  store(out.data() + start, static_cast<std::uint32_t>(out.size() - start - 4));
}

std::string_view take_counted(const char*& at) {
  const std::string_view value(at + 4, load<std::uint32_t>(at));
  at = value.data() + value.size();
  return value;
}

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

void append_join_row(const JoinPlan& plan, Side side, const RowBatch& rows, std::size_t row,
                     std::string_view key, std::uint64_t digest, std::string& out) {
  const std::size_t start = out.size();
  out.append(sizeof(JoinRow), '\0').append(key);
  if (plan.segments.empty() && side == Side::left) append_counted(out, [&] { out += rows.raw(row); });
  for (const Segment& segment : plan.segments) {
    if (segment.side != side) continue;
    append_counted(out, [&] {
      for (const std::size_t field : segment.fields) {
        append_field(out, rows.field(row, field), plan.dialect);
        out += plan.dialect.delimiter;
      }
      out.pop_back();
    });
  }
  const std::size_t size = out.size() - start;
  out.resize(round_up(out.size(), 8));
  if (out.size() - start > UINT32_MAX) fail(Fault::limit, "a row of the result would be longer than 4 GiB");
  store(out.data() + start,
        JoinRow{digest, nullptr, static_cast<std::uint32_t>(size), static_cast<std::uint32_t>(key.size())});
}

void append_result(const JoinPlan& plan, const JoinRow& left, const JoinRow* right, std::string& out) {
  const char* from_left = left.segments();
  if (plan.segments.empty()) {
    out += take_counted(from_left);
    return;
  }
  const char* from_right = right != nullptr ? right->segments() : nullptr;
  for (const Segment& segment : plan.segments) {
    out += segment.side == Side::left ? take_counted(from_left)
           : right != nullptr         ? take_counted(from_right)
                                      : std::string_view(segment.if_unmatched);
    out += plan.dialect.delimiter;
  }
  out.pop_back();
  out += plan.dialect.line_end();
}

RowIndex::RowIndex(std::span<JoinRow* const> rows, const JoinPlan& plan)
    : slots_(std::bit_ceil(rows.size() * 3 / 2 + 1)) {
  constexpr std::ptrdiff_t kAhead = 16;
  for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
    if (rows.rend() - row > kAhead) prefetch_slot(row[kAhead]->digest);
    (*row)->next = std::exchange(slots_[slot_of((*row)->digest, (*row)->key())], *row);
    if (plan.unique && (*row)->next != nullptr) refuse_repeated_key(*plan.right, (*row)->key());
  }
}

void refuse_repeated_key(const TableSource& table, std::string_view key) {
  fail(Fault::input, {"{} repeats the key {}, which {} forbids",
                      printable(table.data().request().inputs[0].path), excerpt(key), setting::kUnique});
}

void claim_unique_partner(const JoinPlan& plan, JoinRow& right) {
  if (std::atomic_ref(right.next).exchange(&right) != nullptr) refuse_repeated_key(*plan.left, right.key());
}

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
  std::string gathered;
  const auto write = [&] {
    spill_.file().write_at(gathered, offset);
    offset += gathered.size();
    gathered.clear();
  };
  Run& run = runs_.emplace_back();
  for (std::size_t partition = 0; partition < kJoinPartitions; ++partition) {
    run[partition] = offset + gathered.size();
    for (const auto& [start, bounds] : unwritten_batches_) {
      gathered.append(unwritten_, start + bounds[partition], bounds[partition + 1] - bounds[partition]);
      if (gathered.size() >= kTransferBytes) write();
    }
  }
  write();
  run.back() = offset;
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
  // Hashing a key again costs less than writing and reading its digest.
  assert(log_.hash_.width() == 1);
  digests_.resize(keys_.size());
  log_.hash_.digest(keys_, digests_.data());
  const std::uint64_t* digest = digests_.data();
  for_each_join_row(rows_, [&](JoinRow& row) { row.digest = *digest++; });
  return rows_;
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
