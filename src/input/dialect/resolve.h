#pragma once

#include "input/dialect/precedent.h"
#include "input/dialect/sniffer.h"

namespace bloomtool {

// Settles an input's delimiter, header and quotes, for every command: what the user gave, else what the keys
// so far were read with, else what the sample suggests. The sample beats a precedent only with proof, such as
// a header that holds the key's name. Where two readings give different keys and neither is proven, the
// result carries a doubt; where none can be preferred, this throws.
Sniffed resolve_dialect(const TextSample& sample, const InputSpec& input, const Expectation& expected,
                        const Precedent& precedent);

}  // namespace bloomtool
