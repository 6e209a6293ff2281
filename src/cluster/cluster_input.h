#pragma once

#include "cluster/engine.h"
#include "cluster/listing.h"
#include "cluster/messages.h"
#include "filter/filter_bits.h"
#include "input/table/table_source.h"

namespace bloomtool {

struct ClusterCounts : ScanCounts {
  std::vector<Content> kept;  // what awaits the shuffle, by group id
  std::size_t splits = 0;
  std::vector<InputSpec> records;
};

// The inputs of a job, on the driver. The first file with rows settles the rules here, as in a local build.
// The driver also detects the dialect of each file that it cuts into splits; a task that reads a whole file
// detects that itself.
class ClusterInput {
 public:
  ClusterInput(Runtime& runtime, Engine& engine, const DataRequest& request);

  const KeySource& source() const { return source_; }
  // Throws if that is one of the files.
  void refuse_overwriting(const std::string& output, Setting naming) const;

  // Reads all the input, once, under the filter's hash. The groups get their ids as in count_pass(). The
  // digests go to `store` if there is one, and otherwise stay with the engine.
  ClusterCounts scan(const FilterSet& set, bool is_shipped, DigestStore* store = nullptr);

 private:
  std::vector<Split> cut_files();
  void cut(std::size_t index, std::uint64_t split_bytes, std::vector<Split>& splits);

  Runtime& runtime_;
  Engine& engine_;
  KnownRules given_;
  std::vector<RemoteInput> files_;
  TableSource source_;
};

}  // namespace bloomtool
