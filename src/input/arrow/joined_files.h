#pragma once

// Arrow's libraries read one of the files that `cat` has joined, and say nothing of the others.

#include "input/arrow/arrow_file.h"

namespace bloomtool {

// For a file that the helper has opened. Throws if it is several, and returns a warning if it may be cut
// short.
Message require_one_file(const ArrowFile& file, const ArrowFile::Contents& contents);

}  // namespace bloomtool
