// Parquet's split-block bitset: bare, or after the Thrift header that it has inside a Parquet file.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "base/text.h"
#include "format/foreign.h"

namespace bloomtool {
namespace {

inline constexpr std::uint64_t kParquetBlockBits = 256;
inline constexpr std::uint32_t kParquetLanes = 8;

using LaneFills = std::array<std::size_t, kParquetLanes>;

// A key sets one bit in each lane of one block, so a block's lanes fill alike. This gives the chance of their
// fills when the block's keys are Poisson, over their chance when every bit falls by itself.
class BlockModel {
 public:
  explicit BlockModel(double density) {
    const double mean_keys = -32 * std::log1p(-density);
    double ways = 1;
    for (std::size_t fill = 0; fill <= 32; ++fill) {
      independent_[fill] = ways * std::pow(density, fill) * std::pow(1 - density, 32 - fill);
      ways = ways * static_cast<double>(32 - fill) / static_cast<double>(fill + 1);
    }
    Load load{std::exp(-mean_keys), {1}};
    for (int keys = 1; keys < 2 * mean_keys + 40; ++keys) {
      loads_.push_back(load);
      load.chance *= mean_keys / keys;
      for (std::size_t fill = 32; fill > 0; --fill)
        load.fills[fill] = (load.fills[fill] * static_cast<double>(fill) +
                            load.fills[fill - 1] * static_cast<double>(33 - fill)) /
                           32;
      load.fills[0] = 0;
    }
  }

  double log_odds(const LaneFills& lanes) const {
    double odds = 0;
    for (const Load& load : loads_) {
      double term = load.chance;
      for (const std::size_t fill : lanes) term *= load.fills[fill] / independent_[fill];
      odds += term;
    }
    return std::log(odds);
  }

 private:
  using FillChances = std::array<double, 33>;
  struct Load {
    double chance;
    FillChances fills;
  };

  FillChances independent_{};
  std::vector<Load> loads_;  // for 0, 1, 2... keys in a block
};

// Text and records favour some places in a word. Chance passes this chi-square of 31 degrees once in 10^8
// times.
bool has_even_places(const std::array<double, 32>& ones_at, double ones) {
  double chi_square = 0;
  for (const double count : ones_at) chi_square += (count - ones / 32) * (count - ones / 32) / (ones / 32);
  return chi_square < 100;
}

// Among the bytes with the same number of ones, a bitset favours none. Compressed tables and code do. The
// bound lies 8 standard deviations above the chi-square's mean, and more when it has few degrees.
bool has_even_bytes(std::string_view bytes) {
  constexpr std::array<double, 9> kWays{1, 8, 28, 56, 70, 56, 28, 8, 1};
  std::array<double, 256> seen{};
  std::array<double, 9> with_ones{};
  for (const char byte : bytes) {
    ++seen[static_cast<std::uint8_t>(byte)];
    ++with_ones[static_cast<std::size_t>(std::popcount(static_cast<std::uint8_t>(byte)))];
  }
  double chi_square = 0;
  double terms = 0;
  for (unsigned byte = 0; byte < seen.size(); ++byte) {
    const auto ones = static_cast<std::size_t>(std::popcount(byte));
    const double expected = with_ones[ones] / kWays[ones];
    if (expected < 0.5) continue;
    chi_square += (seen[byte] - expected) * (seen[byte] - expected) / expected;
    ++terms;
  }
  return chi_square < terms + 8 * std::sqrt(2 * terms) + 20;
}

// A bare bitset has no signature, but its bits fall in a way of their own. `needs_evidence` asks for that to
// show, where otherwise it is enough that nothing speaks against it.
bool looks_like_parquet_bitset(std::string_view bytes, bool needs_evidence) {
  constexpr std::size_t kBlockBytes = kParquetBlockBits / 8;
  constexpr std::size_t kJudgedBlocks = 1000;  // of those that are not empty
  if (bytes.size() % kBlockBytes != 0) return false;
  const bool is_text = bytes.find('\0') == std::string_view::npos && is_valid_utf8(bytes);
  if (is_text || bytes.starts_with("\x1f\x8b\x08") || !has_even_bytes(bytes.substr(0, kMiB))) return false;
  std::vector<LaneFills> filled;
  std::array<double, 32> ones_at{};
  double blocks = 0;
  for (; !bytes.empty() && filled.size() < kJudgedBlocks; bytes.remove_prefix(kBlockBytes), ++blocks) {
    LaneFills lanes{};
    for (std::size_t lane = 0; lane < kParquetLanes; ++lane) {
      for (auto word = load<std::uint32_t>(bytes.data() + 4 * lane); word != 0; word &= word - 1) {
        ++lanes[lane];
        ++ones_at[static_cast<std::size_t>(std::countr_zero(word))];
      }
    }
    if (lanes != LaneFills{}) filled.push_back(lanes);
  }
  const double ones = std::accumulate(ones_at.begin(), ones_at.end(), 0.0);
  // A file of zeros is as likely to be what a crash left.
  if (ones == 0 || !has_even_places(ones_at, ones)) return false;
  const BlockModel model(ones / (blocks * kParquetBlockBits + 1));
  double log_odds = (blocks - static_cast<double>(filled.size())) * model.log_odds({});
  for (const LaneFills& lanes : filled) log_odds += model.log_odds(lanes);
  // Other bits reach odds of e^3 at most once in 20 times, and a bitset falls below e^-3 as seldom.
  // Both chances shrink fast as blocks are added.
  return log_odds > (needs_evidence ? 3 : -3);
}

constexpr std::uint64_t kMaxParquetBits = std::uint64_t{1} << 30;

// As parquet-java does it, including a rounding step that clears one bit instead of eight.
Shape parquet_shape(std::uint64_t keys, double p) {
  const double wanted = -8 * static_cast<double>(keys) / std::log(1 - std::pow(p, 1.0 / kParquetLanes));
  const auto bits = static_cast<std::uint64_t>(std::min(wanted, 0x1p60));
  const std::uint64_t bytes = ((bits + kParquetBlockBits - 1) & ~kParquetBlockBits) / 8;
  return {std::max(8 * std::bit_ceil(bytes), kParquetBlockBits), kParquetLanes};
}

// Takes Thrift's header off the bytes, if they have one, and gives the size that it announces.
std::optional<std::uint64_t> take_thrift_header(std::string_view& bytes) {
  static constexpr std::string_view kKinds("\x1c\x1c\0\0\x1c\x1c\0\0\x1c\x1c\0\0\0", 13);
  const std::size_t end = bytes.substr(0, 6 + kKinds.size()).find(kKinds);
  if (!bytes.starts_with('\x15') || end == std::string_view::npos) return std::nullopt;
  std::uint64_t twice_the_size = 0;
  for (std::size_t i = end - 1; i > 0; --i) twice_the_size = twice_the_size << 7 | (bytes[i] & 0x7f);
  bytes.remove_prefix(end + kKinds.size());
  return twice_the_size / 2;
}

ForeignFilter read_parquet(std::string_view bytes) {
  if (const auto size = take_thrift_header(bytes); size && *size != bytes.size())
    fail(Fault::bad_filter, {"it is cut short or padded: its header announces {}", counted(*size, "byte")});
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
    .recognises = [](std::string_view bytes) { return take_thrift_header(bytes).has_value(); },
    .read = read_parquet,
    .write = [](const FilterBits&, const Group& group, const ByteSink& sink) { sink(as_chars(group.data)); },
    .caveat = parquet_caveat,
};

const ForeignFormat* format_by_content(std::string_view bytes, bool is_named_as_parquet) {
  for (const ForeignFormat* format : foreign_formats()) {
    if (!format->recognises(bytes)) continue;
    try {
      // A bitset's first bytes may by chance be another format's, but its size will not then fit them.
      if (is_named_as_parquet || looks_like_parquet_bitset(bytes, true)) format->read(bytes);
      return format;
    } catch (const Error&) {
      return &kParquetFormat;
    }
  }
  return is_named_as_parquet || looks_like_parquet_bitset(bytes, false) ? &kParquetFormat : nullptr;
}

}  // namespace bloomtool
