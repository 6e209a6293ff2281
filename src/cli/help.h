#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/declared_command.h"

namespace bloomtool {

inline constexpr std::string_view kTagline = "turn huge tables into Bloom filters, and ask them";
inline constexpr std::string_view kExitStatusHelp =
    "Exit status is 0 for success, 1 for a negative answer (nothing matched, a check failed) and 2 for an "
    "error.";

// Lists the commands: all of them, or those of one family such as "study".
std::string overview_help(std::string_view family = "");
std::string command_help(const DeclaredCommand& declared);

// "-o, --output FILE", and what it does with its choices.
std::string option_synopsis(const Option& option);
std::string option_description(const Option& option);

// The words that may follow `family`, or that may come first, each with a summary.
std::vector<std::pair<std::string, std::string>> next_words(std::string_view family);
// The same without the summaries.
std::vector<std::string> words_after(std::string_view family);

}  // namespace bloomtool
