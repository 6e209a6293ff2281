#pragma once

// Each scheme's maker. scheme.cpp holds the table that names them.

#include "hash/scheme.h"

namespace bloomtool {

SharedScheme make_xxh3(const HashSpec& spec);
SharedScheme make_xxh3_128(const HashSpec& spec);
SharedScheme make_murmur2(const HashSpec& spec);
SharedScheme make_murmur3(const HashSpec& spec);
SharedScheme make_fnv1a(const HashSpec& spec);
SharedScheme make_md5(const HashSpec& spec);
SharedScheme make_universal(const HashSpec& spec);
SharedScheme make_prng(const HashSpec& spec);

SharedScheme make_hadoop_seeded(const HashSpec& spec);
SharedScheme make_pyspark_seeded(const HashSpec& spec);
SharedScheme make_hadoop_chained(const HashSpec& spec);
SharedScheme make_spark_v1(const HashSpec& spec);
SharedScheme make_spark_v2(const HashSpec& spec);
SharedScheme make_guava(const HashSpec& spec);
SharedScheme make_parquet(const HashSpec& spec);
SharedScheme make_dcso(const HashSpec& spec);

}  // namespace bloomtool
