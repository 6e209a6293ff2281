#pragma once

#include "cluster/link.h"
#include "input/table/table.h"

namespace bloomtool {

// As open_table(), but the JVM decodes Parquet, of which the table has the row groups
// whose middles lie from `start` up to `end`.
std::unique_ptr<Table> open_remote_table(TableInput& input, Link& link, std::uint64_t start,
                                         std::uint64_t end);

}  // namespace bloomtool
