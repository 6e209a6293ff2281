#pragma once

#include <optional>

#include "format/save_filter.h"
#include "keys/key_source.h"
#include "layout/layout.h"

namespace bloomtool {

struct AddOptions {
  bool force = false;
  // Seconds between saves. With it, what has gone in is also saved at a failure or a signal.
  std::optional<double> checkpoint;
  bool lists_inputs = true;  // false if the filter's rules would not give their keys again
};

// Inserts a source's keys and saves the filter, which then has its groups in order.
// REQUIRES: all the bits are loaded.
Addition add_to_file(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                     const AddOptions& options);

}  // namespace bloomtool
