#pragma once

#include <functional>

#include "engine/build/build_request.h"
#include "keys/count_pass.h"

namespace bloomtool {

struct BuildResult {
  FilterSet set;
  RowCounts rows;
};

// Called once the sizes are known and before the bits are allocated. It may throw.
using SizeCheck = std::function<void(const FilterSet&)>;

BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request,
                  const SizeCheck& check = {});

// The steps after the count pass, for any layout but `scalable`. `set` comes from start_filter().
// A static layout uses the store up; the others leave it for another build.
void build_from_store(Runtime& runtime, const DigestStore& store, const Census& census,
                      const BuildRequest& request, FilterSet& set, const SizeCheck& check = {});

}  // namespace bloomtool
