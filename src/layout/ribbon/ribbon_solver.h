#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "layout/ribbon/ribbon_shard.h"
#include "layout/static/shards.h"
#include "runtime/records.h"

namespace bloomtool {

// Solves by Gaussian elimination, which the narrow band keeps linear in the keys. Whether some equations are
// independent, and their solution with the free rows zero, do not depend on their order; so the bytes do not.
class RibbonSolver : public ShardSolver {
 public:
  // REQUIRES: the digests have one word, and any values are zero.
  SolvedShard solve(Digests digests, std::span<const std::uint32_t> values,
                    std::uint64_t cell_format) override;

 private:
  using Words = std::span<const std::uint64_t>;

  Words fill_bumping_layer(unsigned layer, Words digests);
  bool fill_last_layer(Words digests);
  void sort_into_tiers(unsigned layer, Words digests);
  void extend_to(std::uint32_t blocks);
  bool add_all_or_none(unsigned layer, Words digests);
  void write_solution(std::uint32_t columns);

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

}  // namespace bloomtool
