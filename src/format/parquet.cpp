// Parquet's split-block bitset: bare, or after the Thrift header that it has inside a Parquet file.

#include <algorithm>
#include <bit>
#include <cmath>

#include "format/foreign.h"
#include "format/parquet_bitset.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kMaxParquetBits = std::uint64_t{1} << 30;

// As parquet-java does it, including a rounding step that clears one bit instead of eight.
Shape parquet_shape(std::uint64_t keys, double p) {
  const double wanted = -8 * static_cast<double>(keys) / std::log(1 - std::pow(p, 1.0 / kParquetLanes));
  const auto bits = static_cast<std::uint64_t>(std::min(wanted, static_cast<double>(kMaxParquetBits)));
  const std::uint64_t bytes = ((bits + kParquetBlockBits - 1) & ~kParquetBlockBits) / 8;
  return {std::clamp(8 * std::bit_ceil(bytes), kParquetBlockBits, kMaxParquetBits), kParquetLanes};
}

// What follows a header that announces exactly that much, or nothing.
std::optional<std::string_view> after_thrift_header(std::string_view bytes) {
  static constexpr std::string_view kKinds("\x1c\x1c\0\0\x1c\x1c\0\0\x1c\x1c\0\0\0", 13);
  if (!bytes.starts_with('\x15')) return std::nullopt;
  std::uint64_t twice_the_size = 0;
  for (std::size_t i = 1; i < std::min<std::size_t>(bytes.size(), 6); ++i) {
    twice_the_size |= std::uint64_t{static_cast<std::uint8_t>(bytes[i]) & 0x7fU} << (7 * (i - 1));
    if ((bytes[i] & 0x80) != 0) continue;
    const std::string_view rest = bytes.substr(i + 1);
    if (!rest.starts_with(kKinds) || 2 * (rest.size() - kKinds.size()) != twice_the_size) break;
    return rest.substr(kKinds.size());
  }
  return std::nullopt;
}

ForeignFilter read_parquet(std::string_view bytes) {
  bytes = after_thrift_header(bytes).value_or(bytes);
  if (bytes.empty() || bytes.size() % (kParquetBlockBits / 8) != 0)
    fail(Fault::bad_filter, "its size is not a whole number of 32-byte blocks");
  ForeignFilter filter;
  filter.allocate(static_cast<std::int64_t>(8 * bytes.size()), kParquetLanes);
  bytes.copy(filter.bits.chars(), bytes.size());
  return filter;
}

Message parquet_caveat(const Group& group, bool is_in_folder) {
  if (const std::uint64_t bytes = group.data.size(); !std::has_single_bit(bytes)) {
    return Message(
        "a bitset of {} bytes is not a power of two, and Apache Arrow loads no other size; {} or {} gives "
        "one",
        with_commas(bytes), setting::kBits(std::to_string(8 * std::bit_floor(bytes))),
        setting::kBits(std::to_string(8 * std::bit_ceil(bytes))));
  }
  if (is_in_folder || format_by_content(as_chars(group.data), false) == &kParquetFormat) return "";
  return {
      "these bits alone do not show a Parquet bitset, so it opens only under a name that ends in .sbbf, "
      "or with {}",
      setting::kFormat("parquet")};
}

}  // namespace

const ForeignFormat kParquetFormat{
    .name = "parquet",
    .hash = "xxh64",
    .layout = split_block_layout,
    .most_bits = kMaxParquetBits,
    .unit_bits = kParquetBlockBits,
    .file_suffix = ".sbbf",
    .shape_for = parquet_shape,
    .recognises = [](std::string_view bytes) { return after_thrift_header(bytes).has_value(); },
    .read = read_parquet,
    .write = [](const FilterBits&, const Group& group, const ByteSink& sink) { sink(as_chars(group.data)); },
    .caveat = parquet_caveat,
};

}  // namespace bloomtool
