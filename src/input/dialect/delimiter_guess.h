#pragma once

#include <array>
#include <string>

#include "input/dialect/expectation.h"
#include "input/dialect/sample_rows.h"

namespace bloomtool {

inline constexpr std::array<char, 5> kGuessedDelimiters{'\t', ',', ';', '|', kBlanks};

struct DelimiterGuess {
  char delimiter = kNoDelimiter;
  Message doubt{};  // if another one splits the rows too
};

// Whether, between those delimiters, the mark is always used as the commas of "Smith, John" or "1,5" are.
bool is_text_beside(const TextSample& sample, char mark, char delimiter);

// For rows whose header, if any, holds no known name. Throws when two delimiters have an equal claim.
DelimiterGuess guess_delimiter(const TextSample& sample, const TableSpec& options,
                               const Expectation& expected);

}  // namespace bloomtool
