// org.apache.hadoop.util.bloom.BloomFilter, as its write() method gives it.

#include "filter/sizing.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::int32_t kHadoopVersion = -1;
constexpr std::uint8_t kMurmurHashType = 1;

ForeignFilter read_hadoop(std::string_view bytes) {
  ByteReader in(bytes);
  if (in.get_big_endian() != kHadoopVersion) fail(Fault::bad_filter, "its version is not -1");
  const std::int32_t hashes = in.get_big_endian();
  if (in.get<std::uint8_t>() != kMurmurHashType)
    fail(Fault::bad_filter, "its hash type is not MurmurHash, the only one that is supported");
  const std::int32_t bits = in.get_big_endian();
  const std::string_view vector = in.take(divide_up(static_cast<std::uint32_t>(bits), 8));
  require_end(in);
  ForeignFilter filter;
  filter.allocate(bits, hashes);
  vector.copy(filter.bits.chars(), vector.size());
  return filter;
}

void write_hadoop(const FilterBits& /*set*/, const Group& group, const ByteSink& sink) {
  ByteWriter out;
  out.put_big_endian(static_cast<std::uint32_t>(kHadoopVersion));
  out.put_big_endian(group.shape.num_hashes);
  out.put(kMurmurHashType);
  out.put_big_endian(static_cast<std::uint32_t>(group.shape.bits));
  sink(out.bytes());
  sink(as_chars(group.data.first(divide_up(group.shape.bits, 8))));
}

}  // namespace

const ForeignFormat kHadoopFormat{
    .name = "hadoop",
    .hash = "hadoop-murmur2-chained",
    .seeding = Seeding::chain,
    .most_bits = INT32_MAX,
    .shape_for = textbook_shape,
    .recognises = [](std::string_view bytes) { return bytes.starts_with("\xff\xff\xff\xff"); },
    .read = read_hadoop,
    .write = write_hadoop,
};

}  // namespace bloomtool
