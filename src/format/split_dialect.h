#pragma once

// How a cluster's driver tells a task to read its split of a file, so that the task decides nothing.

#include <string>

#include "base/rules.h"

namespace bloomtool {

// REQUIRES: options.settled is set.
std::string split_dialect_json(const ReadOptions& options);
// Sets `settled`, the encoding and the columns. Throws if that is not what the JSON holds.
void read_split_dialect(std::string_view json, ReadOptions& options);

}  // namespace bloomtool
