#pragma once

#include "filter/sizing.h"
#include "runtime/digest_store.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Builds a `fuse` or `map` filter from a store, which it uses up. The set's groups are in the order of the
// group ids, and come back sorted.
void build_static(Runtime& runtime, const DigestStore& store, const SizingRequest& sizing,
                  FilterBits& filter);

// The bits of a static table's cells that a request gives, for `keys` of `all_keys` in `groups` groups.
// `values` is the number of groups that the table must tell apart: 0 for `fuse`.
unsigned static_cell_bits(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                          std::size_t groups, std::size_t values);

}  // namespace bloomtool
