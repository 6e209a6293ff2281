// com.google.common.hash.BloomFilter, as its writeTo() method gives it.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "filter/sizing.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

constexpr std::uint8_t kMitz64Strategy = 1;

Shape guava_shape(std::uint64_t keys, double p) {
  return {round_up(static_cast<std::uint64_t>(std::max(1.0, textbook_bits(keys, p))), 64),
          static_cast<std::uint32_t>(std::max(1.0, std::round(-std::log(p) / std::numbers::ln2)))};
}

ForeignFilter read_guava(std::string_view bytes) {
  ByteReader in(bytes);
  if (in.get<std::uint8_t>() != kMitz64Strategy)
    fail(Fault::bad_filter, "its strategy is not MURMUR128_MITZ_64, the only one that is supported");
  const auto hashes = in.get<std::uint8_t>();
  ForeignFilter filter;
  read_java_words(in, in.get_big_endian(), hashes, filter);
  return filter;
}

void write_guava(const FilterBits& /*set*/, const Group& group, const ByteSink& sink) {
  ByteWriter out;
  out.put(kMitz64Strategy);
  out.put(static_cast<std::uint8_t>(group.shape.num_hashes));
  out.put_big_endian(static_cast<std::uint32_t>(group.words().size()));
  sink(out.bytes());
  write_java_words(group, sink);
}

}  // namespace

const ForeignFormat kGuavaFormat{
    .name = "guava",
    .hash = "guava-murmur3-128",
    .most_bits = std::uint64_t{64} * INT32_MAX,
    .unit_bits = 64,
    .key_bytes =
        [] {
          return Message(
              "the file does not name its funnel. These are read: stringFunnel(UTF_8) and\n"
              "byteArrayFunnel, and longFunnel with {}. With any other, such as\n"
              "integerFunnel or unencodedCharsFunnel, members are wrongly called absent.",
              setting::kKeyType("int64"));
        },
    .shape_for = guava_shape,
    .recognises =
        [](std::string_view bytes) { return bytes.size() >= 2 && (bytes[0] & 0xfe) == 0 && bytes[1] != 0; },
    .read = read_guava,
    .write = write_guava,
};

}  // namespace bloomtool
