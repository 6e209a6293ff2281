// The bit layouts' key paths, against the specified bits.

#include <numeric>

#include "base/text.h"
#include "hash/functions.h"
#include "layout/bit/bit_layout.h"
#include "layout/key_path.h"
#include "simd/kernels.h"
#include "support/catch.h"
#include "support/probe_positions.h"

using namespace bloomtool;

namespace {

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
                    const Layout& layout, const Kernels& level, unsigned variant) {
  const bool trims = (variant & 1) != 0;
  FilterBits filter;
  filter.layout = &layout;
  filter.hash_spec.seed = variant & 2;
  filter.groups.emplace_back().shape = shape;
  filter.allocate_bits();
  KeyRules rules = verbatim_keys();
  rules.trim = trims;
  const KeyNormaliser normaliser(rules);
  const std::unique_ptr<KeyPath> path = make_key_path(filter, normaliser, level);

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
    wrong += static_cast<std::size_t>(path->holds(keys[i]) != (may_be_quoted(keys[i]) ? -1 : int{is_held}));
  }
  CHECK(wrong == 0);
}

}  // namespace

TEST_CASE("key paths set and test the specified bits") {
  for (const Kernels* level : supported_kernels()) {
    for (unsigned variant = 0; variant < 8; ++variant) {
      CAPTURE(std::string(level->name), variant);
      for (const Shape shape : {Shape{1000, 1}, {1500, 6}, {1500, 7}, {2000, 9}, {(1 << 20) + 777, 7}})
        check_key_path(shape, classic_positions, classic_layout(), *level, variant);
      for (const unsigned k : {1U, 4U, 8U, 16U})
        check_key_path({2560, k}, blocked_positions, blocked_layout(), *level, variant);
    }
  }
}

TEST_CASE("key paths hash a key as the standard rules do, singly and in batches") {
  // Digits, but for the first byte, the last three and one in the middle.
  const std::string_view bytes("01.+E-= \"#/\0\xc3", 13);
  const KeyNormaliser normaliser({});
  SplitMix64 random(4);
  for (const Kernels* level : supported_kernels()) {
    for (const Layout* layout : {&classic_layout(), &blocked_layout()}) {
      FilterBits filter;
      filter.layout = layout;
      filter.groups.emplace_back().shape = {1 << 22, 8};
      filter.allocate_bits();
      const std::unique_ptr<KeyPath> path = make_key_path(filter, normaliser, *level);
      path->lease.grant(UINT64_MAX);
      for (int trial = 0; trial < 30'000; ++trial) {
        std::string key(1 + random.below(18), '0');
        for (const std::size_t at : {std::size_t{0}, key.size() / 2, key.size() - 4, key.size() - 3,
                                     key.size() - 2, key.size() - 1}) {
          if (at < key.size() && random.below(2) == 0) key[at] = bytes[random.below(bytes.size())];
        }
        const std::string_view view = key;
        const bool is_accepted = normaliser.accepts(key);
        const bool is_answered = is_accepted && !may_be_quoted(key);
        const std::uint64_t digest = is_accepted ? xxh3_64(normaliser.normalised(key)) : 0;
        std::uint8_t answer = 0;
        if (path->insert_each({&view, 1}) != is_answered ||
            std::exchange(path->digest_sum, 0) != (is_answered ? digest : 0) ||
            path->holds_each({&view, 1}, &answer) != is_answered || answer != int{is_answered} ||
            path->holds(key) != (is_answered ? 1 : -1) || path->insert(key) != is_accepted ||
            std::exchange(path->digest_sum, 0) != digest)
          FAIL(excerpt(key));
      }
      CHECK(level->count_ones(filter.groups[0].words()) > 0);
    }
  }
}
