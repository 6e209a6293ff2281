#include "hash/scheme.h"

#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "hash/families.h"

namespace bloomtool {
namespace {

struct SchemeEntry {
  std::string_view name;
  SharedScheme (*make)(const HashSpec&);
  bool is_family;
};

constexpr std::array<SchemeEntry, 16> kSchemes{{
    {"xxh3", make_xxh3, true},
    {"murmur2", make_murmur2, true},
    {"murmur3", make_murmur3, true},
    {"fnv1a", make_fnv1a, true},
    {"md5", make_md5, true},
    {"universal", make_universal, true},
    {"prng", make_prng, true},
    {kWideHash, make_xxh3_128, false},
    {"hadoop-murmur2", make_hadoop_seeded, false},
    {"murmur3-32", make_pyspark_seeded, false},
    {"hadoop-murmur2-chained", make_hadoop_chained, false},
    {"spark-murmur3-v1", make_spark_v1, false},
    {"spark-murmur3-v2", make_spark_v2, false},
    {"guava-murmur3-128", make_guava, false},
    {"xxh64", make_parquet, false},
    {"dcso-fnv1", make_dcso, false},
}};

}  // namespace

SharedScheme make_scheme(const HashSpec& spec) {
  if (spec.probe_seeds.size() >= kWidestDigest)
    fail(Fault::unsupported, {"more than {} different hash seeds", kWidestDigest - 1});
  for (const SchemeEntry& entry : kSchemes) {
    if (entry.name == spec.name) return entry.make(spec);
  }
  fail(Fault::unsupported, {"the hash {} is unknown to this version of bloomtool", excerpt(spec.name)});
}

std::vector<std::string> hash_family_names() {
  std::vector<std::string> names;
  for (const SchemeEntry& entry : kSchemes) {
    if (entry.is_family) names.emplace_back(entry.name);
  }
  return names;
}

}  // namespace bloomtool
