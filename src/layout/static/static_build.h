#pragma once

#include "filter/sizing.h"
#include "layout/parts.h"
#include "layout/static/static_layout.h"
#include "runtime/digest_store.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Does CountedLayout::fill() for a static layout, and uses the store up.
void build_static(Runtime& runtime, const DigestStore& store, const SizingRequest& sizing,
                  const StaticLayout& layout, FilterBits& filter);

// The same on a cluster.
std::unique_ptr<PartBuilder> static_part_builder(const StaticLayout& layout);

// For a shared table. REQUIRES: some digest has several groups.
[[noreturn]] void refuse_shared_key(const DistinctRecords& distinct,
                                    const std::vector<std::string>& group_names);
// Gives the groups the shared table's bits by their keys, to the last bit.
void share_out_table(FilterBits& filter);

}  // namespace bloomtool
