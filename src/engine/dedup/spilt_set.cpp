#include "engine/dedup/spilt_set.h"

#include <lz4.h>

#include <algorithm>
#include <array>
#include <bit>

#include "layout/counted_layout.h"
#include "layout/exact/digest_set.h"

namespace bloomtool {
namespace {

constexpr unsigned kPartitionBits = 9;
constexpr std::size_t kPartitions = std::size_t{1} << kPartitionBits;
constexpr std::uint64_t kExtentBytes = 64 * kKiB;
constexpr std::uint64_t kPieceRecords = 4 * kKiB;
// Rows wait this long for each key that their round will have to read. That is many times what the reading
// takes, so a steady input has its rounds at sizes that multiply, and the total cost is linear.
constexpr std::chrono::nanoseconds kWaitAKey{200};

void read_exactly(const File& file, void* to, std::size_t size, std::uint64_t offset) {
  if (file.read_at(to, size, offset) < size) fail(Fault::system, {"{} is cut short", file.name()});
}

// Rows go to the disk in pieces, each compressed and with its size before it. Both calls move `offset` on.
constexpr int kRowPieceBytes = 64 * kKiB;
using PackedPiece = std::array<char, sizeof(int) + LZ4_COMPRESSBOUND(kRowPieceBytes)>;

void write_packed(File& file, std::string_view bytes, std::uint64_t& offset) {
  for (std::size_t at = 0; at < bytes.size(); at += kRowPieceBytes) {
    PackedPiece packed;
    const auto plain_size = static_cast<int>(bytes.substr(at, kRowPieceBytes).size());
    const int size =
        LZ4_compress_fast(&bytes[at], &packed[sizeof(int)], plain_size, packed.size() - sizeof(int), 16);
    store(packed.data(), size);
    file.write_at({packed.data(), sizeof size + size}, offset);
    offset += sizeof size + size;
  }
}

void read_packed(const File& file, std::span<char> bytes, std::uint64_t& offset) {
  for (std::size_t at = 0; at < bytes.size(); at += kRowPieceBytes) {
    PackedPiece packed;
    int size = 0;
    read_exactly(file, &size, sizeof size, offset);
    read_exactly(file, packed.data(), std::min<std::size_t>(size, packed.size()), offset + sizeof size);
    offset += sizeof size + size;
    const auto plain_size = static_cast<int>(std::min<std::size_t>(bytes.size() - at, kRowPieceBytes));
    if (LZ4_decompress_safe(packed.data(), &bytes[at], size, plain_size) != plain_size)
      fail(Fault::system, {"{} is damaged", file.name()});
  }
}

// Of one partition.
std::uint64_t buffer_bytes(std::uint64_t budget) {
  return std::bit_floor(std::clamp<std::uint64_t>(budget / 3 / kPartitions, kKiB, 16 * kKiB));
}

template <typename Word>
std::string_view bytes_of(const Word* words, std::size_t count) {
  return {reinterpret_cast<const char*>(words), count * sizeof(Word)};
}

}  // namespace

void SpiltSet::Tape::write(SpillFile& file, std::uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    if (offset / kExtentBytes == extents_.size()) extents_.push_back(file.reserve(kExtentBytes));
    const std::string_view part = bytes.substr(0, kExtentBytes - offset % kExtentBytes);
    file.file().write_at(part, extents_[offset / kExtentBytes] + offset % kExtentBytes);
    bytes.remove_prefix(part.size());
    offset += part.size();
  }
}

void SpiltSet::Tape::read(const SpillFile& file, std::uint64_t offset, std::span<char> bytes) const {
  while (!bytes.empty()) {
    const std::size_t size = std::min(bytes.size(), kExtentBytes - offset % kExtentBytes);
    read_exactly(file.file(), bytes.data(), size, extents_[offset / kExtentBytes] + offset % kExtentBytes);
    bytes = bytes.subspan(size);
    offset += size;
  }
}

std::uint64_t SpiltSet::most_keys_in_memory(std::uint64_t budget) {
  return (budget - std::min(budget, kPartitions * buffer_bytes(budget))) / DigestSet::kMaxKeyBytes;
}

SpiltSet::SpiltSet(FilterBits& filter, std::string temp_dir, std::uint64_t budget, bool keeps_groups)
    : temp_dir_(std::move(temp_dir)),
      budget_(budget),
      width_(keeps_groups ? 3 : 2),
      buffer_records_(buffer_bytes(budget) / (8 * width_)),
      buffers_(Pages::zeroed(kPartitions * buffer_records_ * 8 * width_)),
      records_(temp_dir_),
      partitions_(kPartitions),
      verdicts_(File::scratch(temp_dir_)),
      rows_(File::scratch(temp_dir_)) {
  for (std::uint32_t group = 0; group < filter.groups.size(); ++group) {
    const DigestSet set(filter.groups[group]);
    set.for_each([&](Digests digests) {
      for (std::size_t i = 0; i < digests.count; ++i) add(digests[i], group);
    });
    judged_ += set.size();
  }
  empty_groups(filter);
  write_buffers();
  for (Partition& partition : partitions_) partition.judged = partition.written;
}

void SpiltSet::empty_groups(FilterBits& filter) {
  for (Group& group : filter.groups) DigestSetEditor(group).clear();
  filter.drop_pages = nullptr;
  filter.storage.clear();
}

// With its group mixed in, a key is another one in each group, and its copies do not crowd one partition.
inline std::uint16_t SpiltSet::add(const std::uint64_t* digest, std::uint32_t group) {
  const std::uint64_t mixed = digest[0] + group * kGoldenRatio;
  const std::size_t index = prefix_of(mixed, kPartitionBits);
  Partition& partition = partitions_[index];
  auto* const record = reinterpret_cast<std::uint64_t*>(buffers_.data()) +
                       (index * buffer_records_ + partition.buffered) * width_;
  record[width_ - 1] = group;
  record[0] = mixed;
  record[1] = digest[1];
  if (++partition.buffered == buffer_records_) write_buffer(index);
  return static_cast<std::uint16_t>(index);
}

void SpiltSet::write_buffer(std::size_t index) {
  Partition& partition = partitions_[index];
  const std::size_t record_bytes = 8 * width_;
  partition.tape.write(
      records_, partition.written * record_bytes,
      {buffers_.chars() + index * buffer_records_ * record_bytes, partition.buffered * record_bytes});
  partition.written += std::exchange(partition.buffered, 0);
}

void SpiltSet::write_buffers() {
  for (std::size_t index = 0; index < kPartitions; ++index) write_buffer(index);
  return_pages(buffers_.data(), buffers_.size());
}

void SpiltSet::hold(HeldRows& rows) {
  if (row_bytes_ == 0) first_came_ = Clock::now();
  const Digests digests = rows.records.digests();
  rows.partitions.resize(digests.count);
  for (std::size_t i = 0; i < digests.count; ++i)
    rows.partitions[i] = add(digests[i], rows.records.group_ids[i]);
  waiting_ += digests.count;
  rows.write([&](std::string_view bytes) { write_packed(rows_, bytes, row_bytes_); });
}

std::optional<Clock::time_point> SpiltSet::round_time() const {
  if (row_bytes_ == 0) return std::nullopt;
  // A round passes over the partitions in which nothing waits.
  return first_came_ + kWaitAKey * (judged_ / kPartitions * std::min<std::uint64_t>(waiting_, kPartitions));
}

void SpiltSet::read_records(const Partition& partition, std::uint64_t first, std::uint64_t end,
                            const std::function<void(std::uint64_t, RawVector<std::uint64_t>&)>& visit) {
  for (RawVector<std::uint64_t> words; first < end; first += kPieceRecords) {
    words.resize(std::min(kPieceRecords, end - first) * width_);
    partition.tape.read(records_, first * 8 * width_,
                        {reinterpret_cast<char*>(words.data()), 8 * words.size()});
    visit(first, words);
  }
}

// A partition with more keys than the memory holds is read several times, for a share of its digests each.
// The last pass knows all the verdicts, and moves the new records up to those that were judged before.
void SpiltSet::judge(Partition& partition, std::uint64_t keys, std::uint64_t first_verdict, Group& table) {
  const std::uint64_t passes = divide_up(DigestSetEditor::open_bytes(keys), budget_);
  const std::uint64_t first_waiting = partition.judged;
  RawVector<std::uint64_t> share(2 * kPieceRecords);
  RawVector<std::uint32_t> places(kPieceRecords);
  std::vector<std::uint8_t> is_new(kPieceRecords);
  std::vector<std::uint8_t> verdicts(kPieceRecords);
  DigestSetEditor set(table);
  for (std::uint64_t pass = 0; pass < passes; ++pass) {
    // A table that is half full is quicker, where there is room for it.
    const std::uint64_t capacity =
        std::min(keys + keys / 2, keys * budget_ / DigestSetEditor::open_bytes(keys));
    table.resize_data(0);
    table.resize_data(DigestSetEditor::open_bytes(capacity));
    set.open_over_zeros(capacity);
    const auto insert_share = [&](std::uint64_t /*first*/, const RawVector<std::uint64_t>& words) {
      std::size_t count = 0;
      for (std::uint32_t place = 0; place * width_ < words.size(); ++place) {
        const Uint128 scaled = Uint128{std::rotl(words[place * width_], kPartitionBits)} * passes;
        share[2 * count] = static_cast<std::uint64_t>(scaled);
        share[2 * count + 1] = words[place * width_ + 1];
        places[count] = place;
        count += static_cast<std::size_t>(scaled >> 64 == pass);
      }
      set.insert({share.data(), count, 2}, is_new.data());
      return count;
    };
    read_records(partition, 0, first_waiting, insert_share);
    read_records(partition, first_waiting, partition.written, [&](std::uint64_t first, auto& words) {
      const std::size_t size = words.size() / width_;
      const std::uint64_t offset = first_verdict + first - first_waiting;
      if (pass > 0) read_exactly(verdicts_, verdicts.data(), size, offset);
      for (std::size_t i = 0, count = insert_share(first, words); i < count; ++i)
        verdicts[places[i]] = is_new[i];
      verdicts_.write_at(bytes_of(verdicts.data(), size), offset);
      if (pass + 1 < passes) return;
      std::size_t kept = 0;
      for (std::size_t i = 0; i < size; kept += verdicts[i++])
        copy_digest(&words[i * width_], width_, &words[kept * width_]);
      if (partition.judged + kept < first + size)
        partition.tape.write(records_, partition.judged * 8 * width_, bytes_of(words.data(), kept * width_));
      partition.judged += kept;
    });
  }
  judged_ += partition.judged - first_waiting;
  partition.written = partition.judged;
}

// `starts` has the offset of each partition's first verdict.
void SpiltSet::replay(std::vector<std::uint64_t> starts, const std::function<void(HeldRows&)>& take) {
  constexpr std::size_t kVerdictsARead = kKiB;
  std::vector<std::uint8_t> verdicts(kPartitions * kVerdictsARead);
  std::vector<std::uint64_t> taken(kPartitions);
  HeldRows rows(2);
  for (std::uint64_t offset = 0; offset < row_bytes_; rows.clear()) {
    rows.read([&](void* to, std::size_t size) {
      read_packed(rows_, {static_cast<char*>(to), size}, offset);
    });
    for (std::size_t i = 0; i < rows.partitions.size(); ++i) {
      const std::size_t index = rows.partitions[i];
      std::uint8_t* const own = &verdicts[index * kVerdictsARead];
      if (taken[index] % kVerdictsARead == 0)
        verdicts_.read_at(own, kVerdictsARead, starts[index] + taken[index]);
      rows.is_new[i] = own[taken[index]++ % kVerdictsARead];
    }
    take(rows);
  }
}

void SpiltSet::run_round(const std::function<void(HeldRows&)>& take) {
  write_buffers();
  // All partitions have about as many different keys, however often some are repeated.
  const std::uint64_t least = std::ranges::min(partitions_, {}, &Partition::written).written;
  const std::uint64_t keys = least + least / 16 + 256;
  std::vector<std::uint64_t> starts{0};
  Group table;
  for (Partition& partition : partitions_) {
    const std::uint64_t start = starts.back();
    starts.push_back(start + partition.written - partition.judged);
    if (starts.back() > start) judge(partition, keys, start, table);
  }
  table = {};
  replay(std::move(starts), take);
  row_bytes_ = waiting_ = 0;
}

void SpiltSet::copy_to(FilterBits& filter) {
  empty_groups(filter);
  Records records(2);
  const auto read_all = [&](const std::function<void()>& visit) {
    for (const Partition& partition : partitions_) {
      read_records(partition, 0, partition.judged, [&](std::uint64_t /*first*/, const auto& words) {
        records.resize(words.size() / width_);
        for (std::size_t i = 0; i < records.size(); ++i) {
          records.group_ids[i] = width_ > 2 ? static_cast<std::uint32_t>(words[i * width_ + 2]) : 0;
          records.words[2 * i] = words[i * width_] - records.group_ids[i] * kGoldenRatio;
          records.words[2 * i + 1] = words[i * width_ + 1];
        }
        visit();
      });
    }
  };
  std::vector<std::uint64_t> counts(filter.groups.size());
  read_all([&] {
    for (const std::uint32_t group : records.group_ids) ++counts[group];
  });
  for (std::size_t group = 0; group < counts.size(); ++group)
    filter.groups[group].shape.bits = 8 * DigestSetEditor::open_bytes(counts[group]);
  give_paged_bits(budget_, File::scratch(temp_dir_), filter.groups, filter);
  for (std::size_t group = 0; group < counts.size(); ++group)
    DigestSetEditor(filter.groups[group]).open_over_zeros(counts[group]);
  RecordSorter sorter(2, counts.size());
  read_all([&] {
    for (const RecordSorter::Run& run : sorter.sort_by_group(records))
      DigestSetEditor(filter.groups[run.key]).insert(run.digests);
  });
}

}  // namespace bloomtool
