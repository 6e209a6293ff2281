// org.apache.spark.util.sketch.BloomFilter, versions 1 and 2.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "filter/sizing.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

Shape spark_shape(std::uint64_t keys, double p) {
  const double bits = std::max(1.0, std::floor(textbook_bits(keys, p)));
  const double hashes = std::round(bits / static_cast<double>(keys) * std::numbers::ln2);
  return {round_up(static_cast<std::uint64_t>(bits), 64), static_cast<std::uint32_t>(std::max(1.0, hashes))};
}

template <std::int32_t Version>
bool is_spark(std::string_view bytes) {
  return bytes.size() >= 4 && ByteReader(bytes).get_big_endian() == Version;
}

template <std::int32_t Version>
ForeignFilter read_spark(std::string_view bytes) {
  ByteReader in(bytes);
  if (in.get_big_endian() != Version) fail(Fault::bad_filter, {"its version is not {}", Version});
  const std::int32_t hashes = in.get_big_endian();
  ForeignFilter filter;
  if (Version == 2) filter.seed = static_cast<std::uint32_t>(in.get_big_endian());
  read_java_words(in, in.get_big_endian(), hashes, filter);
  return filter;
}

template <std::int32_t Version>
void write_spark(const FilterBits& set, const Group& group, const ByteSink& sink) {
  ByteWriter out;
  out.put_big_endian(Version);
  out.put_big_endian(group.shape.num_hashes);
  if (Version == 2) out.put_big_endian(static_cast<std::uint32_t>(set.hash_spec.seed));
  out.put_big_endian(static_cast<std::uint32_t>(group.words().size()));
  sink(out.bytes());
  write_java_words(group, sink);
}

}  // namespace

const ForeignFormat kSparkFormat{
    .name = "spark",
    .hash = "spark-murmur3-v2",
    .seeding = Seeding::one_seed,
    .most_bits = std::uint64_t{64} * INT32_MAX,
    .unit_bits = 64,
    .shape_for = spark_shape,
    .recognises = is_spark<2>,
    .read = read_spark<2>,
    .write = write_spark<2>,
};

// Its 32-bit probes never reach a bit beyond 2^31.
const ForeignFormat kSparkV1Format{
    .name = "spark-v1",
    .hash = "spark-murmur3-v1",
    .most_bits = std::uint64_t{1} << 31,
    .unit_bits = 64,
    .shape_for = spark_shape,
    .recognises = is_spark<1>,
    .read = read_spark<1>,
    .write = write_spark<1>,
};

}  // namespace bloomtool
