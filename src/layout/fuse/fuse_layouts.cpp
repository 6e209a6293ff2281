// `fuse` has a table for each group, holding zeros. `map` has one table, holding group numbers.

#include <algorithm>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

#include "base/error.h"
#include "filter/sizing.h"
#include "layout/fuse/fuse_table.h"
#include "layout/static/static_layout.h"
#include "os/pages.h"

namespace bloomtool {
namespace {

constexpr unsigned kMaxSegmentShift = 12;

constexpr unsigned kCountBits = 12;
constexpr std::uint32_t kCountMask = (1U << kCountBits) - 1;
static_assert(kMaxSolvedKeys <= std::size_t{1} << (32 - kCountBits));
constexpr std::size_t kLookAhead = 16;

std::uint32_t share_of(std::size_t key) { return static_cast<std::uint32_t>(key << kCountBits) | 1; }

// Solves by peeling. Each step takes the shard by value, so that writes to the cells cannot alias it.
class FuseSolver : public ShardSolver {
 public:
  SolvedShard solve(Digests digests, std::span<const std::uint32_t> values,
                    std::uint64_t cell_format) override {
    constexpr unsigned kMaxAttempts = 100;
    const auto cell_bits = static_cast<unsigned>(cell_format);
    assert(cell_bits >= 1 && cell_bits <= kWidestCell);
    assert(values.empty() || values.size() == digests.count);
    FuseShard shard = FuseShard::sized_for(digests.count);
    if (digests.count == 0) return {};
    for (; shard.attempt < kMaxAttempts && digests.count <= kMaxSolvedKeys; ++shard.attempt) {
      // At some sizes the fitted constants leave too few cells for any seed, so retries also grow the table.
      if (shard.attempt >= 2) shard.segments += 1 + shard.segments / 200;
      reserve(digests.count, shard.cells());
      if (count_users(shard, digests, values) && peel(shard) == digests.count)
        return {shard.packed(), assign(shard, cell_bits)};
    }
    give_up(digests.count);
  }

 private:
  struct Key {
    std::uint64_t hash;
    std::uint32_t target;  // what its cells must xor to
    std::uint32_t own_cell;
  };

  void reserve(std::size_t keys, std::size_t cells) {
    const std::size_t queued = cells + kLookAhead + 1;
    const std::size_t bytes = sizeof(Key) * keys + 8 * queued + 4 * cells;
    if (memory_.size() < bytes) {
      memory_ = {};
      memory_ = Pages::dense(bytes);
    }
    keys_ = {reinterpret_cast<Key*>(memory_.data()), keys};
    queue_ = {reinterpret_cast<std::uint64_t*>(keys_.data() + keys), queued};
    cells_ = {reinterpret_cast<std::uint32_t*>(queue_.data() + queued), cells};
  }

  // False if a cell has more users than it can count, which only keys made for the purpose could cause.
  bool count_users(FuseShard shard, Digests digests, std::span<const std::uint32_t> values) {
    std::fill(cells_.begin(), cells_.end(), 0);
    std::uint32_t* const cells = cells_.data();
    for (std::size_t i = 0; i < digests.count; ++i) {
      const std::uint64_t hash = shard.hash_of(digests[i], digests.width);
      keys_[i] = {hash, static_fingerprint(digests[i], digests.width) ^ (values.empty() ? 0 : values[i]), 0};
      for (const std::uint32_t index : shard.cells_of(hash)) cells[index] += share_of(i);
    }
    std::uint64_t uses = 0;
    for (const std::uint32_t cell : cells_) uses += cell & kCountMask;
    return uses == kFuseProbes * digests.count;
  }

  // Removes keys that have a cell to themselves until none has. The queue holds such cells, each with its
  // content at the time; a cell joins it at most once. The indexes of the keys, in the order removed,
  // overwrite its front.
  std::size_t peel(FuseShard shard) {
    std::uint32_t* const cells = cells_.data();
    std::uint64_t* const queue = queue_.data();
    Key* const keys = keys_.data();
    std::size_t queued = 0;
    const auto offer = [&](std::uint32_t index, std::uint32_t content) {
      queue[queued] = std::uint64_t{content} << 32 | index;
      queued += static_cast<std::size_t>((content & kCountMask) == 1);
    };
    for (std::uint32_t index = 0; index < cells_.size(); ++index) offer(index, cells[index]);
    std::size_t peeled = 0;
    for (std::size_t next = 0; next < queued; ++next) {
      if (next + kLookAhead < queued)
        __builtin_prefetch(keys + (queue[next + kLookAhead] >> (32 + kCountBits)));
      const auto own = static_cast<std::uint32_t>(queue[next]);
      const std::size_t key = queue[next] >> (32 + kCountBits);
      if (cells[own] == 0) continue;
      keys[key].own_cell = own;
      queue[peeled++] = key;
      for (const std::uint32_t index : shard.cells_of(keys[key].hash))
        offer(index, cells[index] -= share_of(key));
    }
    return peeled;
  }

  // Peeling has left every cell zero. In reverse order, each key sets its own cell to what the others leave.
  std::vector<std::uint8_t> assign(FuseShard shard, unsigned cell_bits) {
    std::uint32_t* const cells = cells_.data();
    for (std::size_t i = keys_.size(); i-- > 0;) {
      if (i >= kLookAhead) __builtin_prefetch(&keys_[queue_[i - kLookAhead]]);
      const Key key = keys_[queue_[i]];
      std::uint32_t value = key.target;
      for (const std::uint32_t index : shard.cells_of(key.hash)) value ^= cells[index];
      cells[key.own_cell] = value;
    }
    std::vector<std::uint8_t> bytes(shard.bytes(cell_bits));
    const std::uint64_t mask = (std::uint64_t{1} << cell_bits) - 1;
    std::uint8_t* out = bytes.data();
    std::uint64_t pending = 0;
    unsigned pending_bits = 0;
    for (const std::uint32_t value : cells_) {
      pending |= (value & mask) << pending_bits;
      pending_bits += cell_bits;
      store(out, pending);
      out += pending_bits / 8;
      pending >>= pending_bits & ~7U;
      pending_bits %= 8;
    }
    return bytes;
  }

  Pages memory_;
  std::span<Key> keys_;
  // While peeling, the number of keys that use a cell and the sum of their indexes: when one is left, that is
  // its index. Four bytes a cell keep a shard within the L2 cache. Afterwards, the solution.
  std::span<std::uint32_t> cells_;
  std::span<std::uint64_t> queue_;
};

// Calls visit(its first byte, its first bit there) for each of a digest's cells. False if the shard is empty.
[[gnu::always_inline]] inline bool for_each_cell(const ShardedTable& table, const std::uint64_t* digest,
                                                 std::size_t width, auto visit) {
  const auto [description, bytes] = table.shard_of(*digest);
  const FuseShard shard = FuseShard::unpack(description);
  if (shard.segments == 0) return false;
  for (const std::uint32_t cell : shard.cells_of(shard.hash_of(digest, width))) {
    const std::uint64_t bit = cell * table.cell_format();
    visit(bytes + bit / 8, bit % 8);
  }
  return true;
}

// Calls visit(index, value) for each digest.
template <typename Visit>
void for_each_value(const Group& table, Digests digests, Visit visit) {
  std::array<std::uint64_t, 256> values;
  for (std::size_t start = 0; start < digests.count; start += values.size()) {
    const Digests batch = digests.slice(start, std::min(values.size(), digests.count - start));
    look_up_in_fuse(table, batch, values.data());
    for (std::size_t i = 0; i < batch.count; ++i) visit(static_cast<std::uint32_t>(start + i), values[i]);
  }
}

// The narrowest cell that gives a stranger a chance of at most p, and can tell `values` values from absence.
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

class FuseLayout : public StaticLayout {
 public:
  using StaticLayout::StaticLayout;

  std::uint32_t probes() const final { return kFuseProbes; }
  std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                            std::size_t groups) const final {
    const std::size_t values = shares_table() ? groups : 0;
    if (const std::optional<double> p = sizing.group_rate(groups)) return fuse_cell_bits(*p, values);
    const std::uint64_t granted =
        sizing.group_bits(keys, all_keys) * (sizing.bits && values > 0 ? groups : 1);
    unsigned bits = kWidestCell;
    while (bits > fuse_cell_bits(0.5, values) && fuse_bits(keys, bits) > granted) --bits;
    return bits;
  }
  GroupEstimate estimate_table(std::uint64_t keys, std::uint64_t cell_bits) const final {
    // A shared table's digests have 128 bits, and do not collide.
    return {{fuse_bits(keys, static_cast<unsigned>(cell_bits)), kFuseProbes},
            std::ldexp(1, -static_cast<int>(cell_bits)) + (shares_table() ? 0 : digest_collision_rate(keys))};
  }
  bool is_valid_shard(std::uint64_t description, std::uint64_t cell_bits) const final {
    const FuseShard shard = FuseShard::unpack(description);
    return cell_bits >= 1 && cell_bits <= kWidestCell && shard.segment_shift <= kMaxSegmentShift &&
           shard.cells() <= UINT32_MAX;
  }
  std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t cell_bits) const final {
    return FuseShard::unpack(description).bytes(static_cast<unsigned>(cell_bits));
  }
  std::unique_ptr<ShardSolver> solver() const final { return std::make_unique<FuseSolver>(); }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const final {
    const std::uint64_t wanted = shares_table() ? group : 0;
    std::size_t found = 0;
    for_each_value(table_of(filter, group), digests, [&](std::uint32_t index, std::uint64_t value) {
      hits[found] = index;
      found += static_cast<std::size_t>(value == wanted);
    });
    return found;
  }
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const final {
    for_each_cell(ShardedTable(table_of(filter, group)), digest, filter.hash->width(),
                  [&](const std::uint8_t* byte, std::uint64_t /*bit*/) { ranges.emplace_back(byte, 8); });
  }
  GroupStats stats(const FilterBits& filter, std::size_t group) const final {
    const Group& table = table_of(filter, group);
    const double rate = std::ldexp(1, -static_cast<int>(cell_format_of(table)));
    return {std::nullopt, static_cast<double>(filter.groups[group].keys.value_or(0)),
            table.data.empty() ? 0 : rate};
  }

 private:
  const Group& table_of(const FilterBits& filter, std::size_t group) const {
    return shares_table() ? filter.table : filter.groups[group];
  }
};

class MapLayout : public FuseLayout {
 public:
  // Two keys with one digest would have to share a group, so the digest is wide.
  constexpr MapLayout() : FuseLayout("map", {.own_hash = kWideHash}) {}
  bool shares_table() const override { return true; }

  bool is_valid(const FilterBits& filter) const override {
    return FuseLayout::is_valid(filter) && (filter.groups.size() >> cell_format_of(filter.table)) == 0;
  }
  void find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
               std::vector<Hit>& hits) const override {
    const bool all = groups.size() == filter.groups.size();
    for_each_value(filter.table, digests, [&](std::uint32_t index, std::uint64_t value) {
      if (value < filter.groups.size() && (all || std::binary_search(groups.begin(), groups.end(), value))) {
        hits.push_back({index, static_cast<std::uint32_t>(value)});
      }
    });
  }
};

const FuseLayout kFuse("fuse");
const MapLayout kMap;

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

void look_up_in_fuse(const Group& table, Digests digests, std::uint64_t* values) {
  const ShardedTable shards(table);
  const std::uint64_t mask = (std::uint64_t{1} << shards.cell_format()) - 1;
  for (std::size_t i = 0; i < digests.count; ++i) {
    std::uint64_t sum = static_fingerprint(digests[i], digests.width);
    const auto add = [&](const std::uint8_t* byte, std::uint64_t bit) {
      sum ^= load<std::uint64_t>(byte) >> bit;
    };
    values[i] = for_each_cell(shards, digests[i], digests.width, add) ? sum & mask : UINT64_MAX;
  }
}

const Layout& kFuseLayout = kFuse;
const Layout& kMapLayout = kMap;

}  // namespace bloomtool
