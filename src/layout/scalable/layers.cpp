#include "layout/scalable/layers.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numeric>

#include "base/error.h"
#include "filter/sizing.h"
#include "layout/bit/classic.h"

namespace bloomtool {
namespace {

constexpr double kTightening = 0.85;
constexpr std::size_t kLayerWords = 4;  // bits, hashes, capacity, keys used
constexpr std::size_t kMaxLayers = 64;

Shape shape_at(const std::uint64_t* words) { return {words[0], static_cast<std::uint32_t>(words[1])}; }

}  // namespace

bool Layer::insert_if_new(std::uint64_t digest) const {
  const ClassicProbes placement = probes();
  const std::uint32_t shard = placement.shard_of(digest);
  digest *= placement.salt;
  std::uint64_t fresh = 0;
  for (std::uint32_t probe = 0; probe < placement.count; ++probe) {
    const std::uint64_t position = placement.position(shard, digest *= kProbeMultiplier);
    const std::uint64_t bit = std::uint64_t{1} << (position & 63);
    fresh |= ~words()[position >> 6] & bit;
    words()[position >> 6] |= bit;
  }
  return fresh != 0;
}

Layer plan_layer(std::uint64_t first_capacity, double p, std::size_t index) {
  if (index + static_cast<std::size_t>(std::bit_width(first_capacity)) >= kMaxLayers)
    fail(Fault::limit, "the filter cannot grow further");
  const std::uint64_t capacity = first_capacity << index;
  const double rate = p * (1 - kTightening) * std::pow(kTightening, static_cast<double>(index));
  // Keys that set no new bit are not counted, so a full layer has seen slightly more than its capacity.
  const auto seen = static_cast<std::uint64_t>(static_cast<double>(capacity) * (1 + rate));
  try {
    return {shape_for_rate(classic_layout(), seen, rate), capacity, 0, {}};
  } catch (const Error& cause) {
    // The remedy would name the least p of this layer, which is too low for the whole.
    fail(cause.fault(), {"in layer {}, which gets only a part of p = {}: {}", index + 1, p, cause.cause()},
         {"ask for a smaller size or a higher {}", setting::kP});
  }
}

bool is_valid_chain(const Group& group) {
  const std::vector<std::uint64_t>& words = group.parameters;
  if (words.empty() || words.size() % kLayerWords != 0 || words.size() > kMaxLayers * kLayerWords)
    return false;
  std::uint64_t bytes = 0;
  for (std::size_t i = 0; i < words.size(); i += kLayerWords) {
    const Shape shape = shape_at(&words[i]);
    if (!is_valid_classic(shape, shape.bytes()) || words[i + 3] > words[i + 2]) return false;
    bytes += round_up(shape.bytes(), kCacheLine);
  }
  return bytes == group.data.size();
}

std::vector<Layer> layers_of(const Group& group) {
  std::vector<Layer> layers;
  layers.reserve(group.parameters.size() / kLayerWords);
  std::uint64_t offset = 0;
  for (std::size_t i = 0; i < group.parameters.size(); i += kLayerWords) {
    const Shape shape = shape_at(&group.parameters[i]);
    layers.push_back({shape, group.parameters[i + 2], group.parameters[i + 3],
                      group.data.subspan(offset, shape.bytes()), layers.size()});
    offset += round_up(shape.bytes(), kCacheLine);
  }
  return layers;
}

void append_layer(Group& group, const Layer& layer) {
  group.resize_data(group.data.size() + round_up(layer.shape.bytes(), kCacheLine));
  group.parameters.insert(group.parameters.end(),
                          {layer.shape.bits, layer.shape.num_hashes, layer.capacity, 0});
  group.shape = {group.shape.bits + layer.shape.bits, layer.shape.num_hashes};
  group.capacity = group.capacity.value_or(0) + layer.capacity;
}

void record_use(Group& group, std::uint64_t new_keys) {
  // A layer beyond its capacity would break p.
  assert(group.parameters.back() + new_keys <= group.parameters[group.parameters.size() - 2]);
  group.parameters.back() += new_keys;
}

void drop_known(std::span<const Layer> layers, std::vector<std::uint64_t>& digests) {
  std::vector<std::uint32_t> hits(digests.size() + kHitPadding);
  for (const Layer& layer : layers) {
    const std::size_t count = kernels().classic_find(layer.probes(), layer.words(), digests, hits.data());
    hits[count] = static_cast<std::uint32_t>(digests.size());
    auto out = digests.begin() + hits[0];
    for (std::size_t i = 0; i < count; ++i)
      out = std::copy(digests.begin() + hits[i] + 1, digests.begin() + hits[i + 1], out);
    digests.erase(out, digests.end());
  }
}

}  // namespace bloomtool
