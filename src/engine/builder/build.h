#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/error.h"
#include "filter/filter_bits.h"
#include "filter/sizing.h"
#include "format/description.h"
#include "keys/data_request.h"
#include "layout/layout.h"

namespace bloomtool {

struct BuildRequest {
  SizingRequest sizing;
  std::string layout;  // empty: the default, or the format's own
  std::string hash;    // empty: xxh3, or the layout's or format's own
  std::string format{kNativeFormat};
  std::uint64_t seed = 0;
  std::vector<std::int32_t> hash_seeds;
  bool distinct = false;
  std::optional<GroupCounts> plan;  // of all the data, when this build has only a share
};

// Throws if the options do not go together. Needs no input.
void check_build_request(const BuildRequest& request);

// The bits that a random seed may have.
std::uint64_t largest_drawn_seed(const BuildRequest& request);

// Gives keys the treatment that is usual for a format's files, which record none.
void apply_format_rules(std::string_view format, DataRequest& data);

// Has the keys read under a filter's stored rules. REQUIRES: it is in our format.
void apply_stored_rules(const FilterSet& set, DataRequest& data);

// A set with its format, layout, hash and rules, and no groups yet.
FilterSet start_filter(const BuildRequest& request, const RowRules& rules);

struct BuildResult {
  FilterSet set;
  RowCounts rows;
  std::vector<GroupStats> stats{};  // build() leaves these to its caller
};

// The sizing of a filter with those columns. Where no rate is given, the default is for passing any group. A
// filter that `takes_new_groups` shares an overall rate among as many groups as it could ever have.
SizingRequest sizing_for_groups(SizingRequest sizing, const ColumnRules& columns, bool takes_new_groups);

// The request must outlive the terms.
BuildTerms terms_for(const BuildRequest& request, const RowRules& rules);

// May be called once the sizes are known and before the bits are allocated. It may throw.
using SizeCheck = std::function<void(const FilterSet&)>;

// The one way to make a filter, for every door. Throws for a request that check_build_request() refuses.
BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request,
                  const SizeCheck& check = {});

// Throws if a group from `first_new` on looks like an earlier one, since whoever asks one of the two would
// miss keys.
void refuse_alike_groups(const FilterSet& set, std::size_t first_new);

// A build from named inputs to a saved filter.
struct BuildJob {
  DataRequest data;
  BuildRequest request;
  std::vector<std::string> count_files;  // of all the data, when the inputs are only a share
  std::string output;
  bool force = false;  // replace it whatever it holds, and keep groups that look alike
};

// Checks the job, reads, builds and saves. What a user should know of it goes to runtime.notify.
BuildResult run_build_job(Runtime& runtime, BuildJob job);
// The last steps of run_build_job(), for a filter that was built another way.
BuildResult conclude_build(Runtime& runtime, const BuildJob& job, BuildResult built,
                           const std::function<void(const FilterSet&)>& save);

// What one group of a layout would come to.
struct SizeEstimate {
  std::string layout;
  std::optional<Shape> shape;
  double expected_fpr = 0;
  std::optional<Error> obstacle;  // why there is no shape
};

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys);

// What a user should know of a filter that has just been made or changed.

// Other systems' formats store no rules, so whoever asks must know them.
void note_unstored_rules(const FilterSet& set, const RowCounts& rows, const Notify& notify);
void note_missed_rate(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify);
// For a group from `first_new` on that is the same number as an earlier one, as 7 is beside 7.0.
void note_twin_groups(const FilterBits& filter, std::size_t first_new, const Notify& notify);
// What may stop the other system from reading the file.
void note_format_caveat(const FilterSet& set, const Notify& notify);

}  // namespace bloomtool
