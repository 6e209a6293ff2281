#include "layout/fuse/fuse_table.h"

#include <algorithm>
#include <cmath>

#include "base/error.h"

namespace bloomtool {
namespace {

constexpr unsigned kMaxSegmentShift = 12;

}  // namespace

// The constants are the paper's, fitted for four probes.
FuseShard FuseShard::sized_for(std::uint64_t keys) {
  if (keys == 0) return {};
  const auto count = static_cast<double>(keys);
  const double log_keys = std::log(std::max(count, 2.0));
  const auto shift = static_cast<std::uint8_t>(
      std::clamp(std::floor(log_keys / std::log(2.91) - 0.5), 2.0, 1.0 * kMaxSegmentShift));
  const double cells = count * std::max(1.075, 0.77 + 0.305 * std::log(600'000.0) / log_keys);
  const double all_segments = std::ceil(cells / (1U << shift));
  return {static_cast<std::uint32_t>(std::max(1.0, all_segments - (kFuseProbes - 1))), shift, 0};
}

std::uint64_t fuse_bits(std::uint64_t keys, unsigned cell_bits) {
  const unsigned shift = shard_shift_for(keys);
  return (8 * FuseShard::sized_for(keys >> shift).bytes(cell_bits)) << shift;
}

unsigned fuse_cell_bits(double p, std::uint64_t values) {
  const double bits = std::max(std::ceil(-std::log2(p)), static_cast<double>(std::bit_width(values)));
  if (bits > kWidestCell) {
    fail(Fault::unsupported,
         {"p = {} needs fingerprints of {} bits, and the static layouts have at most {} (p = 2.4e-10)", p,
          bits, kWidestCell},
         {"use {}", setting::kLayout("classic")});
  }
  return std::max(1U, static_cast<unsigned>(bits));
}

bool FuseTable::is_valid() const {
  if (!shards_.lists_its_shards() || shards_.cell_format() < 1 || shards_.cell_format() > kWidestCell)
    return false;
  for (std::size_t index = 0; index < shards_.shards(); ++index) {
    const FuseShard shard = FuseShard::unpack(shards_.description(index));
    if (shard.segment_shift > kMaxSegmentShift || shard.cells() > UINT32_MAX) return false;
  }
  return shards_.is_filled_by(
      [&](std::uint64_t description) { return FuseShard::unpack(description).bytes(cell_bits()); });
}

inline bool FuseTable::locate(const std::uint64_t* digest, std::size_t width, Location& location) const {
  const auto [description, bytes] = shards_.shard_of(*digest);
  const FuseShard shard = FuseShard::unpack(description);
  if (shard.segments == 0) return false;
  const auto cells = shard.cells_of(shard.hash_of(digest, width));
  for (std::size_t i = 0; i < kFuseProbes; ++i) {
    const std::uint64_t bit = std::uint64_t{cells[i]} * cell_bits();
    location.bytes[i] = bytes + bit / 8;
    location.shifts[i] = static_cast<std::uint8_t>(bit % 8);
  }
  return true;
}

void FuseTable::look_up(Digests digests, std::uint64_t* values) const {
  const std::uint64_t mask = (std::uint64_t{1} << cell_bits()) - 1;
  for (std::size_t i = 0; i < digests.count; ++i) {
    Location location;
    if (!locate(digests[i], digests.width, location)) {
      values[i] = kNoValue;
      continue;
    }
    std::uint64_t sum = static_fingerprint(digests[i], digests.width);
    for (std::size_t probe = 0; probe < kFuseProbes; ++probe) {
      sum ^= load<std::uint64_t>(location.bytes[probe]) >> location.shifts[probe];
    }
    values[i] = sum & mask;
  }
}

void FuseTable::list_probed_bytes(Digests one, ByteRanges& ranges) const {
  Location location;
  if (!locate(one[0], one.width, location)) return;
  for (const std::uint8_t* bytes : location.bytes) ranges.emplace_back(bytes, 8);
}

}  // namespace bloomtool
