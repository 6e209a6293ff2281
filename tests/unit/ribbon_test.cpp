#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "layout/counted_layout.h"
#include "layout/layouts.h"
#include "layout/ribbon/ribbon_shard.h"
#include "layout/static/static_layout.h"
#include "simd/kernels.h"
#include "support/built_filters.h"
#include "support/catch.h"

using namespace bloomtool;

namespace ribbon_test {
namespace {

using DigestList = std::vector<std::uint64_t>;

const StaticLayout& ribbon() { return dynamic_cast<const StaticLayout&>(layout_named("ribbon")); }

SizingRequest at_rate(double p) {
  SizingRequest sizing;
  sizing.p = p;
  return sizing;
}

DigestList random_digests(std::size_t count, std::uint64_t seed) {
  SplitMix64 random(mix64(seed));
  DigestList digests(count);
  for (std::uint64_t& digest : digests) digest = random.next();
  return digests;
}

FilterBits table_of(const DigestList& digests, const SizingRequest& sizing, unsigned shard_shift = 0) {
  const std::uint64_t format = ribbon().cell_format(sizing, digests.size(), digests.size(), 1);
  std::vector<DigestList> by_shard(std::size_t{1} << shard_shift);
  for (const std::uint64_t digest : digests) by_shard[prefix_of(digest, shard_shift)].push_back(digest);
  std::vector<SolvedShard> shards(by_shard.size());
  const auto solver = ribbon().solver();
  for (std::size_t i = 0; i < shards.size(); ++i)
    shards[i] = solver->solve({by_shard[i].data(), by_shard[i].size(), 1}, {}, format);
  FilterBits filter;
  Group& group = filter.groups.emplace_back();
  group.keys = digests.size();
  ribbon().describe(group, shards, format);
  filter.allocate_bits();
  auto out = group.data.begin();
  for (const SolvedShard& shard : shards) out = std::ranges::copy(shard.bytes, out).out;
  REQUIRE(ribbon().is_valid(filter));
  return filter;
}

std::vector<std::uint32_t> hits_in(const FilterBits& filter, const DigestList& digests) {
  std::vector<std::uint32_t> hits(digests.size() + kHitPadding);
  hits.resize(ribbon().find(filter, 0, {digests.data(), digests.size(), 1}, hits.data()));
  return hits;
}

bool same_table(const Group& one, const Group& other) {
  return one.shape == other.shape && one.parameters == other.parameters &&
         std::ranges::equal(one.data, other.data);
}

// docs/file-format.md, a bit at a time and in its letters.
struct PlainReader {
  bool holds(std::uint64_t h) {
    constexpr std::uint64_t kG = 0x9e3779b97f4a7c15;
    constexpr std::uint64_t kM = 0xf1357aea2e62a9c5;
    const std::uint64_t r = group.parameters[0] & 0xffffffff;
    const std::uint64_t q = group.parameters[1];
    const std::uint64_t shard = q == 0 ? 0 : h >> (64 - q);
    const std::uint64_t description = group.parameters[2 + 2 * shard];
    if (description == 0) return false;
    const std::array<std::uint64_t, 3> e{description & 0xffff, (description >> 16) & 0xffff,
                                         (description >> 32) & 0xffff};
    const std::uint64_t k = description >> 48;
    const std::uint8_t* const bytes = &group.data[group.parameters[3 + 2 * shard]];
    const auto bit = [&](std::uint64_t b) { return (bytes[b / 8] >> (b % 8)) & 1; };
    const auto cell = [&](std::uint64_t row, std::uint64_t j) {
      const std::uint64_t b = row / 64;
      const std::uint64_t word = (e[1] + 63) / 64 + (b < k ? b * (r - 1) : k * (r - 1) + (b - k) * r) + j;
      return bit(64 * word + row % 64);
    };
    for (std::size_t l = 0;; ++l) {
      const std::uint64_t f = l == 0 ? 0 : e[l - 1];
      if (e[l] == f) continue;
      const std::uint64_t z = mix64(h + e[l] * kG);
      const std::uint64_t s = 64 * f + multiply_high(z, 64 * (e[l] - f) - (l == 2 ? 63 : 0));
      if (l < 2 && s % 128 < std::array{0U, 16U, 32U, 128U}[bit(s / 128 * 2) + 2 * bit(s / 128 * 2 + 1)])
        continue;
      ++answered_by_layer[l];
      for (std::uint64_t j = 0; j < (s / 64 < k ? r - 1 : r); ++j) {
        std::uint64_t sum = (h * kG) >> (32 + j);
        for (unsigned i = 0; i < 64; ++i) sum ^= (((z * kM | 1) >> i) & 1) != 0 ? cell(s + i, j) : 0;
        if (sum % 2 != 0) return false;
      }
      return true;
    }
  }

  const Group& group;
  std::array<std::size_t, 3> answered_by_layer{};
};

}  // namespace

TEST_CASE("a plain reader of the ribbon's specification gives the same answers") {
  DigestList keys = random_digests(40'000, 1);
  // Of four shards, the second is empty and the last is small.
  std::erase_if(keys, [](std::uint64_t key) { return key >> 62 == 1 || (key >> 62 == 3 && key % 64 != 0); });
  for (const std::uint64_t key : random_digests(15'000, 2)) keys.push_back(key >> 2);
  DigestList asked = random_digests(10'000, 3);
  asked.insert(asked.end(), keys.end() - 10'000, keys.end());
  for (const double p : {0.7, 0.3, 0.05}) {
    CAPTURE(p);
    const FilterBits filter = table_of(keys, at_rate(p), 2);
    PlainReader reader{filter.groups[0]};
    std::vector<std::uint32_t> expected;
    for (std::uint32_t i = 0; i < asked.size(); ++i) {
      if (reader.holds(asked[i])) expected.push_back(i);
    }
    CHECK((hits_in(filter, asked) == expected));
    CHECK(hits_in(filter, keys).size() == keys.size());
    CHECK(std::ranges::min(reader.answered_by_layer) > 0);
  }
}

TEST_CASE("a ribbon holds its keys and keeps p at every small size and every width, in any order") {
  for (std::size_t count = 0; count <= 1200; count += 1 + count / 300) {
    const double p = std::ldexp(1 + static_cast<double>(count % 7) / 7, -1 - static_cast<int>(count % 31));
    CAPTURE(count, p);
    DigestList keys = random_digests(count, count);
    const FilterBits filter = table_of(keys, at_rate(p));
    REQUIRE(hits_in(filter, keys).size() == count);
    REQUIRE(ribbon().stats(filter, 0).expected_fpr <= p);
    std::ranges::reverse(keys);
    REQUIRE(same_table(table_of(keys, at_rate(p)).groups[0], filter.groups[0]));
  }
  const DigestList keys = random_digests(1000, 1);
  const FilterBits widest = table_of(keys, at_rate(2.4e-10));
  CHECK(RibbonCells::unpack(widest.groups[0].parameters[0]).columns == 32);
  CHECK(hits_in(widest, keys).size() == keys.size());
}

// Margin: 4.5 standard deviations of the hits among a million strangers.
TEST_CASE("a ribbon's stated rate is its real one") {
  const DigestList strangers = random_digests(1'000'000, 0);
  for (const std::size_t count : {1U, 100U, 700U, 30'000U}) {
    for (const double p : {0.9, 0.5, 0.37, 0.01}) {
      CAPTURE(count, p);
      const FilterBits filter = table_of(random_digests(count, count), at_rate(p));
      const double stated = ribbon().stats(filter, 0).expected_fpr;
      CHECK(stated <= p);
      CHECK_NEAR(static_cast<double>(hits_in(filter, strangers).size()) / 1e6, stated,
                 4.5 * std::sqrt(stated * (1 - stated) / 1e6));
    }
  }
}

TEST_CASE("a ribbon of 100000 keys is within 3% of the bound, and 0.2% of its estimate") {
  const DigestList keys = random_digests(100'000, 4);
  for (const double p : {0.05, 0.01, 1e-4}) {
    CAPTURE(p);
    const auto bits = static_cast<double>(table_of(keys, at_rate(p)).groups[0].shape.bits);
    CHECK(bits <= 1.03 * -std::log2(p) * 1e5);
    CHECK_NEAR(static_cast<double>(ribbon().estimate(at_rate(p), keys.size()).shape.bits), bits,
               0.002 * bits);
  }
  for (const double bits_per_key : {1.5, 7.0, 12.3}) {
    SizingRequest sizing;
    sizing.bits_per_key = bits_per_key;
    const double used =
        static_cast<double>(table_of(keys, sizing).groups[0].shape.bits) / (bits_per_key * 1e5);
    CHECK(used <= 1);
    CHECK(used > 0.99);
  }
}

TEST_CASE("a ribbon leaves room in p for digests that collide") {
  constexpr std::uint64_t kKeys = 10'000'000'000;  // a stranger has one's digest with a chance of 5.4e-10
  const RibbonCells cells = RibbonCells::unpack(ribbon().cell_format(at_rate(2e-9), kKeys, kKeys, 1));
  CHECK_NEAR(cells.rate_with(cells.narrow_share()), 1.458e-9, 0.001e-9);
  CHECK_HAS(testing::error_of([] { ribbon().estimate(at_rate(7e-10), kKeys); }).what(), "p = 8.1e-10");
  CHECK_THROWS(ribbon().check(at_rate(0x1p-32)));
}

TEST_CASE("a ribbon takes keys that crowd one bucket, and gives up on an unsolvable shard") {
  constexpr std::size_t kKeys = 2000;
  const RibbonShard usual =
      RibbonShard::unpack(table_of(random_digests(kKeys, 5), at_rate(0.01)).groups[0].parameters[2]);
  DigestList keys;
  for (SplitMix64 random(6); keys.size() < kKeys;) {
    const std::uint64_t digest = random.next();
    if (usual.equation(digest, 0).start < RibbonShard::kBucketRows) keys.push_back(digest);
  }
  const FilterBits filter = table_of(keys, at_rate(0.01));
  CHECK(RibbonShard::threshold(filter.groups[0].data.data(), 0) == RibbonShard::kBucketRows);
  CHECK(hits_in(filter, keys).size() == kKeys);
  CHECK(ribbon().stats(filter, 0).expected_fpr <= 0.01);
  CHECK_HAS(testing::error_of([] { table_of({7, 7}, at_rate(0.01)); }).what(), "could not be solved");
}

TEST_CASE("a ribbon's lookup needs only the few bytes that it lists, in any layer") {
  const DigestList keys = random_digests(20'000, 7);
  const FilterBits whole = table_of(keys, at_rate(0.01));
  const std::span<std::uint8_t> data = whole.groups[0].data;
  std::vector<std::uint8_t> loaded(data.size());
  FilterBits partial = whole;
  partial.groups[0].data = loaded;
  std::size_t found = 0;
  std::size_t most_bytes = 0;
  for (const std::uint64_t key : keys) {
    ByteRanges ranges;
    ribbon().list_probed_bytes(partial, 0, &key, ranges);
    std::size_t bytes = 0;
    for (const auto range : ranges) {
      const std::ptrdiff_t offset = range.data() - loaded.data();
      std::copy_n(&data[offset], range.size(), &loaded[offset]);
      bytes += range.size();
    }
    most_bytes = std::max(most_bytes, bytes);
    found += hits_in(partial, {key}).size();
    for (const auto range : ranges) std::fill_n(&loaded[range.data() - loaded.data()], range.size(), 0);
  }
  CHECK(found == keys.size());
  CHECK(most_bytes <= 2 + 3 * 2 * 7 * 8);
}

TEST_CASE("no ribbon that is taken as valid has a lookup leave its bytes") {
  const DigestList asked = random_digests(300, 8);
  SplitMix64 random(9);
  std::size_t valid = 0;
  std::size_t outside = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    const auto field = [&] { return static_cast<std::uint32_t>(random.below(7)); };
    const RibbonShard shard{{field(), field(), field()}, field()};
    const std::uint32_t columns = std::array{0U, 1U, 2U, 32U, 33U}[random.below(5)];
    // The size fits, so that it is not what gives the rest away.
    std::vector<std::uint8_t> bytes(shard.bytes(columns) % 4096);
    for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random.next());
    FilterBits filter;
    Group& group = filter.groups.emplace_back();
    group.parameters = {columns, 0, shard.packed(), 0};
    group.data = bytes;
    if (!ribbon().is_valid(filter)) continue;
    ++valid;
    ByteRanges ranges;
    for (const std::uint64_t digest : asked) ribbon().list_probed_bytes(filter, 0, &digest, ranges);
    for (const auto range : ranges)
      outside += static_cast<std::size_t>(range.data() < bytes.data() ||
                                          range.data() + range.size() > bytes.data() + bytes.size());
    hits_in(filter, asked);  // for the sanitizers
    REQUIRE(ribbon().stats(filter, 0).expected_fpr <= 1);
  }
  CHECK(valid > 50);
  CHECK(outside == 0);
}

TEST_CASE("a ribbon whose parameters do not describe its data is not valid") {
  const FilterBits sound = table_of(random_digests(3000, 10), at_rate(0.01), 1);
  const auto is_valid_after = [&](auto damage) {
    FilterBits filter = sound;
    damage(filter.groups[0]);
    return ribbon().is_valid(filter);
  };
  CHECK_FALSE(is_valid_after([](Group& group) { group.parameters.clear(); }));
  CHECK_FALSE(is_valid_after([](Group& group) { group.parameters.pop_back(); }));
  CHECK_FALSE(is_valid_after([](Group& group) { ++group.parameters[0]; }));
  CHECK_FALSE(is_valid_after([](Group& group) { group.parameters[1] += 64; }));
  CHECK_FALSE(is_valid_after([](Group& group) { group.parameters[5] += 8; }));
  CHECK_FALSE(is_valid_after([](Group& group) { group.data = group.data.first(group.data.size() - 8); }));
}

TEST_CASE("a ribbon's parts give the same table, whether they are several shards, one, or less") {
  DigestList keys = random_digests(310'000, 11);
  const FilterBits whole = table_of(keys, at_rate(0.01), 1);
  Runtime runtime(1);
  const auto* builder = ribbon().as<PartBuilder>();
  for (const std::uint32_t bits : {0U, 1U, 2U}) {
    CAPTURE(bits);
    FilterBits filter;
    filter.use_hash({}, KeyType::text);
    filter.groups.resize(1);
    builder->size_parts(
        runtime, {.sizing = at_rate(0.01)}, [&] { return std::vector<std::uint64_t>{keys.size()}; }, filter);
    const auto assembly = builder->assemble(runtime, filter);
    for (Part part{0, bits, 0}; part.prefix >> bits == 0; ++part.prefix) {
      Records records(1);
      std::ranges::copy_if(keys, std::back_inserter(records.words),
                           [&](auto key) { return prefix_of(key, bits) == part.prefix; });
      records.group_ids.assign(records.words.size(), 0);
      const std::optional<std::string> built = builder->build_part(filter, part, records);
      CHECK(built.has_value() == (bits < 2));
      built ? assembly->add_built(part, *built) : assembly->add_keys(part, records);
    }
    assembly->finish();
    CHECK(same_table(filter.groups[0], whole.groups[0]));
  }
}

}  // namespace ribbon_test
