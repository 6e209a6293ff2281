#include "format/foreign.h"

#include <algorithm>
#include <array>

#include "format/parquet_bitset.h"
#include "os/machine.h"

namespace bloomtool {

void ForeignFilter::allocate(std::int64_t bit_count, std::int64_t hash_count) {
  if (bit_count < 1) fail(Fault::bad_filter, {"it claims {} bits", bit_count});
  if (hash_count < 1 || hash_count > kMaxForeignHashes)
    fail(Fault::bad_filter, {"it claims {} hashes, and 1 to {} are possible", hash_count, kMaxForeignHashes});
  shape = {static_cast<std::uint64_t>(bit_count), static_cast<std::uint32_t>(hash_count)};
  require_memory(shape.bytes(), "it");
  bits = Pages::zeroed(shape.bytes());
}

std::span<const ForeignFormat* const> foreign_formats() {
  static constexpr std::array kFormats{&kHadoopJsonFormat, &kPysparkJsonFormat, &kHadoopFormat,
                                       &kSparkFormat,      &kSparkV1Format,     &kGuavaFormat,
                                       &kParquetFormat,    &kDcsoFormat};
  return kFormats;
}

const ForeignFormat* foreign_format(std::string_view name) {
  for (const ForeignFormat* format : foreign_formats()) {
    if (format->name == name) return format;
  }
  return nullptr;
}

const ForeignFormat* format_by_content(std::string_view bytes, bool is_named_as_parquet) {
  const std::span<const ForeignFormat* const> formats = foreign_formats();
  const auto claimant = std::find_if(formats.begin(), formats.end(),
                                     [&](const ForeignFormat* each) { return each->recognises(bytes); });
  const bool is_claimed = claimant != formats.end();
  if (!is_named_as_parquet && !looks_like_parquet_bitset(bytes, is_claimed))
    return is_claimed ? *claimant : nullptr;
  try {
    // A bitset's first bytes may by chance be another format's, but its size will not then fit them.
    if (is_claimed) (*claimant)->read(bytes);
    return is_claimed ? *claimant : &kParquetFormat;
  } catch (const Error&) {
    return &kParquetFormat;
  }
}

std::vector<std::string> format_names() {
  std::vector<std::string> names{std::string(kNativeFormat)};
  for (const ForeignFormat* format : foreign_formats()) names.emplace_back(format->name);
  return names;
}

void read_java_words(ByteReader& in, std::int32_t words, std::int32_t hashes, ForeignFilter& filter) {
  if (words < 1) fail(Fault::bad_filter, {"it claims {} words", words});
  const std::string_view bytes = in.take(8 * static_cast<std::uint64_t>(words));
  require_end(in);
  filter.allocate(std::int64_t{64} * words, hashes);
  for (std::size_t at = 0; at < bytes.size(); at += 8) {
    store(filter.bits.data() + at, __builtin_bswap64(load<std::uint64_t>(bytes.data() + at)));
  }
}

void write_java_words(const Group& group, const ByteSink& sink) {
  constexpr std::size_t kStep = 32 * kKiB;
  const std::span<const std::uint64_t> words = group.words();
  for (std::size_t start = 0; start < words.size(); start += kStep) {
    ByteWriter out;
    for (const std::uint64_t word : words.subspan(start, std::min(kStep, words.size() - start)))
      out.put(__builtin_bswap64(word));
    sink(out.bytes());
  }
}

void require_end(const ByteReader& in) {
  if (!in.rest().empty())
    fail(Fault::bad_filter,
         {"it has {} more than its header accounts for", counted(in.rest().size(), "byte")});
}

}  // namespace bloomtool
