#include "cluster/shuffle.h"

#include <algorithm>

namespace bloomtool {
namespace {

// Twice a static layout's largest shard, so that a part is whole shards unless keys repeat across splits.
constexpr std::uint64_t kMinWorthAReducer = 600'000;

}  // namespace

Shuffle::Shuffle(Runtime& runtime, Engine& engine, const ClusterCounts& scanned, std::size_t width,
                 bool is_shared)
    : runtime_(runtime), engine_(engine), scanned_(scanned) {
  std::vector<std::uint64_t> records;
  for (const Content& kept : scanned.kept) {
    records.push_back(kept.rows);
    awaited_ += kept;
  }
  // A reducer holds its records, a sorted copy, and what it makes of them.
  const std::uint64_t affordable = std::max<std::uint64_t>(runtime.max_memory / (24 * width + 8), kKiB);
  const std::uint64_t fair = divide_up(awaited_.rows, engine.habits().reducers);
  routes_ = Routes::plan(records, is_shared, std::min(affordable, std::max(fair, kMinWorthAReducer)));
}

void Shuffle::start(std::string_view step) {
  if (std::exchange(has_shuffled_, true)) return engine_.run_again(step);
  engine_.ship(shipped::kRoutes, packed(RoutingOrders{scanned_.names, routes_}));
  const std::uint64_t bytes = engine_.run_shuffled(step, routes_.reducers);
  runtime_.notify(text("shuffled {} ({:.2f} a row) from {} to {}", counted(bytes, "byte"),
                       static_cast<double>(bytes) / static_cast<double>(scanned_.rows.rows),
                       counted(scanned_.splits, "split"), counted(routes_.reducers, "reducer")));
}

}  // namespace bloomtool
