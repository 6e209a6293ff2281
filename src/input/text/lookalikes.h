#pragma once

// A list with # or : in its keys may be passwords, so one that looks like something else only gets a word.

#include "input/table/opening.h"

namespace bloomtool {

// What the sample looks like, and the setting that reads it so; empty if nothing speaks for one. `reading` is
// how it is read now, or null if it cannot be.
Message other_reading_of(const TextSample& sample, const Sniffed* reading, const Opening& input);

}  // namespace bloomtool
