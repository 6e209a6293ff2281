#include "engine/live/draft.h"

#include <algorithm>

#include "keys/array_hasher.h"
#include "keys/count_pass.h"
#include "layout/layout.h"

namespace bloomtool {
namespace {

FilterBits empty_like(const FilterBits& filter) {
  FilterBits empty;
  empty.layout = filter.layout;
  empty.hash_spec = filter.hash_spec;
  empty.hash = filter.hash;
  Group& group = empty.groups.emplace_back();
  group.shape = filter.groups[0].shape;
  group.parameters = filter.groups[0].parameters;
  empty.allocate_bits();
  return empty;
}

// One thread's part.
struct Drafter {
  Drafter(const FilterBits& filter, const KeyNormaliser& normaliser)
      : bits(empty_like(filter)),
        path(normaliser.leaves_alone(true, true) ? bits.layout->key_path(bits, 0, normaliser.trims())
                                                 : nullptr),
        hasher(normaliser, *bits.hash, path.get()) {}

  void insert(const KeyArray& keys, std::size_t first, std::size_t end) {
    for (; first < end; first += ArrayReader::kBatchKeys) {
      const Digests digests = hasher.hash(keys, first, std::min(ArrayReader::kBatchKeys, end - first));
      bits.layout->insert(bits, 0, digests);
      bits.groups[0].content += content_of(digests);
    }
  }

  FilterBits bits;
  std::unique_ptr<KeyPath> path;
  ArrayHasher hasher;
};

}  // namespace

bool is_worth_drafting(const Runtime& runtime, const FilterBits& filter, std::size_t rows) {
  if (filter.groups.size() != 1) return false;
  const std::uint64_t bytes = filter.groups[0].data.size() * runtime.pool.size();
  return filter.layout->traits().probes_one_line && bytes <= 8 * rows &&
         bytes <= PageArena::affordable(runtime.max_memory);
}

FilterBits draft_of(Runtime& runtime, const KeyArray& keys, const KeyNormaliser& normaliser,
                    const FilterBits& filter) {
  constexpr std::size_t kChunkKeys = 64 * ArrayReader::kBatchKeys;
  std::vector<std::unique_ptr<Drafter>> workers(runtime.pool.size());
  runtime.pool.for_each(divide_up(keys.size, kChunkKeys), [&](std::size_t chunk, unsigned index) {
    if (!workers[index]) workers[index] = std::make_unique<Drafter>(filter, normaliser);
    workers[index]->insert(keys, chunk * kChunkKeys, std::min(keys.size, (chunk + 1) * kChunkKeys));
  });
  std::erase(workers, nullptr);
  FilterBits draft = workers.empty() ? empty_like(filter) : workers[0]->bits;
  for (std::size_t other = 1; other < workers.size(); ++other) {
    const Group* const partner = workers[other]->bits.groups.data();
    draft.layout->combine(runtime, draft, {&partner, 1}, Combination::unite);
    draft.groups[0].content += partner->content;
  }
  return draft;
}

}  // namespace bloomtool
