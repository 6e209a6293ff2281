#pragma once

#include "input/dialect/columns.h"
#include "input/dialect/sample.h"
#include "rules/rules.h"

namespace bloomtool {

// Settles how a delimited text or a list is read. Each member comes from `options`, else from `stored`, else
// from the sample. The sample beats what is stored only by proof: a header with a column's name, or the
// stored delimiter's absence. It throws, naming the option that settles it, where the text could mean two
// things. It is a pure function, and never sees a filter's bits.
TableSpec resolve(const TableSpec& options, const StoredSpec& stored, const TextSample& sample);

}  // namespace bloomtool
