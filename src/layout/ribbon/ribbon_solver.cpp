#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "layout/ribbon/ribbon_shard.h"
#include "layout/static/static_layout.h"
#include "runtime/records.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

constexpr std::uint32_t kTiers = RibbonShard::kThresholds.size() - 1;
// An overload of 1/32 bumps 3% of the keys. More leaves fewer rows unused, but slows builds and lookups.
constexpr std::size_t kKeysABucket = RibbonShard::kBucketRows + RibbonShard::kBucketRows / 32;
// Fewer buckets would be overloaded so far by rounding that whole ones are bumped.
constexpr std::size_t kMinBumpingKeys = 4 * kKeysABucket;

// Solves by Gaussian elimination, which the narrow band keeps linear in the keys. Whether some equations are
// independent, and their solution with the free rows zero, do not depend on their order; so the bytes do not.
class RibbonSolver : public ShardSolver {
 public:
  // REQUIRES: the digests have one word, and any values are zero.
  SolvedShard solve(Digests digests, [[maybe_unused]] std::span<const std::uint32_t> values,
                    std::uint64_t cell_format) override {
    assert(digests.width == 1 && std::ranges::count(values, 0U) == std::ssize(values));
    if (digests.count == 0) return {};
    if (digests.count > kMaxSolvedKeys) give_up(digests.count);
    shard_ = {};
    bytes_.clear();
    coefficients_.clear();
    fingerprints_.clear();
    // So that the later layers do not make the vectors double.
    coefficients_.reserve(digests.count + digests.count / 32);
    fingerprints_.reserve(coefficients_.capacity());

    Words waiting{digests.words, digests.count};
    for (unsigned layer = 0; layer < RibbonShard::kLastLayer; ++layer)
      waiting = fill_bumping_layer(layer, waiting);
    if (!fill_last_layer(waiting)) give_up(digests.count);

    const RibbonCells cells = RibbonCells::unpack(cell_format);
    const std::vector<double> shares = shard_.running_shares(bytes_.data());
    shard_.narrow_blocks = static_cast<std::uint32_t>(
        std::upper_bound(shares.begin(), shares.end() - 1, cells.narrow_share()) - shares.begin());
    write_solution(cells.columns);
    assert(shard_.is_valid());
    return {shard_.packed(), std::exchange(bytes_, {})};
  }

 private:
  // Returns the digests that it bumps. A bucket's first rows are crowded by the bucket before, so its tiers
  // go in from the last, and the first that does not fit sets the threshold.
  Words fill_bumping_layer(unsigned layer, Words digests) {
    const auto buckets =
        static_cast<std::uint32_t>(digests.size() < kMinBumpingKeys ? 0 : digests.size() / kKeysABucket);
    const std::uint32_t first_bucket = shard_.first_block(layer) / RibbonShard::kBucketBlocks;
    std::fill(shard_.ends.begin() + layer, shard_.ends.end(),
              (first_bucket + buckets) * RibbonShard::kBucketBlocks);
    if (buckets == 0) return digests;
    extend_to(shard_.ends[layer] + 1);
    bytes_.resize(shard_.threshold_bytes());
    sort_into_tiers(layer, digests);
    bumped_.clear();  // only now, since `digests` may be these
    for (std::uint32_t i = 0; i < buckets; ++i) {
      const auto edge = [&](std::uint32_t tier) { return by_tier_.data() + tier_edges_[i * kTiers + tier]; };
      std::uint32_t left_out = kTiers;
      while (left_out > 0 && add_all_or_none(layer, {edge(left_out - 1), edge(left_out)})) --left_out;
      bumped_.insert(bumped_.end(), edge(0), edge(left_out));
      const std::uint32_t bucket = first_bucket + i;
      bytes_[RibbonShard::threshold_byte(bucket)] |= left_out << RibbonShard::threshold_shift(bucket);
    }
    return bumped_;
  }

  // It starts with no rows to spare, and grows until the equations are independent.
  bool fill_last_layer(Words digests) {
    constexpr unsigned kMaxAttempts = 20;
    const std::uint32_t first = shard_.first_block(RibbonShard::kLastLayer);
    extend_to(first + 1);
    const auto first_rows = std::span(coefficients_).last(RibbonShard::kBlockRows);
    const std::size_t rows = digests.size() + first_rows.size() - std::ranges::count(first_rows, 0U);
    auto blocks =
        static_cast<std::uint32_t>(std::max<std::size_t>(divide_up(rows, RibbonShard::kBlockRows), 1));
    for (unsigned attempt = 0; attempt < kMaxAttempts && first + blocks <= RibbonShard::kMaxBlocks;
         ++attempt) {
      shard_.ends[RibbonShard::kLastLayer] = first + blocks;
      extend_to(shard_.blocks());
      if (add_all_or_none(RibbonShard::kLastLayer, digests)) return true;
      blocks += 1 + blocks / 32;
    }
    return false;
  }

  // A counting sort. Afterwards tier t is from tier_edges_[t] to tier_edges_[t + 1].
  void sort_into_tiers(unsigned layer, Words digests) {
    const RibbonShard shard = shard_;
    const std::uint32_t first_row = shard.first_block(layer) * RibbonShard::kBlockRows;
    const auto tier_of = [&](std::uint64_t digest) {
      const std::uint32_t start = shard.equation(digest, layer).start - first_row;
      const std::uint32_t offset = start % RibbonShard::kBucketRows;
      return start / RibbonShard::kBucketRows * kTiers +
             static_cast<std::uint32_t>(offset >= RibbonShard::kThresholds[1]) +
             static_cast<std::uint32_t>(offset >= RibbonShard::kThresholds[2]);
    };
    tier_edges_.assign(shard.starts(layer) / RibbonShard::kBucketRows * kTiers + 1, 0);
    for (const std::uint64_t digest : digests) ++tier_edges_[tier_of(digest)];
    std::partial_sum(tier_edges_.begin(), tier_edges_.end(), tier_edges_.begin());
    by_tier_.clear();
    by_tier_.resize(digests.size());
    for (const std::uint64_t digest : digests) by_tier_[--tier_edges_[tier_of(digest)]] = digest;
  }

  void extend_to(std::uint32_t blocks) {
    coefficients_.resize(std::size_t{blocks} * RibbonShard::kBlockRows);
    fingerprints_.resize(coefficients_.size());
  }

  // False if an equation depends on the others. Adding one changes only the row that it takes, which is what
  // makes it easy to take back.
  bool add_all_or_none(unsigned layer, Words digests) {
    const RibbonShard shard = shard_;
    std::uint64_t* const row_coefficients = coefficients_.data();
    std::uint32_t* const row_fingerprints = fingerprints_.data();
    rows_taken_.clear();
    for (const std::uint64_t& digest : digests) {
      auto [row, coefficients] = shard.equation(digest, layer);
      std::uint32_t fingerprint = static_fingerprint(&digest, 1);
      while (row_coefficients[row] != 0) {
        coefficients ^= row_coefficients[row];
        fingerprint ^= row_fingerprints[row];
        if (coefficients == 0) {
          for (const std::uint32_t taken : rows_taken_) row_coefficients[taken] = row_fingerprints[taken] = 0;
          return false;
        }
        const int gap = std::countr_zero(coefficients);
        coefficients >>= gap;
        row += gap;
      }
      row_coefficients[row] = coefficients;
      row_fingerprints[row] = fingerprint;
      rows_taken_.push_back(row);
    }
    return true;
  }

  // Back substitution. A column's window holds its solution for the 64 rows from the current one, so at a
  // block's first row the windows are that block.
  void write_solution(std::uint32_t columns) {
    bytes_.resize(shard_.bytes(columns));
    std::array<std::uint64_t, kWidestCell> windows{};
    for (std::size_t block = shard_.blocks(); block-- > 0;) {
      const std::uint32_t width = block < shard_.narrow_blocks ? columns - 1 : columns;
      for (std::size_t row = (block + 1) * RibbonShard::kBlockRows;
           row-- > block * RibbonShard::kBlockRows;) {
        for (std::uint32_t column = 0; column < width; ++column) {
          const std::uint64_t later = windows[column] << 1;
          windows[column] =
              later | ((__builtin_parityll(later & coefficients_[row]) ^ (fingerprints_[row] >> column)) & 1);
        }
      }
      for (std::uint32_t column = 0; column < width; ++column)
        store(&bytes_[shard_.block_offset(block, columns) + 8 * column], windows[column]);
    }
  }

  RibbonShard shard_;
  std::vector<std::uint8_t> bytes_;
  // For each row, the equation whose first coefficient is there, or zeros.
  std::vector<std::uint64_t> coefficients_;
  std::vector<std::uint32_t> fingerprints_;
  // A tier is the keys of a bucket that start between two neighbouring thresholds.
  RawVector<std::uint64_t> by_tier_;
  std::vector<std::uint32_t> tier_edges_;
  std::vector<std::uint64_t> bumped_;
  std::vector<std::uint32_t> rows_taken_;
};

}  // namespace

bool RibbonShard::is_valid() const {
  return packed() == 0 || (ends[0] % kBucketBlocks == 0 && ends[1] % kBucketBlocks == 0 &&
                           ends[0] <= ends[1] && ends[1] < blocks() && narrow_blocks < blocks());
}

// The strangers that reach a layer are spread evenly over its starts. These sums decide bytes, so they use
// only the operations that IEEE 754 rounds in one way.
std::vector<double> RibbonShard::running_shares(const std::uint8_t* bytes) const {
  std::vector<double> shares(blocks());
  double before = 0;  // answered by earlier layers
  for (unsigned layer = 0; layer < kLayers; ++layer) {
    if (!has_layer(layer)) continue;
    std::uint32_t answering = 0;
    for (std::uint32_t block = first_block(layer); block < ends[layer]; ++block) {
      const std::uint32_t offset = block % kBucketBlocks * kBlockRows;
      const std::uint32_t bumped_below = layer == kLastLayer ? 0 : threshold(bytes, block / kBucketBlocks);
      answering += offset + kBlockRows - std::clamp(bumped_below, offset, offset + kBlockRows);
      shares[block] = before + (1 - before) * std::min(answering, starts(layer)) / starts(layer);
    }
    before = shares[ends[layer] - 1];
  }
  return shares;
}

std::unique_ptr<ShardSolver> ribbon_solver() { return std::make_unique<RibbonSolver>(); }

}  // namespace bloomtool
