// Every kernel against a plain reference, which for the filters is docs/file-format.md written out.

#include "simd/kernels.h"

#include <bit>
#include <numeric>

#include "base/text.h"
#include "hash/functions.h"
#include "layout/bit/classic.h"
#include "layout/bit/key_paths.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

using Positions = std::vector<std::uint64_t>;

Positions classic_positions(std::uint64_t digest, std::uint64_t bits, unsigned k) {
  const std::uint64_t shards = std::max<std::uint64_t>(1, bits >> 19);
  const std::uint64_t shard = std::min(shards - 1, ((digest >> 32) * (bits >> 10)) >> 41);
  const std::uint64_t size = shard + 1 == shards ? bits - (shard << 19) : 1U << 19;
  Positions positions;
  for (unsigned i = 0; i < k; ++i) {
    digest *= 0xf1357aea2e62a9c5;
    positions.push_back((shard << 19) + (((digest >> 32) * size) >> 32));
  }
  return positions;
}

Positions blocked_positions(std::uint64_t digest, std::uint64_t bits, unsigned k) {
  const std::uint64_t block_bits = k == 16 ? 512 : 64 * k;
  const std::uint64_t start = multiply_high(digest, bits / block_bits) * block_bits;
  const std::uint64_t x = digest * 0xf1357aea2e62a9c5;
  SplitMix64 salts(0);
  Positions positions;
  for (std::uint64_t lane = 0; lane < k; ++lane) {
    const auto salted =
        static_cast<std::uint32_t>((lane % 2 == 0 ? x : x >> 32) * ((salts.next() >> 32) | 1));
    positions.push_back(start +
                        (k == 16 ? 32 * lane + (salted >> 27) : 64 * lane + ((x >> (16 + 6 * lane)) & 63)));
  }
  return positions;
}

// Inserts every other digest, then asks about them all.
template <typename Probes, typename Insert, typename Find>
void check_filter_kernels(std::uint64_t bits, unsigned k,
                          Positions (*reference)(std::uint64_t, std::uint64_t, unsigned), Insert insert,
                          Find find) {
  SplitMix64 random(bits + k);
  std::vector<std::uint64_t> all(1301);
  std::vector<std::uint64_t> inserted;
  std::vector<std::uint64_t> expected(divide_up(bits, 64));
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i] = i == 0 ? UINT64_MAX : random.next();
    if (i % 2 == 1) continue;
    inserted.push_back(all[i]);
    for (const std::uint64_t position : reference(all[i], bits, k))
      expected.at(position / 64) |= std::uint64_t{1} << (position % 64);
  }
  std::vector<std::uint32_t> expected_hits;
  for (std::uint32_t i = 0; i < all.size(); ++i) {
    const Positions positions = reference(all[i], bits, k);
    if (std::all_of(positions.begin(), positions.end(),
                    [&](auto at) { return (expected[at / 64] >> (at % 64) & 1) != 0; }))
      expected_hits.push_back(i);
  }
  for (const Kernels* each : supported_kernels()) {
    CAPTURE(std::string(each->name), bits, k);
    std::vector<std::uint64_t> words(expected.size());
    (each->*insert)(Probes(bits, k), words.data(), inserted);
    CHECK((words == expected));
    std::vector<std::uint32_t> hits(all.size() + kHitPadding);
    hits.resize((each->*find)(Probes(bits, k), words.data(), all, hits.data()));
    CHECK(hits == expected_hits);
  }
}

// Keys of every length, some with a blank or another low byte at an end.
std::vector<std::string> assorted_keys() {
  SplitMix64 random(3);
  std::vector<std::string> keys(600);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    while (keys[i].size() < (i % 50 == 0 ? i : i % 21)) keys[i] += static_cast<char>('!' + random.below(200));
    if (i % 5 == 1 && !keys[i].empty())
      (i % 2 == 0 ? keys[i].front() : keys[i].back()) = " \t\n\1"[random.below(4)];
  }
  return keys;
}

// Inserts the first half of the keys, then asks about them all.
void check_key_path(Shape shape, Positions (*reference)(std::uint64_t, std::uint64_t, unsigned),
                    decltype(classic_key_path) make, const Kernels& level, unsigned variant) {
  const bool trims = (variant & 1) != 0;
  FilterBits filter;
  filter.hash_spec.seed = variant & 2;
  filter.groups.emplace_back().shape = shape;
  filter.allocate_bits();
  const std::unique_ptr<KeyPath> path = make(filter, 0, trims, level);

  const std::vector<std::string> keys = assorted_keys();
  const std::vector<std::string_view> views(keys.begin(), keys.end());
  const std::size_t half = keys.size() / 2;
  std::vector<std::uint64_t> digests;
  std::vector<bool> bits(shape.bits);
  for (const std::string_view key : views) {
    digests.push_back(xxh3_64(trims ? trimmed(key) : key, filter.hash_spec.seed));
    if (digests.size() > half) continue;
    for (const std::uint64_t position : reference(digests.back(), shape.bits, shape.num_hashes))
      bits[position] = true;
  }
  std::vector<std::uint64_t> hashed(keys.size());
  CHECK((path->digest(views, hashed.data()) && hashed == digests));
  CHECK_FALSE(path->digest(std::array<std::string_view, 2>{"a key", {}}, hashed.data()));

  path->defers = (variant & 4) != 0;
  path->waiting.fill(digests[0]);
  path->lease.grant(half);
  CHECK(static_cast<std::size_t>(
            std::count_if(views.begin(), views.end(), [&](auto key) { return path->insert(key); })) == half);
  CHECK(path->lease.end() == half);
  if (path->defers) path->catch_up();
  CHECK(path->digest_sum == std::accumulate(digests.data(), digests.data() + half, std::uint64_t{0}));
  CHECK(level.count_ones(filter.groups[0].words()) ==
        static_cast<std::uint64_t>(std::count(bits.begin(), bits.end(), true)));
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const Positions positions = reference(digests[i], shape.bits, shape.num_hashes);
    const bool is_held = std::all_of(positions.begin(), positions.end(), [&](auto at) { return bits[at]; });
    wrong += static_cast<std::size_t>(path->holds(keys[i]) != is_held);
  }
  CHECK(wrong == 0);
}

}  // namespace

TEST_CASE("classic kernels set and test the specified bits") {
  for (const std::uint64_t bits : {1U, 65U, 5000U, (1U << 20) - 1, (1U << 20) + 1, 20'000'003U}) {
    for (const unsigned k : {1U, 2U, 7U, 23U}) {
      check_filter_kernels<ClassicProbes>(bits, k, classic_positions, &Kernels::classic_insert,
                                          &Kernels::classic_find);
    }
  }
}

TEST_CASE("sifting one shard keeps the digests whose specified bits are set") {
  constexpr std::uint64_t kBits = 3 * ClassicProbes::kShardBits + 77;
  SplitMix64 random(4);
  std::vector<std::uint64_t> words(divide_up(kBits, 64));
  for (std::uint64_t& word : words) word = random.next() | random.next();
  for (const unsigned k : {1U, 7U}) {
    const ClassicProbes probes(kBits, k);
    for (const std::uint32_t shard : {0U, probes.last_shard}) {
      std::vector<std::uint64_t> digests;
      std::vector<std::uint32_t> expected;
      while (digests.size() < 1001) {
        const std::uint64_t digest = random.next();
        if (probes.shard_of(digest) != shard) continue;
        const Positions positions = classic_positions(digest, kBits, k);
        if (std::all_of(positions.begin(), positions.end(),
                        [&](auto at) { return (words[at / 64] >> (at % 64) & 1) != 0; }))
          expected.push_back(static_cast<std::uint32_t>(digests.size()));
        digests.push_back(digest);
      }
      for (const Kernels* each : supported_kernels()) {
        if (each->classic_sift == nullptr) continue;
        CAPTURE(std::string(each->name), k, shard);
        std::vector<std::uint64_t> states = digests;
        std::vector<std::uint32_t> tags(digests.size());
        std::iota(tags.begin(), tags.end(), 0);
        tags.resize(each->classic_sift(probes, words.data(), shard, states, tags.data()));
        CHECK(tags == expected);
      }
    }
  }
}

TEST_CASE("blocked kernels set and test the specified bits") {
  for (const std::uint64_t bits : {512U, 512U * 9, 512U * 40'001}) {
    for (const unsigned k : {1U, 2U, 4U, 8U, 16U}) {
      check_filter_kernels<BlockedProbes>(bits, k, blocked_positions, &Kernels::blocked_insert,
                                          &Kernels::blocked_find);
    }
  }
}

TEST_CASE("key paths set and test the specified bits") {
  for (const Kernels* level : supported_kernels()) {
    for (unsigned variant = 0; variant < 8; ++variant) {
      CAPTURE(std::string(level->name), variant);
      for (const Shape shape : {Shape{1000, 1}, {1500, 6}, {1500, 7}, {2000, 9}, {(1 << 20) + 777, 7}})
        check_key_path(shape, classic_positions, classic_key_path, *level, variant);
      for (const unsigned k : {1U, 4U, 8U, 16U})
        check_key_path({2560, k}, blocked_positions, blocked_key_path, *level, variant);
    }
  }
}

TEST_CASE("a probe never steps in place") {
  SplitMix64 random(1);
  std::uint64_t fewest = 7;
  for (int key = 0; key < 100'000; ++key) {
    std::array<std::uint64_t, 16> words{};
    const std::uint64_t digest = random.next();
    kernels().classic_insert({1024, 7}, words.data(), {&digest, 1});
    fewest = std::min(fewest, kernels().count_ones(words));
  }
  CHECK(fewest >= 3);
}

TEST_CASE("text kernels agree with a plain loop") {
  SplitMix64 random(2);
  for (std::size_t size = 0; size < 500; ++size) {
    const std::string alphabet = size % 3 == 0   ? "a@[\t\n"
                                 : size % 3 == 1 ? "\t\n"
                                                 : std::string("aAZ\"\t\n\x89\xc1\0", 9);
    std::string text;
    while (text.size() < size) text += alphabet[random.below(alphabet.size())];
    std::vector<std::uint32_t> expected;
    for (std::uint32_t i = 0; i < size; ++i) {
      if (text[i] == '\t' || text[i] == '\n') expected.push_back(i);
    }
    const std::string padded = text + std::string(kTextPadding / 4, '\n') +
                               std::string(kTextPadding / 4, '"') + std::string(kTextPadding / 2, 'A');
    const std::string_view view(padded.data(), size);
    for (const Kernels* each : supported_kernels()) {
      CAPTURE(std::string(each->name), size);
      std::vector<std::uint32_t> positions(size + kTextPadding);
      const TextSummary summary = each->find_separators(view, '\t', '\n', positions.data());
      positions.resize(summary.separators);
      REQUIRE(positions == expected);
      REQUIRE(summary.newlines == std::count(text.begin(), text.end(), '\n'));
      REQUIRE(each->count_byte(view, '\n') == summary.newlines);
      REQUIRE(summary.quotes == std::count(text.begin(), text.end(), '"'));
      REQUIRE(summary.has_upper_case == (text.find_first_of("AZ") != std::string::npos));
      REQUIRE(summary.has_non_ascii == (text.find_first_of("\x89\xc1") != std::string::npos));
    }
  }
}

TEST_CASE("counting kernels agree with a worked example") {
  const std::vector<std::uint64_t> words{0x3'0000'0007, 0x1'0000'0001, 0xf'0000'0001, 0x3'0000'0003};
  for (const Kernels* each : supported_kernels()) {
    CHECK(each->count_ones(words) == 16);
    CHECK(each->accepted_patterns(words, 2, 64) == 5 * 2 + 5 * 4);
    CHECK(each->accepted_patterns(words, 8, 32) == 2 * 3 * 4 * 2 * 2);
  }
}

TEST_CASE("a large batch sets the same bits sorted by shard as unsorted") {
  FilterBits set;
  set.groups.emplace_back().shape = {20'000'003, 3};
  set.allocate_bits();
  std::vector<std::uint64_t> digests(200'000);
  SplitMix64 random(3);
  for (std::uint64_t& digest : digests) digest = random.next();
  std::vector<std::uint64_t> expected(set.groups[0].words().size());
  kPortableKernels.classic_insert({20'000'003, 3}, expected.data(), digests);
  classic_layout().insert(set, 0, {digests.data(), digests.size(), 1});
  CHECK(std::equal(expected.begin(), expected.end(), set.groups[0].words().begin()));
}
