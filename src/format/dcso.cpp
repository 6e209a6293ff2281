// The files of DCSO's `bloom` tool, plain or gzipped.

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/machine.h"
#include "filter/sizing.h"
#include "format/foreign.h"
#include "simd/probes.h"

namespace bloomtool {
namespace {

constexpr std::string_view kVersionOne("\1\0\0\0\0\0\0\0", 8);

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// Up to `most` bytes of a gzip stream's content. Nothing if it proves damaged before that.
std::optional<std::string> gunzip(std::string_view bytes, std::size_t most) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string content;
  int status = Z_OK;
  while (status == Z_OK && content.size() < most) {
    const std::size_t before = content.size();
    const std::size_t step = std::min({most - before, before + 4 * kKiB, 256 * kMiB});
    require_memory(before + step, "unpacking it");
    content.resize(before + step);
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = static_cast<uInt>(std::min(bytes.size(), 512 * kMiB));
    stream.next_out = reinterpret_cast<Bytef*>(content.data() + before);
    stream.avail_out = static_cast<uInt>(step);
    status = inflate(&stream, Z_NO_FLUSH);
    bytes.remove_prefix(
        static_cast<std::size_t>(reinterpret_cast<const char*>(stream.next_in) - bytes.data()));
    content.resize(content.size() - stream.avail_out);
    if (status == Z_STREAM_END && is_gzip(bytes)) status = inflateReset(&stream);
  }
  return status == Z_OK || status == Z_STREAM_END ? std::optional(std::move(content)) : std::nullopt;
}

bool is_dcso(std::string_view bytes) {
  return is_gzip(bytes) ? gunzip(bytes, kVersionOne.size()) == kVersionOne : bytes.starts_with(kVersionOne);
}

Shape dcso_shape(std::uint64_t keys, double p) {
  const double bits = std::max(1.0, std::floor(textbook_bits(keys, p)));
  return {static_cast<std::uint64_t>(bits),
          static_cast<std::uint32_t>(std::ceil(std::numbers::ln2 * bits / static_cast<double>(keys)))};
}

ForeignFilter read_dcso(std::string_view bytes) {
  const std::optional<std::string> unpacked = is_gzip(bytes) ? gunzip(bytes, SIZE_MAX) : std::string();
  if (!unpacked) fail(Fault::bad_filter, "its gzip stream is corrupt or cut short");
  ByteReader in(is_gzip(bytes) ? *unpacked : bytes);
  if ((in.get<std::uint64_t>() & 0xff) != 1) fail(Fault::bad_filter, "its version is not 1");
  ForeignFilter filter;
  filter.capacity = in.get<std::uint64_t>();
  const auto p = in.get<double>();
  if (p > 0 && p < 1) filter.p = p;
  const auto hashes = in.get<std::int64_t>();
  const auto bits = in.get<std::uint64_t>();
  filter.keys = in.get<std::uint64_t>();
  // Free-form data may follow the words.
  const std::string_view words = in.take(8 * divide_up(bits, 64));
  filter.allocate(static_cast<std::int64_t>(bits), hashes);
  words.copy(filter.bits.chars(), words.size());
  return filter;
}

void write_dcso(const FilterBits& set, const Group& group, const ByteSink& sink) {
  const std::uint64_t capacity = std::max<std::uint64_t>(group.capacity.value_or(0), 1);
  ByteWriter out;
  out.put<std::uint64_t>(1);
  out.put(capacity);
  out.put(set.p.value_or(scattered_layout().mean_rate(group.shape, capacity)));
  out.put<std::uint64_t>(group.shape.num_hashes);
  out.put(group.shape.bits);
  out.put(group.keys.value_or(0));
  sink(out.bytes());
  sink(as_chars(group.data));
}

}  // namespace

const ForeignFormat kDcsoFormat{
    .name = "dcso",
    .hash = "dcso-fnv1",
    .most_bits = ClassicProbes::kMostBits,
    .file_suffix = ".bloom",
    .shape_for = dcso_shape,
    .recognises = is_dcso,
    .read = read_dcso,
    .write = write_dcso,
};

}  // namespace bloomtool
