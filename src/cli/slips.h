#pragma once

// Mistakes that are easy to make on a command line, and what to say about them.

#include <string>
#include <string_view>
#include <vector>

#include "cli/console.h"
#include "cli/options.h"

namespace bloomtool {

// Such as ratings.csv or keys.txt.gz.
bool is_named_as_a_table(std::string_view path);

// For a forgotten -f. Another filter would then give the answers, so -q does not silence this.
void warn_of_filter_as_operand(const Options& options, Console& console);
// For an output whose name promises a form that is not written.
void note_misleading_names(const Options& options, Console& console);
void note_tsv_under_another_name(const std::string& output, Console& console);
// For a forgotten output, as in `-o *.tsv`: one that holds a table, and is typed just before an input like
// it.
void refuse_to_replace_table(const Options& options, const std::string& output, std::string_view format);
// For a forgotten -o.
void refuse_output_as_input(const std::vector<std::string>& inputs);
// For `add KEY`, and the like.
void refuse_key_as_input(const std::vector<std::string>& inputs, std::string_view command);

}  // namespace bloomtool
