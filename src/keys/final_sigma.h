#pragma once

#include <cstddef>
#include <string_view>

#include "rules/rules.h"

namespace bloomtool {

// Whether the capital sigma at that byte ends a word: a cased letter comes before it, and none after. Python
// looks past what Unicode calls case-ignorable; Java looks through the word, with its digits and inner
// punctuation.
bool is_final_sigma(std::string_view key, std::size_t at, FinalSigma rule);

}  // namespace bloomtool
