#pragma once

#include <functional>
#include <vector>

#include "runtime/digest_store.h"
#include "runtime/runtime.h"

namespace bloomtool {

// The distinct pairs of digest and group id in one range of digests. The first `keys` records have every
// digest once, with its lowest group id. The rest are the same digests' other group ids.
struct DistinctRecords {
  const Records& records;
  std::size_t keys;
};

enum class AfterReading : std::uint8_t { keep, release };

using VisitDistinct = std::function<void(const DistinctRecords& distinct, unsigned worker)>;

// Visits every range of a store, in parallel. A partition with too many distinct records for the scratch
// memory is split further. The memory allowed for leaves a visitor room for one more copy of what it is
// given.
void distinct_pass(Runtime& runtime, const DigestStore& store, AfterReading after,
                   const VisitDistinct& visit);

// The distinct keys of each group. `inspect` sees every range first, and may throw.
std::vector<std::uint64_t> count_distinct(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                          const std::function<void(const DistinctRecords&)>& inspect = {});
// The sum of the workers' counts. An idle worker's are empty.
std::vector<std::uint64_t> add_up(const std::vector<std::vector<std::uint64_t>>& shares, std::size_t size);

}  // namespace bloomtool
