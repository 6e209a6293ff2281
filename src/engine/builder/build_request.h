#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/message.h"
#include "filter/filter_set.h"
#include "filter/sizing.h"
#include "format/counts_file.h"
#include "keys/data_request.h"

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

}  // namespace bloomtool
