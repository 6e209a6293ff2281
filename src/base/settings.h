#pragma once

// The settings that messages name.

#include "base/message.h"

namespace bloomtool::setting {

#define BLOOMTOOL_OPTION(constant, name, ...) inline constexpr Setting constant{name};
#include "base/options.def"
#undef BLOOMTOOL_OPTION

// Options that only one or two commands have.
inline constexpr Setting kShowGroups{"show_groups"};
inline constexpr Setting kSubdomains{"subdomains"};
inline constexpr Setting kSuffixes{"suffixes"};
inline constexpr Setting kOn{"on"};
inline constexpr Setting kSelect{"select"};
inline constexpr Setting kUnique{"unique"};
inline constexpr Setting kOutput{"output"};
inline constexpr Setting kPlot{"plot"};
inline constexpr Setting kShip{"ship"};
inline constexpr Setting kSparkLog{"spark_log"};
inline constexpr Setting kHadoopLog{"hadoop_log"};

// Not options, but remedies that the command line and the library word differently.
inline constexpr Setting kConverter{"converter"};  // its value is a command that prints the input as text
inline constexpr Setting kCounts{"counts"};        // what writes the counts that a build can be sized from

}  // namespace bloomtool::setting
