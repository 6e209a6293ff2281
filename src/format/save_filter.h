#pragma once

#include <optional>
#include <string>

#include "base/output.h"
#include "filter/filter_set.h"

namespace bloomtool {

// Where a filter will go. Making one early shows a bad path before the work, not after it.
class FilterOutput {
 public:
  // Other systems' formats hold one group a file, so with groups `path` is a folder.
  FilterOutput(const std::string& path, const std::string& format, bool has_groups);

  // Throws if the format cannot hold the set's groups, or the disk its bits. The bits need not exist yet.
  void check(const FilterSet& set) const;
  void save(const FilterSet& set);

 private:
  std::optional<OutputFile> file_;
  std::optional<OutputFolder> folder_;
};

}  // namespace bloomtool
