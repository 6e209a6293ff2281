#pragma once

#include <memory>

#include "input/bytes/decoder.h"

namespace bloomtool {

// Puts each record on a line of its own, as it passes: the elements of a top-level array, or else objects
// that follow one another, each on several lines. Whether a record is sound is left to the parser.
std::unique_ptr<Decoder> make_record_splitter(bool is_array);

}  // namespace bloomtool
