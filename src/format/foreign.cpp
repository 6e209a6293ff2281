// The table of other systems' formats, and the three binary ones from Java: Hadoop's, Guava's and Spark's.

#include "format/foreign.h"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <numbers>
#include <utility>

#include "base/text.h"
#include "filter/sizing.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

void require_end(const ByteReader& in) {
  if (!in.rest().empty())
    fail(Fault::bad_filter,
         {"it has {} more than its header accounts for", counted(in.rest().size(), "byte")});
}

// Spark's and Guava's arrays of big-endian words, which must end the file.
void read_java_words(ByteReader& in, std::int32_t words, std::int32_t hashes, ForeignFilter& filter) {
  if (words < 1) fail(Fault::bad_filter, {"it claims {} words", words});
  const std::string_view bytes = in.take(8 * static_cast<std::uint64_t>(words));
  require_end(in);
  filter.allocate(std::int64_t{64} * words, hashes);
  for (std::size_t at = 0; at < bytes.size(); at += 8) {
    store(filter.bits.data() + at, __builtin_bswap64(load<std::uint64_t>(bytes.data() + at)));
  }
}

// Writes `head`, the number of words, and the words.
void write_java_words(ByteWriter head, const Group& group, const ByteSink& sink) {
  head.put_big_endian(static_cast<std::uint32_t>(group.words().size()));
  sink(head.bytes());
  constexpr std::size_t kStep = 32 * kKiB;
  const std::span<const std::uint64_t> words = group.words();
  for (std::size_t start = 0; start < words.size(); start += kStep) {
    ByteWriter out;
    for (const std::uint64_t word : words.subspan(start, std::min(kStep, words.size() - start)))
      out.put(__builtin_bswap64(word));
    sink(out.bytes());
  }
}

// org.apache.hadoop.util.bloom.BloomFilter, as its write() method gives it.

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

// com.google.common.hash.BloomFilter, as its writeTo() method gives it.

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
  write_java_words(std::move(out), group, sink);
}

// org.apache.spark.util.sketch.BloomFilter, versions 1 and 2.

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
  write_java_words(std::move(out), group, sink);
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

void ForeignFilter::allocate(std::int64_t bit_count, std::int64_t hash_count) {
  if (bit_count < 1) fail(Fault::bad_filter, {"it claims {} bits", bit_count});
  if (hash_count < 1 || hash_count > kMaxForeignHashes)
    fail(Fault::bad_filter, {"it claims {} hashes, and 1 to {} are possible", hash_count, kMaxForeignHashes});
  group.shape = {static_cast<std::uint64_t>(bit_count), static_cast<std::uint32_t>(hash_count)};
  require_memory(group.shape.bytes(), "it");
  bits = Pages::zeroed(group.shape.bytes());
}

std::span<const ForeignFormat* const> foreign_formats() {
  static constexpr std::array kFormats{&kHadoopJsonFormat, &kPysparkJsonFormat, &kHadoopFormat,
                                       &kSparkFormat,      &kSparkV1Format,     &kGuavaFormat,
                                       &kParquetFormat,    &kDcsoFormat,        &kRedisBloomFormat};
  return kFormats;
}

const ForeignFormat* foreign_format(std::string_view name) {
  for (const ForeignFormat* format : foreign_formats()) {
    if (format->name == name) return format;
  }
  return nullptr;
}

std::vector<std::string> format_names() {
  std::vector<std::string> names{std::string(kNativeFormat)};
  for (const ForeignFormat* format : foreign_formats()) names.emplace_back(format->name);
  return names;
}

std::string group_file_name(const ForeignFormat& format, std::string_view group) {
  std::string name = text("{}{}{}", format.file_prefix, percent_encoded(group), format.file_suffix);
  if (name.size() > NAME_MAX)
    fail(Fault::unsupported, {"the group {} is too long to name a file", excerpt(group)},
         "use bloomtool's own format");
  return name;
}

std::optional<std::string> group_of_file(const ForeignFormat& format, std::string_view file_name) {
  const std::size_t affixes = format.file_prefix.size() + format.file_suffix.size();
  if (file_name.size() <= affixes || !file_name.starts_with(format.file_prefix) ||
      !file_name.ends_with(format.file_suffix)) {
    return std::nullopt;
  }
  return percent_decoded(file_name.substr(format.file_prefix.size(), file_name.size() - affixes));
}

}  // namespace bloomtool
