#include "layout/fuse/fuse_solver.h"

#include <algorithm>
#include <cassert>

namespace bloomtool {

namespace {

constexpr unsigned kCountBits = 12;
constexpr std::uint32_t kCountMask = (1U << kCountBits) - 1;
static_assert(kMaxSolvedKeys <= std::size_t{1} << (32 - kCountBits));
constexpr std::size_t kLookAhead = 16;

std::uint32_t share_of(std::size_t key) { return static_cast<std::uint32_t>(key << kCountBits) | 1; }

}  // namespace

SolvedShard FuseSolver::solve(Digests digests, std::span<const std::uint32_t> values,
                              std::uint64_t cell_format) {
  constexpr unsigned kMaxAttempts = 100;
  const auto cell_bits = static_cast<unsigned>(cell_format);
  assert(cell_bits >= 1 && cell_bits <= kWidestCell);
  assert(values.empty() || values.size() == digests.count);
  FuseShard shard = FuseShard::sized_for(digests.count);
  if (digests.count == 0) return {};
  for (; shard.attempt < kMaxAttempts && digests.count <= kMaxSolvedKeys; ++shard.attempt) {
    // At some sizes the fitted constants leave too little room for any seed, so retries also grow the table.
    if (shard.attempt >= 2) shard.segments += 1 + shard.segments / 200;
    reserve(digests.count, shard.cells());
    if (count_users(shard, digests, values) && peel(shard) == digests.count)
      return {shard.packed(), assign(shard, cell_bits)};
  }
  give_up(digests.count);
}

void FuseSolver::reserve(std::size_t keys, std::size_t cells) {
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
bool FuseSolver::count_users(const FuseShard& given, Digests digests, std::span<const std::uint32_t> values) {
  const FuseShard shard = given;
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
// content at the time; a cell joins it at most once. The indexes of the keys, in the order removed, overwrite
// its front.
std::size_t FuseSolver::peel(const FuseShard& given) {
  const FuseShard shard = given;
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
std::vector<std::uint8_t> FuseSolver::assign(const FuseShard& given, unsigned cell_bits) {
  const FuseShard shard = given;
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

}  // namespace bloomtool
