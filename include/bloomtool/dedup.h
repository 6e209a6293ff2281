#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "bloomtool/error.h"
#include "bloomtool/settings.h"

#pragma GCC visibility push(default)

namespace bloomtool {

struct DedupReport {
  std::uint64_t rows_read = 0;
  std::uint64_t rows_printed = 0;
  std::uint64_t rows_dropped = 0;
  std::uint64_t rows_missing_key = 0;  // which are among those printed
  std::uint64_t rows_skipped = 0;      // as malformed
  double expected_lost = 0;            // new rows among those dropped
};

// Copies to `output` each row of the inputs whose key it has not seen, as `bloomtool dedup` does. "-" is
// standard input or output. It takes `filter`, `checkpoint`, `p`, `capacity`, `window`, `exact`, `seed`,
// `force`, and the settings for keys and for reading files. Keys in memory go through
// WritableFilter::insert_new.
DedupReport dedup(const std::vector<std::string>& inputs, const std::string& output,
                  const Settings& settings = {});

}  // namespace bloomtool

#pragma GCC visibility pop
