#pragma once

#include <optional>
#include <string>

#include "filter/filter_set.h"
#include "format/bytes.h"
#include "os/output.h"
#include "runtime/thread_pool.h"

namespace bloomtool {

// Throws if the set's format cannot hold its groups. The bits need not exist yet.
void require_format_holds(const FilterSet& set, bool is_in_folder);
// One file in the set's format. REQUIRES: in another system's, it has one group.
void write_filter(const FilterSet& set, const ByteSink& sink);
// Throws if the file is a terminal, unless that format is text.
void refuse_terminal_for(const std::string& format, const OutputFile& file);

// Where a filter will go. Making one early shows a bad path before the work, not after it.
class FilterOutput {
 public:
  // Other systems' formats hold one group a file, so with groups `path` is a folder.
  FilterOutput(const std::string& path, const std::string& format, bool has_groups);

  // Throws if the format cannot hold the set's groups, or the disk its bits. The bits need not exist yet.
  void check(const FilterSet& set) const;
  // As OutputFile's. There is none for a folder, or for what is written directly.
  File lock() const { return file_ && file_->is_deferred() ? file_->lock() : File(); }
  // With a pool, which must be idle, a large file is written sooner.
  void save(const FilterSet& set, ThreadPool* pool = nullptr);

 private:
  std::optional<OutputFile> file_;
  std::optional<OutputFolder> folder_;
};

}  // namespace bloomtool
