#pragma once

// Advice is tried before it is given.

#include <string>
#include <string_view>

#include "input/dialect/sample_rows.h"
#include "input/table/row_batch.h"

namespace bloomtool {

// For the malformed row that starts `rows`: a setting under which it, the rows after it and the sample are
// all sound. Only if there is none does it name one that loses rows.
Message advice_for_bad_row(const RowFormat& format, std::string_view rows);

// What the sample's comments seem to start with, or "". `is_list` lets remarks after keys count.
std::string likely_comment_mark(const TextSample& sample, bool is_list);
// As a shell needs it.
Message comment_setting(std::string_view mark);

}  // namespace bloomtool
