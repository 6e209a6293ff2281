#include "filter/sizing.h"

#include <fstream>

#include "engine/measure/probe_pass.h"
#include "format/foreign.h"
#include "layout/bit/bit_layout.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

// The exact chance that a filter's own rate, (ones / m)^k, is above p.
double exact_chance_above(Shape shape, std::uint64_t keys, double p) {
  const auto m = static_cast<double>(shape.bits);
  std::vector<double> chance(shape.bits + 1);
  chance[0] = 1;
  for (std::uint64_t thrown = 1; thrown <= keys * shape.num_hashes; ++thrown) {
    for (std::size_t ones = std::min(thrown, shape.bits); ones > 0; --ones) {
      const double share = static_cast<double>(ones) / m;
      chance[ones] = chance[ones] * share + chance[ones - 1] * (1 - share + 1 / m);
    }
    chance[0] = 0;
  }
  double above = 0;
  for (std::size_t ones = 0; ones <= shape.bits; ++ones)
    above += std::pow(static_cast<double>(ones) / m, shape.num_hashes) > p ? chance[ones] : 0;
  return above;
}

int seeds_above(const BitLayout& layout, std::uint64_t keys, double p, int seeds) {
  FilterBits set;
  set.groups.emplace_back().shape = shape_for_rate(layout, keys, p);
  set.allocate_bits();
  SplitMix64 random(keys);
  std::vector<std::uint64_t> digests(keys);
  int above = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    std::memset(set.groups[0].data.data(), 0, set.groups[0].data.size());
    for (std::uint64_t& digest : digests) digest = random.next();
    layout.insert(set, 0, {digests.data(), keys, 1});
    above += static_cast<int>(layout.stats(set, 0).expected_fpr > p);
  }
  return above;
}

}  // namespace

TEST_CASE("textbook sizing reproduces a published Hadoop run") {
  const std::vector<std::uint64_t> n{2552, 6640, 17817, 43578, 102451, 219597, 371201, 353967, 113200, 16124};
  const std::vector<std::uint64_t> m{24462,   63645,   170777,  417698,  981999,
                                     2104851, 3557984, 3392795, 1085029, 154550};
  for (std::size_t i = 0; i < n.size(); ++i) CHECK(textbook_shape(n[i], 0.01) == Shape{m[i], 7});
}

// Margin: the normal bound may pass 0.001 by a fifth, and 3% fewer bits must break it.
TEST_CASE("the ceiling holds by the exact distribution and is tight") {
  for (const std::uint64_t keys : {1U, 2U, 3U, 10U, 37U, 100U}) {
    for (const double p : {0.5, 0.1, 0.01, 1e-4, 1e-6}) {
      CAPTURE(keys, p);
      const Shape shape = shape_for_rate(classic_layout(), keys, p);
      CHECK(exact_chance_above(shape, keys, p) <= 0.0012);
      CHECK(exact_chance_above({shape.bits - 1 - shape.bits / 33, shape.num_hashes}, keys, p) > 0.001);
    }
  }
}

// Margin: 4,000 seeds should give 4 misses, and more than 12 has a chance of 0.0003.
TEST_CASE("999 of 1000 real filters keep p") {
  for (const BitLayout* layout : {&classic_layout(), &blocked_layout()}) {
    for (const std::uint64_t keys : {1U, 2U, 10U, 100U, 1000U}) {
      for (const double p : {0.3, 0.01, 1e-3, 1e-6}) {
        CAPTURE(std::string(layout->name()), keys, p);
        CHECK(seeds_above(*layout, keys, p, 4000) <= 12);
      }
    }
    for (const double p : {0.01, 1e-6}) CHECK(seeds_above(*layout, 120'000, p, 100) <= 2);
  }
}

TEST_CASE("sizes do not wrap or jump between one key and ten billion") {
  double last = 100;
  for (std::uint64_t keys = 1; keys <= 10'000'000'000; keys *= 10) {
    const double bits_a_key =
        static_cast<double>(shape_for_rate(classic_layout(), keys, 0.01).bits) / static_cast<double>(keys);
    CHECK(bits_a_key > 9.585);
    CHECK(bits_a_key < last + 1e-4);
    last = bits_a_key;
  }
  CHECK(last < 9.6);
  CHECK_NEAR(static_cast<double>(shape_for_rate(classic_layout(), 10'000'000'000, 1e-8).bits), 3.84e11,
             0.01e11);
  CHECK_THROWS_AS(shape_for_rate(classic_layout(), 10'000'000'000, 1e-10), Error);
}

TEST_CASE("Spark's and Guava's and Parquet's sizes are theirs") {
  std::ifstream vectors(BLOOMTOOL_SOURCE_DIR "/tests/vectors/sizing.tsv");
  std::string heading;
  std::getline(vectors, heading);
  std::uint64_t n = 0;
  double p = 0;
  Shape spark;
  Shape guava;
  std::uint64_t parquet_bytes = 0;
  int checked = 0;
  for (;
       vectors >> n >> p >> spark.num_hashes >> spark.bits >> guava.num_hashes >> guava.bits >> parquet_bytes;
       ++checked) {
    CAPTURE(n, p);
    CHECK(kSparkFormat.shape_for(n, p) == Shape{64 * spark.bits, spark.num_hashes});
    CHECK(kGuavaFormat.shape_for(n, p) == Shape{64 * guava.bits, guava.num_hashes});
    CHECK(kParquetFormat.shape_for(n, p).bits == 8 * parquet_bytes);
  }
  CHECK(checked == 84);
}

TEST_CASE("intervals and tails match worked examples") {
  CHECK_NEAR(normal_bound(0.95), 1.959964, 1e-6);
  CHECK_NEAR((Rate{100, 10}.interval().low), 0.05523, 1e-5);
  CHECK_NEAR((Rate{100, 10}.interval().high), 0.17437, 1e-5);
  CHECK_NEAR((Rate{1000, 0}.interval().high), 0.003827, 1e-6);
  CHECK_NEAR((Rate{10, 8}.chance_of_as_many(0.5)), 56.0 / 1024, 1e-9);
}
