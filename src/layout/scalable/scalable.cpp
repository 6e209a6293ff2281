#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "base/error.h"
#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "layout/writer.h"
#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

constexpr double kTightening = 0.85;
constexpr std::size_t kLayerWords = 4;  // bits, hashes, capacity, keys used
constexpr std::size_t kMaxLayers = 64;

Shape shape_at(const std::uint64_t* words) { return {words[0], static_cast<std::uint32_t>(words[1])}; }

// Whether the group's parameters describe layers that fill its data.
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

// Removes from `digests` those that any of the layers holds, keeping the order.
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

// Sets the digests' bits in turn, until the layer is full. Returns how many digests it has dealt with.
std::size_t fill_layer(Layer& layer, Words digests) {
  constexpr std::size_t kAhead = 8;
  const ClassicProbes probes = layer.probes();
  std::uint64_t* const words = layer.words();
  std::uint64_t spare = layer.capacity - layer.used;
  std::size_t done = 0;
  for (; done < digests.size() && spare > 0; ++done) {
    if (done + kAhead < digests.size()) prefetch_probes(probes, words, digests[done + kAhead]);
    std::uint64_t was_held = 1;
    for_each_probe(probes, words, digests[done], [&](std::uint64_t* shard, std::uint64_t bit) {
      was_held &= bit_at(shard, bit);
      set_bit(shard, bit);
      return true;
    });
    spare -= 1 - was_held;
  }
  layer.used = layer.capacity - spare;
  return done;
}

void grow(Group& group, std::uint64_t first_capacity, double p) {
  // Sizing a layer bisects, and all of a filter's groups, which may be many, have the same layers.
  thread_local std::pair<std::uint64_t, double> planned_for;
  thread_local std::vector<Layer> plans;
  if (std::exchange(planned_for, {first_capacity, p}) != std::pair(first_capacity, p)) plans.clear();
  const std::size_t number = group.parameters.size() / kLayerWords;
  while (plans.size() <= number) plans.push_back(plan_layer(first_capacity, p, plans.size()));
  append_layer(group, plans[number]);
}

// Gives the bits of inserting one key at a time, in order. Only the last layer is ever written.
void insert_in_layers(Group& group, double p, Words digests) {
  std::vector<std::uint64_t> rest(digests.begin(), digests.end());  // those that no earlier layer holds
  std::vector<Layer> layers = layers_of(group);
  drop_known(std::span(layers).first(layers.size() - 1), rest);
  for (;; layers = layers_of(group)) {
    Layer& last = layers.back();
    rest.erase(rest.begin(), rest.begin() + static_cast<std::ptrdiff_t>(fill_layer(last, rest)));
    group.parameters.back() = last.used;
    if (!rest.empty()) drop_known({&last, 1}, rest);
    if (rest.empty()) return;
    grow(group, layers[0].capacity, p);
  }
}

bool is_in_layers(const Group& group, std::uint64_t digest) {
  const std::vector<Layer> layers = layers_of(group);
  // The last layers hold the most.
  return std::any_of(layers.rbegin(), layers.rend(), [&](const Layer& layer) {
    return classic_holds(layer.probes(), layer.words(), digest);
  });
}

class ScalableLayout : public OrderedLayout {
 public:
  constexpr ScalableLayout() : OrderedLayout("scalable", {.grows = true}) {}

  void check(const SizingRequest& sizing) const override {
    require_rate(sizing, {"it grows as it must to keep {}", setting::kP});
  }

  // As grown from the default first layer.
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    GroupEstimate whole;
    for (std::uint64_t left = keys, index = 0; left > 0; ++index) {
      const Layer layer = plan_layer(kFirstCapacity, sizing.p.value_or(kDefaultRate), index);
      const std::uint64_t held = std::min(left, layer.capacity);
      whole.shape = {whole.shape.bits + layer.shape.bits, layer.shape.num_hashes};
      whole.expected_fpr += (1 - whole.expected_fpr) * classic_layout().mean_rate(layer.shape, held);
      left -= held;
    }
    return whole;
  }

  void start(Group& group, std::uint64_t capacity, double p) const override { grow(group, capacity, p); }

  void take(Group& group, double p, Digests digests, std::uint8_t* is_new) const override {
    group.keys = group.keys.value_or(0) + digests.count;
    if (is_new == nullptr) return insert_in_layers(group, p, digests.all_words());
    for (std::size_t i = 0; i < digests.count; ++i) {
      is_new[i] = static_cast<std::uint8_t>(!is_in_layers(group, *digests[i]));
      if (is_new[i] != 0) insert_in_layers(group, p, {digests[i], 1});
    }
  }

  // Every key is looked for in every layer, which a large batch brings into the cache once.
  std::size_t batch_records() const override { return 512 * kKiB; }

  bool is_valid(const FilterBits& filter) const override {
    return filter.hash->width() == 1 && filter.p && filter.new_group_capacity.value_or(0) > 0 &&
           std::all_of(filter.groups.begin(), filter.groups.end(), is_valid_chain);
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    if (digests.count == 1) {
      // The batch kernel would take over twice as long.
      hits[0] = 0;
      return static_cast<std::size_t>(is_in_layers(filter.groups[group], *digests[0]));
    }
    std::vector<std::uint8_t> held(digests.count);
    for (const Layer& layer : layers_of(filter.groups[group])) {
      const std::size_t count =
          kernels().classic_find(layer.probes(), layer.words(), digests.all_words(), hits);
      for (std::size_t i = 0; i < count; ++i) held[hits[i]] = 1;
    }
    std::size_t found = 0;
    for (std::uint32_t i = 0; i < digests.count; ++i) {
      hits[found] = i;
      found += held[i];
    }
    return found;
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    for (const Layer& layer : layers_of(filter.groups[group])) {
      ranges.emplace_back(classic_region(layer.shape, layer.data, *digest, *digest));
    }
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    std::vector<GroupStats> parts;
    std::uint64_t ones = 0;
    double keys = 0;
    for (const Layer& layer : layers_of(filter.groups[group])) {
      parts.push_back(classic_stats(layer.shape, {layer.words(), layer.data.size() / 8}));
      ones += parts.back().bits_set.value_or(0);
      keys += static_cast<double>(layer.used);
    }
    return {ones, keys, any_group_fpr(filter, parts)};
  }
};

const ScalableLayout kScalable;

}  // namespace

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

const Layout& kScalableLayout = kScalable;

}  // namespace bloomtool
