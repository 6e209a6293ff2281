#include "engine/lookup/verifier.h"

#include <algorithm>

namespace bloomtool {

void verify_all(Runtime& runtime, const OpenedFilter& filter) {
  constexpr std::size_t kPiecesATask = 32;
  if (!filter.pieces) return;
  filter.pieces->expect_to_load_all();
  const std::size_t pieces = filter.pieces->count();
  runtime.progress.begin("verifying", divide_up(pieces, kPiecesATask));
  runtime.pool.for_each(divide_up(pieces, kPiecesATask), [&](std::size_t task, unsigned /*worker*/) {
    for (std::size_t piece = task * kPiecesATask; piece < std::min(pieces, (task + 1) * kPiecesATask);
         ++piece) {
      filter.pieces->load(piece);
    }
    ++runtime.progress.done;
  });
}

void load_for_change(Runtime& runtime, OpenedFilter& filter) {
  verify_all(runtime, filter);
  if (filter.set.bits.layout->traits().only_sets_bits) return;
  filter.set.bits.make_growable();
  filter.pieces.reset();
}

void Verifier::verify_for(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests) {
  constexpr std::uint64_t kFewLookups = 100;
  CheckedPieces& pieces = *pieces_;
  // By then the lookups have loaded so much that the rest costs little more.
  if ((lookups_ += digests.count) > std::max<std::uint64_t>(kFewLookups, pieces.count() / 4)) {
    pieces.expect_to_load_all();
    // Threads that get here together share the work. Each then makes sure of the pieces that others took.
    for (std::size_t piece = next_piece_++; piece < pieces.count(); piece = next_piece_++) pieces.load(piece);
    for (std::size_t piece = 0; piece < pieces.count(); ++piece) pieces.load(piece);
    is_complete_ = true;
    return;
  }
  ByteRanges ranges;
  for (std::size_t i = 0; i < digests.count; ++i) {
    ranges.clear();
    for (const std::uint32_t group : groups) bits.layout->list_probed_bytes(bits, group, digests[i], ranges);
    for (const std::span<const std::uint8_t> range : ranges) pieces.load(range);
  }
}

}  // namespace bloomtool
