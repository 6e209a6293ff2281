#pragma once

#include <memory>
#include <string>
#include <vector>

#include "input/table/table.h"
#include "keys/key_source.h"

namespace bloomtool {

// Opens the inputs, each in whichever format it has. The source must be scanned with the same runtime.
std::unique_ptr<KeySource> open_keys(Runtime& runtime, DataRequest request);

const InputFormat& input_format_of(TableInput& input);
// The OpenTable that knows every format.
std::unique_ptr<Table> open_table(TableInput& input);

// All that a user may choose among.
std::vector<std::string> input_format_names();

}  // namespace bloomtool
