#include <algorithm>

#include "base/error.h"
#include "layout/bit/classic.h"
#include "layout/scalable/inserter.h"
#include "layout/scalable/layers.h"
#include "layout/scalable/scalable_writer.h"
#include "simd/one_digest.h"

namespace bloomtool {
namespace {

class ScalableLayout : public Layout {
 public:
  std::string_view name() const override { return "scalable"; }
  LayoutTraits traits() const override { return {.can_add = true, .grows = true}; }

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

  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const override {
    start_open_ended(terms, filter);
    return insert_scalable(runtime, source, filter);
  }

  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override {
    RowCounts rows = insert_scalable(runtime, source, filter);
    return {std::move(rows), measure_groups(runtime, filter)};
  }

  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const override {
    return std::make_unique<ScalableWriter>(filter);
  }

  bool is_valid(const FilterBits& filter) const override {
    return filter.hash->width() == 1 && filter.p && filter.new_group_capacity.value_or(0) > 0 &&
           std::all_of(filter.groups.begin(), filter.groups.end(), is_valid_chain);
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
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

  bool holds(const FilterBits& filter, std::size_t group, const std::uint64_t* digest) const override {
    const std::vector<Layer> layers = layers_of(filter.groups[group]);
    // The last layers hold the most.
    return std::any_of(layers.rbegin(), layers.rend(), [&](const Layer& layer) {
      return classic_holds(layer.probes(), layer.words(), *digest);
    });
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
    return {ones, keys, any_group_fpr(parts)};
  }
};

const ScalableLayout kScalable;

}  // namespace

const Layout& kScalableLayout = kScalable;

}  // namespace bloomtool
