#pragma once

#include <functional>

#include "engine/builder/build_request.h"
#include "layout/layout.h"

namespace bloomtool {

struct BuildResult {
  FilterSet set;
  RowCounts rows;
};

// The request must outlive them.
BuildTerms terms_for(const BuildRequest& request, const ColumnRules& columns);

// May be called once the sizes are known and before the bits are allocated. It may throw.
using SizeCheck = std::function<void(const FilterSet&)>;

// The one way to make a filter, for every door. Throws for a request that check_build_request() refuses.
BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request,
                  const SizeCheck& check = {});

// The same from what a count pass left, under the hash that start_filter() gives. Throws for a layout that
// needs its keys in order. A layout that can be added to leaves the store fit for another build.
FilterBits build_from_store(Runtime& runtime, const DigestStore& store, const ScanCounts& scanned,
                            const BuildRequest& request);

}  // namespace bloomtool
