#pragma once

// Finds a table's header by the names that are known, also under title lines.

#include <optional>
#include <string>

#include "input/dialect/expectation.h"
#include "input/dialect/sample_rows.h"

namespace bloomtool {

// In rising order of certainty.
enum class HeaderProof : std::uint8_t {
  none,
  guessed,  // by its look, or by a name that it need not have
  given,    // by an option
  named,    // it holds a name that is needed, or IMDb's above IMDb's ids
};

struct FoundHeader {
  std::size_t start = 0;
  HeaderProof proof = HeaderProof::none;
  Message doubt{};  // if a line above it could be data
};

// What a row's names prove. `below` are the rows after it.
HeaderProof proof_in(const Fields& row, const SampleRows& below, const Expectation& expected);

// The first row with several fields and a known name, unless the rows above it look like data.
std::optional<FoundHeader> find_header(const TextSample& sample, const Dialect& dialect,
                                       const TableSpec& options, const Expectation& expected);

}  // namespace bloomtool
