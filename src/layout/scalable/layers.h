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
  // Sets a digest's bits, and says whether any was clear.
  bool insert_if_new(std::uint64_t digest) const;
};

// Layer number `index` of a filter that starts at `first_capacity` keys, without its data.
Layer plan_layer(std::uint64_t first_capacity, double p, std::size_t index);

// Whether the group's parameters describe layers that fill its data.
bool is_valid_chain(const Group& group);
std::vector<Layer> layers_of(const Group& group);
void append_layer(Group& group, const Layer& layer);
void record_use(Group& group, std::uint64_t new_keys);

// Removes from `digests` those that any of the layers holds, keeping the order.
void drop_known(std::span<const Layer> layers, std::vector<std::uint64_t>& digests);

}  // namespace bloomtool
