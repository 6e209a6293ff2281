// The files of DCSO's `bloom` tool, plain or gzipped.

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

#include "filter/sizing.h"
#include "format/foreign.h"
#include "simd/probes.h"

namespace bloomtool {
namespace {

constexpr std::string_view kVersionOne("\1\0\0\0\0\0\0\0", 8);

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// A file's bytes from its start, inflated if it is gzipped.
class DcsoStream {
 public:
  explicit DcsoStream(std::string_view bytes) : rest_(bytes), is_packed_(is_gzip(bytes)) {
    if (is_packed_ && inflateInit2(&stream_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  DcsoStream(const DcsoStream&) = delete;
  DcsoStream& operator=(const DcsoStream&) = delete;
  ~DcsoStream() {
    if (is_packed_) inflateEnd(&stream_);
  }

  // Falls short of filling `buffer` only at the end, or where the stream proves damaged.
  std::string_view read(std::span<char> buffer) {
    if (!is_packed_) {
      const std::size_t size = rest_.copy(buffer.data(), buffer.size());
      rest_.remove_prefix(size);
      return {buffer.data(), size};
    }
    std::size_t size = 0;
    while (status_ == Z_OK && size < buffer.size()) {
      constexpr std::size_t kMaxAtOnce = 512 * kMiB;
      const auto given = static_cast<uInt>(std::min(rest_.size(), kMaxAtOnce));
      const auto wanted = static_cast<uInt>(std::min(buffer.size() - size, kMaxAtOnce));
      stream_.next_in = reinterpret_cast<const Bytef*>(rest_.data());
      stream_.avail_in = given;
      stream_.next_out = reinterpret_cast<Bytef*>(buffer.data() + size);
      stream_.avail_out = wanted;
      status_ = inflate(&stream_, Z_NO_FLUSH);
      rest_.remove_prefix(given - stream_.avail_in);
      if (status_ == Z_STREAM_END && is_gzip(rest_)) status_ = inflateReset(&stream_);
      size += wanted - stream_.avail_out;
    }
    return {buffer.data(), size};
  }

  // Throws unless `buffer` can be filled.
  std::string_view take(std::span<char> buffer) {
    const std::string_view bytes = read(buffer);
    require_sound();
    if (bytes.size() < buffer.size()) fail_truncated();
    return bytes;
  }

  // Gzip's checksum is at the end, and nothing else guards the bits.
  void pass_over_rest() {
    std::string scrap(64 * kKiB, '\0');
    while (is_packed_ && status_ == Z_OK) read(scrap);
    require_sound();
  }

  // No stream inflates to over 1,032 times its size.
  bool may_hold(std::uint64_t bytes) const {
    return bytes <= (is_packed_ ? 1032 * (rest_.size() + 8) : rest_.size());
  }

 private:
  void require_sound() const {
    if (status_ != Z_OK && status_ != Z_STREAM_END)
      fail(Fault::bad_filter, "its gzip stream is corrupt or cut short");
  }

  std::string_view rest_;
  bool is_packed_;
  z_stream stream_{};
  int status_ = Z_OK;
};

bool is_dcso(std::string_view bytes) {
  std::array<char, kVersionOne.size()> version{};
  return DcsoStream(bytes).read(version) == kVersionOne;
}

Shape dcso_shape(std::uint64_t keys, double p) {
  const double bits = std::max(1.0, std::floor(textbook_bits(keys, p)));
  return {static_cast<std::uint64_t>(bits),
          static_cast<std::uint32_t>(std::ceil(std::numbers::ln2 * bits / static_cast<double>(keys)))};
}

ForeignFilter read_dcso(std::string_view bytes) {
  DcsoStream file(bytes);
  std::array<char, 48> header{};
  ByteReader in(file.take(header));
  if ((in.get<std::uint64_t>() & 0xff) != 1) fail(Fault::bad_filter, "its version is not 1");
  ForeignFilter filter;
  filter.capacity = in.get<std::uint64_t>();
  const auto p = in.get<double>();
  if (p > 0 && p < 1) filter.p = p;
  const auto hashes = in.get<std::int64_t>();
  const auto bits = in.get<std::uint64_t>();
  filter.keys = in.get<std::uint64_t>();
  if (!file.may_hold(8 * divide_up(bits, 64))) fail_truncated();
  filter.allocate(static_cast<std::int64_t>(bits), hashes);
  file.take({filter.bits.chars(), filter.shape.bytes()});
  // Free-form data may follow the words.
  file.pass_over_rest();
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
