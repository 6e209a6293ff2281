#include <algorithm>
#include <numeric>

#include "layout/fuse/fuse_table.h"
#include "layout/layouts.h"
#include "layout/static/static_layout.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

const StaticLayout& fuse() { return *layout_named("fuse").as<StaticLayout>(); }

// Solves a table of random values, checks that each comes back, and returns its bits a key over the cell's.
double solve_and_check(std::size_t keys, unsigned cell_bits) {
  SplitMix64 random(keys * 64 + cell_bits);
  std::vector<std::uint64_t> digests(keys);
  std::vector<std::uint32_t> values(keys);
  for (std::size_t i = 0; i < keys; ++i) {
    digests[i] = random.next();
    values[i] = static_cast<std::uint32_t>(random.next() >> (64 - cell_bits));
  }
  std::vector<SolvedShard> shards{fuse().solver()->solve({digests.data(), keys, 1}, values, cell_bits)};
  FilterBits set;
  Group& group = set.groups.emplace_back();
  fuse().describe(group, shards, cell_bits);
  set.allocate_bits();
  std::ranges::copy(shards[0].bytes, group.data.begin());
  REQUIRE(fuse().is_valid(set));
  std::vector<std::uint64_t> found(keys);
  look_up_in_fuse(group, {digests.data(), keys, 1}, found.data());
  CAPTURE(keys, cell_bits);
  REQUIRE(std::equal(found.begin(), found.end(), values.begin()));
  return static_cast<double>(group.shape.bits) / static_cast<double>(keys * cell_bits);
}

}  // namespace

TEST_CASE("a fuse table is solved at every small size and every width") {
  for (unsigned keys = 1; keys <= 700; ++keys) solve_and_check(keys, 1 + keys % 32);
}

TEST_CASE("a fuse table is solved from 11400 to 11600 keys") {
  for (std::size_t keys = 11'400; keys <= 11'600; ++keys) CHECK(solve_and_check(keys, 7) < 1.3);
}

TEST_CASE("a fuse shard stays within 7.8 bits a key at 7-bit cells") {
  for (const std::size_t keys : {160'000U, 200'000U, 250'000U, 300'000U})
    CHECK(7 * solve_and_check(keys, 7) <= 7.8);
}

TEST_CASE("an unsolvable fuse table fails after a bounded number of attempts") {
  const std::vector<std::uint64_t> repeated{7, 7};
  CHECK_THROWS(fuse().solver()->solve({repeated.data(), 2, 1}, {}, 8));
}
