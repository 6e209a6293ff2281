#include "layout/redisbloom/chain.h"

#include <algorithm>
#include <cmath>

#include "layout/writer.h"
#include "simd/kernels.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

// RedisBloom's own roundings of ln 2 and its square.
constexpr double kRedisLn2 = 0.693147180559945;
constexpr double kRedisLn2Squared = 0.480453013918201;

struct [[gnu::packed]] RedisHead {
  std::uint64_t items;
  std::uint32_t layers;
  std::uint32_t options;
  std::uint32_t expansion;
};

// Calls visit(words, position) for each of the digest's probes, until that returns false.
bool all_probes(const RedisLayer& layer, std::uint64_t* words, const std::uint64_t* digest, auto visit) {
  const std::uint64_t bits = layer.shift > 0 ? std::uint64_t{1} << layer.shift : layer.bits;
  for (std::uint64_t i = 0; i < layer.num_hashes; ++i) {
    if (!visit(words, (digest[1] + i * digest[2]) % bits)) return false;
  }
  return true;
}

bool chain_holds(const RedisChain& chain, std::uint64_t* words, const std::uint64_t* digest) {
  return std::ranges::any_of(chain.layers, [&](const RedisLayer& layer) {
    return all_probes(layer, std::exchange(words, words + layer.bytes / 8), digest,
                      [](const std::uint64_t* own, std::uint64_t bit) { return bit_at(own, bit) != 0; });
  });
}

class RedisChainLayout : public OrderedLayout {
 public:
  constexpr RedisChainLayout() : OrderedLayout("redisbloom", {.is_offered = false, .own_hash = kRedisHash}) {}

  GroupEstimate estimate(const SizingRequest& /*sizing*/, std::uint64_t /*keys*/) const override { refuse(); }
  void start(Group& /*group*/, std::uint64_t /*capacity*/, double /*p*/) const override { refuse(); }

  void take(Group& group, double /*p*/, Digests digests, std::uint8_t* is_new) const override {
    RedisChain chain = RedisChain::of(group);
    for (std::size_t i = 0; i < digests.count; ++i) {
      const bool is_held = chain_holds(chain, group.words().data(), digests[i]);
      if (is_new != nullptr) is_new[i] = static_cast<std::uint8_t>(!is_held);
      if (is_held) continue;
      if (chain.layers.back().items >= chain.layers.back().capacity) grow(chain, group);
      RedisLayer& last = chain.layers.back();
      all_probes(last, group.words().last(last.bytes / 8).data(), digests[i],
                 [](std::uint64_t* own, std::uint64_t bit) {
                   set_bit(own, bit);
                   return true;
                 });
      ++last.items;
    }
    chain.describe(group);
  }

  std::uint64_t key_limit(const Group& group) const override {
    return RedisChain::of(group).grows() ? UINT64_MAX : group.capacity.value_or(0);
  }

  bool is_valid(const FilterBits& filter) const override {
    return std::ranges::all_of(filter.groups, [](const Group& group) {
      return RedisChain::of(group).is_valid() && RedisChain::of(group).data_bytes() == group.data.size();
    });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const RedisChain chain = RedisChain::of(filter.groups[group]);
    std::size_t found = 0;
    for (std::uint32_t i = 0; i < digests.count; ++i) {
      if (chain_holds(chain, filter.groups[group].words().data(), digests[i])) hits[found++] = i;
    }
    return found;
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    std::span<const std::uint64_t> rest = filter.groups[group].words();
    std::uint64_t ones = 0;
    double refused = 1;
    for (const RedisLayer& layer : RedisChain::of(filter.groups[group]).layers) {
      const std::uint64_t own =
          kernels().count_ones(std::exchange(rest, rest.subspan(layer.bytes / 8)).first(layer.bytes / 8));
      ones += own;
      refused *= 1 - std::pow(static_cast<double>(own) / static_cast<double>(layer.bits), layer.num_hashes);
    }
    return {ones, filter.groups[group].keys, 1 - refused};
  }

 private:
  [[noreturn]] static void refuse() {
    fail(Fault::unsupported, "the redisbloom layout comes only from a dump");
  }

  static void grow(RedisChain& chain, Group& group) {
    chain.describe(group);
    const RedisLayer& last = chain.layers.back();
    const double p = last.p / 2;
    if (!chain.grows() || p == 0 || last.capacity > (std::uint64_t{1} << 48) / chain.expansion)
      fail(Fault::full, "the filter is full, and cannot grow");
    const std::uint64_t capacity = std::max<std::uint64_t>(last.capacity * chain.expansion, 1);
    const Shape shape = redis_shape(capacity, p);
    group.resize_data(group.data.size() + shape.bytes());
    chain.layers.push_back(
        {shape.bytes(), shape.bits, 0, p, -std::log(p) / kRedisLn2Squared, shape.num_hashes, capacity});
  }
};

const RedisChainLayout kRedisChain;

}  // namespace

RedisChain RedisChain::of(std::string_view header) {
  if (header.size() < sizeof(RedisHead)) return {};
  const auto head = load<RedisHead>(header.data());
  RedisChain chain{head.options, head.expansion, {}};
  for (std::size_t at = sizeof head; at + sizeof(RedisLayer) <= header.size(); at += sizeof(RedisLayer))
    chain.layers.push_back(load<RedisLayer>(&header[at]));
  return chain;
}

RedisChain RedisChain::of(const Group& group, std::optional<double> p) {
  const std::vector<std::uint64_t>& words = group.parameters;
  if (!words.empty())
    return of(std::string_view(reinterpret_cast<const char*>(words.data()), 8 * words.size()));
  const double hashes = group.shape.num_hashes;
  const auto half_full =
      static_cast<std::uint64_t>(static_cast<double>(group.shape.bits) * kRedisLn2 / hashes);
  const std::uint64_t capacity = std::max<std::uint64_t>(group.capacity.value_or(half_full), 1);
  const double rate = p ? *p / 2 : std::exp2(-std::min(hashes, 1000.0));
  double bits_an_item = -std::log(rate) / kRedisLn2Squared;
  if (std::ceil(kRedisLn2 * bits_an_item) != hashes) bits_an_item = (hashes - 0.5) / kRedisLn2;
  return {.layers = {{group.shape.bytes(), group.shape.bits, group.keys.value_or(capacity), rate,
                      bits_an_item, group.shape.num_hashes, capacity}}};
}

std::string RedisChain::header() const {
  RedisHead head{0, static_cast<std::uint32_t>(layers.size()), options, expansion};
  for (const RedisLayer& layer : layers) head.items += layer.items;
  return std::string(reinterpret_cast<const char*>(&head), sizeof head)
      .append(reinterpret_cast<const char*>(layers.data()), layers.size() * sizeof(RedisLayer));
}

void RedisChain::describe(Group& group) const {
  const std::string bytes = header();
  group.parameters.assign(divide_up(bytes.size(), 8), 0);
  std::memcpy(group.parameters.data(), bytes.data(), bytes.size());
  group.keys = group.parameters[0];
  group.capacity = 0;
  for (const RedisLayer& layer : layers) *group.capacity += layer.capacity;
  group.shape = {8 * data_bytes(), layers.back().num_hashes};
}

bool RedisChain::is_valid() const {
  // Without the option 4 it would have another hash.
  return !layers.empty() && layers.size() <= 2048 && options < 16 && (options & 4) != 0 &&
         std::ranges::all_of(layers, [](const RedisLayer& layer) {
           return layer.bytes > 0 && layer.bytes % 8 == 0 && layer.bytes >> 40 == 0 &&
                  layer.bits == 8 * layer.bytes && layer.p > 0 && layer.p < 1 &&
                  layer.shift < std::bit_width(layer.bits) && layer.num_hashes >= 1 &&
                  layer.num_hashes <= kMaxForeignHashes &&
                  std::ceil(kRedisLn2 * layer.bits_an_item) == static_cast<double>(layer.num_hashes);
         });
}

std::uint64_t RedisChain::data_bytes() const {
  std::uint64_t bytes = 0;
  for (const RedisLayer& layer : layers) bytes += layer.bytes;
  return bytes;
}

Shape redis_shape(std::uint64_t keys, double p) {
  const double bits_an_item = -std::log(p) / kRedisLn2Squared;
  return {round_up(static_cast<std::uint64_t>(std::max(1.0, static_cast<double>(keys) * bits_an_item)), 64),
          static_cast<std::uint32_t>(std::ceil(kRedisLn2 * bits_an_item))};
}

const Layout& kRedisChainLayout = kRedisChain;

}  // namespace bloomtool
