#pragma once

// Other systems' filter files (docs/other-formats.md). Each holds one group.

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "filter/filter_bits.h"
#include "format/bytes.h"
#include "layout/bit/bit_layout.h"
#include "os/pages.h"

namespace bloomtool {

struct ForeignFilter {
  // Without its data. Few formats record a name, keys or a capacity, and only layers need parameters.
  Group group;
  Pages bits;  // bit b is bit b % 8 of byte b / 8
  std::uint64_t seed = 0;
  std::vector<std::int32_t> probe_seeds;
  std::optional<double> p;

  // Checks the shape, and allocates zeroed bits for it.
  void allocate(std::int64_t bit_count, std::int64_t hash_count);
};

enum class Seeding : std::uint8_t {
  none,
  one_seed,
  seed_a_probe,
  chain,  // one hash a probe, each seeded by the one before
};

struct ForeignFormat {
  std::string_view name;
  std::string_view hash;
  Seeding seeding = Seeding::none;
  const BitLayout& (*layout)() = scattered_layout;
  const Layout& (*layered)() = nullptr;  // takes its place where a group has parameters
  std::uint64_t most_bits = 0;
  std::uint64_t unit_bits = 1;
  bool is_json = false;  // then keys are lower-cased, and groups must be integers
  FinalSigma final_sigma = FinalSigma::never;
  bool is_named_by_file = false;  // the file holds its own name, less the ending, in the place of the group's
  // A group's file in a folder is the prefix, the name and the suffix.
  std::string_view file_prefix = "bf-";
  std::string_view file_suffix = ".bin";
  // Which keys can be found, where the other system has ways to hash them that its files do not record.
  Message (*key_bytes)() = nullptr;

  Shape (*shape_for)(std::uint64_t keys, double p) = nullptr;
  bool (*recognises)(std::string_view bytes) = nullptr;
  // Errors give the cause, and the caller adds the file.
  ForeignFilter (*read)(std::string_view bytes) = nullptr;
  void (*write)(const FilterBits& set, const Group& group, const ByteSink& sink) = nullptr;
  // What may stop a reader from opening the group's file; empty if nothing.
  Message (*caveat)(const Group& group, bool is_in_folder) = nullptr;
};

extern const ForeignFormat kHadoopJsonFormat;
extern const ForeignFormat kPysparkJsonFormat;
extern const ForeignFormat kHadoopFormat;
extern const ForeignFormat kSparkFormat;
extern const ForeignFormat kSparkV1Format;
extern const ForeignFormat kGuavaFormat;
extern const ForeignFormat kParquetFormat;
extern const ForeignFormat kDcsoFormat;
extern const ForeignFormat kRedisBloomFormat;

std::span<const ForeignFormat* const> foreign_formats();
// Null for our own.
const ForeignFormat* foreign_format(std::string_view name);
// Null if it is none of them. A bare Parquet bitset has no signature, so a file's name may speak for it.
const ForeignFormat* format_by_content(std::string_view bytes, bool is_named_as_parquet);
// Ours first.
std::vector<std::string> format_names();

// The name of a group's file in a folder of filters, with %XX for unsafe bytes. Throws if the result would be
// too long.
std::string group_file_name(const ForeignFormat& format, std::string_view group);
// Nothing if the name is not of the format's pattern.
std::optional<std::string> group_of_file(const ForeignFormat& format, std::string_view file_name);

}  // namespace bloomtool
