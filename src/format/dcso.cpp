// The files of DCSO's `bloom` tool, plain or gzipped.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>

#include "filter/sizing.h"
#include "format/foreign.h"
#include "input/bytes/codecs.h"
#include "simd/probes.h"

namespace bloomtool {
namespace {

constexpr std::string_view kVersionOne("\1\0\0\0\0\0\0\0", 8);

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

struct HeldBytes : InnerStream {
  explicit HeldBytes(std::string_view bytes) : all(bytes) {}

  std::size_t read_some(std::span<char> out) override {
    const std::size_t count = all.copy(out.data(), out.size(), taken);
    taken += count;
    return count;
  }
  bool is_stream() const override { return false; }
  std::uint64_t file_bytes_read() const override { return taken; }

  std::string_view all;
  std::size_t taken = 0;
};

ByteSource inflated(std::string_view bytes) {
  ByteSource file(std::make_unique<HeldBytes>(bytes), "");
  if (is_gzip(bytes)) file.decode_with(make_gzip_decoder());
  return file;
}

// False if the file ends before `buffer` is full.
bool fill_from(ByteSource& file, std::span<char> buffer) {
  try {
    for (std::size_t count = 1; count > 0 && !buffer.empty(); buffer = buffer.subspan(count))
      count = file.read_some(buffer.first(std::min(buffer.size(), kMiB)));
    return buffer.empty();
  } catch (const Error&) {
    fail(Fault::bad_filter, "its gzip stream is corrupt or cut short");
  }
}

bool is_dcso(std::string_view bytes) {
  try {
    return inflated(bytes).peek(kVersionOne.size()) == kVersionOne;
  } catch (const Error&) {
    return false;
  }
}

Shape dcso_shape(std::uint64_t keys, double p) {
  const double bits = std::max(1.0, std::floor(textbook_bits(keys, p)));
  return {static_cast<std::uint64_t>(bits),
          static_cast<std::uint32_t>(std::ceil(std::numbers::ln2 * bits / static_cast<double>(keys)))};
}

ForeignFilter read_dcso(std::string_view bytes) {
  ByteSource file = inflated(bytes);
  std::string header(48, '\0');
  if (!fill_from(file, header)) fail_truncated();
  ByteReader in(header);
  if ((in.get<std::uint64_t>() & 0xff) != 1) fail(Fault::bad_filter, "its version is not 1");
  ForeignFilter filter;
  filter.group.capacity = in.get<std::uint64_t>();
  const auto p = in.get<double>();
  if (p > 0 && p < 1) filter.p = p;
  const auto hashes = in.get<std::int64_t>();
  const auto bits = in.get<std::uint64_t>();
  filter.group.keys = in.get<std::uint64_t>();
  // No stream inflates to over 1,032 times its size.
  if (divide_up(bits, 8) > (is_gzip(bytes) ? 1032 : 1) * bytes.size()) fail_truncated();
  filter.allocate(static_cast<std::int64_t>(bits), hashes);
  if (!fill_from(file, {filter.bits.chars(), filter.group.shape.bytes()})) fail_truncated();
  // Free-form data may follow the words. Gzip's checksum is at the end, and nothing else guards the bits.
  for (std::string scrap(64 * kKiB, '\0'); is_gzip(bytes) && fill_from(file, scrap);) continue;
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
    .most_bits = ClassicProbes::kMaxBits,
    .file_suffix = ".bloom",
    .shape_for = dcso_shape,
    .recognises = is_dcso,
    .read = read_dcso,
    .write = write_dcso,
};

}  // namespace bloomtool
