#pragma once

// A chain of classic filters. Each layer holds twice as many keys as the one before, at 0.85 times its rate,
// and the first gets 0.15 p: however many there are, their rates add up to less than p.

#include <cstdint>
#include <span>

#include "layout/layout.h"
#include "simd/kernels.h"

namespace bloomtool {

struct Layer {
  Shape shape;
  std::uint64_t capacity = 0;
  std::uint64_t used = 0;
  std::span<std::uint8_t> data;
  std::size_t number = 0;

  ClassicProbes probes() const { return {shape.bits, shape.num_hashes, number}; }
  std::uint64_t* words() const { return reinterpret_cast<std::uint64_t*>(data.data()); }
};

// Layer number `index` of a filter that starts at `first_capacity` keys, without its data.
Layer plan_layer(std::uint64_t first_capacity, double p, std::size_t index);

std::vector<Layer> layers_of(const Group& group);
void append_layer(Group& group, const Layer& layer);

}  // namespace bloomtool
