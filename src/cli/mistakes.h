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

// For options that contradict each other, a forgotten -f, or an output whose name promises another form.
void point_out_mistakes(const Options& options, Console& console);
void note_tsv_under_another_name(const std::string& output, Console& console);
// For a forgotten output, as in `-o *.tsv`: a table that is typed just before an input like it.
void refuse_to_replace_table(const Options& options, const std::string& output);
// For a forgotten -o.
void refuse_output_as_input(const std::vector<std::string>& inputs);
// For `add KEY`, and the like.
void refuse_key_as_input(const std::vector<std::string>& inputs, std::string_view command);

}  // namespace bloomtool
