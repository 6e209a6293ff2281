#pragma once

#include <memory>
#include <string>

#include "input/input_format.h"

namespace bloomtool {

// Opens the inputs in whichever format they have. They must all have the same one.
std::unique_ptr<KeySource> open_keys(DataRequest request, const Notify& notify);

// For work that needs the fields of rows, which only text has. Throws if the input has another format.
ByteSource open_text(const std::string& path);

}  // namespace bloomtool
