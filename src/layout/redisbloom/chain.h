#pragma once

// RedisBloom's filter: a chain of layers, each a plain Bloom filter, of which only the last takes keys.

#include <cstdint>
#include <vector>

#include "layout/layout.h"

namespace bloomtool {

inline constexpr std::string_view kRedisHash = "redisbloom-murmur2";

// Its fields are words of the group's parameters, in this order.
struct RedisLayer {
  std::uint64_t bytes = 0;
  std::uint64_t items = 0;
  std::uint64_t capacity = 0;
  std::uint64_t num_hashes = 0;
  std::uint64_t shift = 0;  // unless it is 0, only the first 2^shift bits are used
  double p = 0;
  double bits_an_item = 0;  // which RedisBloom checks the hashes against
};

struct RedisChain {
  // A group with no parameters, which is a plain filter, is one layer.
  static RedisChain of(const Group& group, std::optional<double> p = {});
  // Sets all of the group but its name and data.
  void describe(Group& group) const;
  bool is_valid() const;
  std::uint64_t data_bytes() const;

  std::uint64_t options = 5;
  std::uint64_t expansion = 2;
  std::vector<RedisLayer> layers;

  bool grows() const { return (options & 8) == 0 && expansion > 0; }
};

const Layout& redis_chain_layout();
// RedisBloom's size for a layer.
Shape redis_shape(std::uint64_t keys, double p);

}  // namespace bloomtool
