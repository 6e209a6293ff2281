#pragma once

#include "input/dialect/resolve.h"

namespace bloomtool {

// The sample with blanks in the place of its comments, and with `remarks_too` of the remarks after keys.
std::string with_comments_blanked(const TextSample& sample, std::string_view mark, bool remarks_too);

// As resolve_dialect, for an input that may have comments. One of those above the data is the header if it
// holds a name that is needed, and the first row does not.
Sniffed resolve_among_comments(const TextSample& sample, const InputSpec& input, const Expectation& expected,
                               const Precedent& precedent);

}  // namespace bloomtool
