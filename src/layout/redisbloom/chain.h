#pragma once

// RedisBloom's filter: a chain of layers, each a plain Bloom filter, of which only the last takes keys.

#include <cstdint>
#include <string>
#include <vector>

#include "layout/layout.h"

namespace bloomtool {

inline constexpr std::string_view kRedisHash = "redisbloom-murmur2";

// As in a dump's header.
struct [[gnu::packed]] RedisLayer {
  std::uint64_t bytes;
  std::uint64_t bits;
  std::uint64_t items;
  double p;
  double bits_an_item;  // which RedisBloom checks the hashes against
  std::uint32_t num_hashes;
  std::uint64_t capacity;
  std::uint8_t shift = 0;  // unless it is 0, only the first 2^shift bits are used
};

struct RedisChain {
  // It takes what there is, and checks nothing.
  static RedisChain of(std::string_view header);
  // A group's parameters hold the header. One that has none, which is a plain filter, is one layer.
  static RedisChain of(const Group& group, std::optional<double> p = {});
  std::string header() const;
  // Sets all of the group but its name and data.
  void describe(Group& group) const;
  bool is_valid() const;
  std::uint64_t data_bytes() const;

  std::uint32_t options = 5;
  std::uint32_t expansion = 2;
  std::vector<RedisLayer> layers;

  bool grows() const { return (options & 8) == 0 && expansion > 0; }
};

extern const Layout& kRedisChainLayout;
// RedisBloom's size for a layer.
Shape redis_shape(std::uint64_t keys, double p);

}  // namespace bloomtool
