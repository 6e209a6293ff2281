#include "layout/ribbon/ribbon_shard.h"

#include <algorithm>

namespace bloomtool {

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

}  // namespace bloomtool
