#pragma once

// The settings that messages name.

#include "base/message.h"

namespace bloomtool::setting {

// Sizing
inline constexpr Setting kP{"p"};
inline constexpr Setting kPOverall{"p_overall"};
inline constexpr Setting kBitsPerKey{"bits_per_key"};
inline constexpr Setting kFilterSize{"filter_size"};
inline constexpr Setting kBits{"bits"};
inline constexpr Setting kNumHashes{"num_hashes"};
inline constexpr Setting kSizing{"sizing"};
inline constexpr Setting kCapacity{"capacity"};
inline constexpr Setting kHeadroom{"headroom"};
inline constexpr Setting kDistinct{"distinct"};
inline constexpr Setting kSizesFrom{"sizes_from"};

// The filter
inline constexpr Setting kLayout{"layout"};
inline constexpr Setting kHash{"hash"};
inline constexpr Setting kSeed{"seed"};
inline constexpr Setting kHashSeeds{"hash_seeds"};
inline constexpr Setting kFormat{"format"};
inline constexpr Setting kForce{"force"};

// Keys and groups
inline constexpr Setting kKey{"key"};
inline constexpr Setting kGroup{"group"};
inline constexpr Setting kNoGroup{"no_group"};
inline constexpr Setting kGroupByFile{"group_by_file"};
inline constexpr Setting kRound{"round"};
inline constexpr Setting kLines{"lines"};
inline constexpr Setting kIgnoreCase{"ignore_case"};
inline constexpr Setting kMatchCase{"match_case"};
inline constexpr Setting kNormalize{"normalize"};
inline constexpr Setting kTrim{"trim"};
inline constexpr Setting kKeyType{"key_type"};
inline constexpr Setting kDecimalComma{"decimal_comma"};

// Reading
inline constexpr Setting kInputFormat{"input_format"};
inline constexpr Setting kDelimiter{"delimiter"};
inline constexpr Setting kHeader{"header"};
inline constexpr Setting kNoHeader{"no_header"};
inline constexpr Setting kSkipRows{"skip_rows"};
inline constexpr Setting kQuotes{"quotes"};
inline constexpr Setting kComment{"comment"};
inline constexpr Setting kRagged{"ragged"};
inline constexpr Setting kEncoding{"encoding"};
inline constexpr Setting kSkipBadRows{"skip_bad_rows"};

// Lookups
inline constexpr Setting kShowGroups{"show_groups"};
inline constexpr Setting kSubdomains{"subdomains"};

// Filters that change
inline constexpr Setting kWindowSize{"window"};
inline constexpr Setting kExact{"exact"};
inline constexpr Setting kCheckpoint{"checkpoint"};

// Joins
inline constexpr Setting kSuffixes{"suffixes"};
inline constexpr Setting kSelect{"select"};
inline constexpr Setting kUnique{"unique"};

// Files and running
inline constexpr Setting kOutput{"output"};
inline constexpr Setting kPlot{"plot"};
inline constexpr Setting kFilter{"filter"};
inline constexpr Setting kThreads{"threads"};
inline constexpr Setting kTempDir{"temp_dir"};
inline constexpr Setting kShip{"ship"};
inline constexpr Setting kSparkLog{"spark_log"};
inline constexpr Setting kHadoopLog{"hadoop_log"};

// Not choices, but ways out that each door words for itself.
inline constexpr Setting kConverter{
    "converter"};                            // its value is a shell command that prints the input as text
inline constexpr Setting kCounts{"counts"};  // what writes the counts that a build can be sized from

}  // namespace bloomtool::setting
