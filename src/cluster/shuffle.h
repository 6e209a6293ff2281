#pragma once

#include "cluster/blocks.h"
#include "cluster/cluster_input.h"

namespace bloomtool {

// Takes the digests that a scan left with the engine to the reducers, once, and runs steps on them there.
class Shuffle {
 public:
  // The scan's group ids are those that the reducers will see. `is_shared` is that of Routes.
  Shuffle(Runtime& runtime, Engine& engine, const ClusterCounts& scanned, std::size_t width, bool is_shared);

  // Calls take(result) for all that the reducers tell, in their order. Throws afterwards if they have not had
  // every key. A step may follow only one that keeps its keys.
  template <typename Result, typename Take>
  void run(std::string_view step, Take take) {
    const Content awaited = std::exchange(awaited_, {});
    if (awaited.rows == 0) return;
    start(step);
    Content given;
    Inbox inbox(engine_.link());
    while (const std::optional<std::string_view> message = inbox.next()) {
      Result result = unpacked<Result>(*message);
      given += result.given;
      if constexpr (requires { result.kept; }) awaited_ += result.kept;
      take(result);
    }
    require_all_keys(awaited, given);
  }

 private:
  void start(std::string_view step);

  Runtime& runtime_;
  Engine& engine_;
  const ClusterCounts& scanned_;
  Routes routes_;
  Content awaited_;
  bool has_shuffled_ = false;
};

}  // namespace bloomtool
