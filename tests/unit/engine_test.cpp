#include <set>

#include "layout/bit/bit_layout.h"
#include "layout/layouts.h"
#include "layout/writer.h"
#include "runtime/digest_store.h"
#include "support/catch.h"

using namespace bloomtool;

TEST_CASE("threads: the distinct pass matches a set when it must spill and split") {
  Runtime runtime(3);
  runtime.max_memory = 0;
  // Digests this wide leave room for few in the scratch memory.
  constexpr std::size_t kWidth = 100;
  DigestStore store(std::make_shared<PageArena>(64 * kKiB, runtime.temp_dir), kWidth, 2);
  std::set<std::pair<std::uint64_t, std::uint32_t>> expected;
  DigestStore::Writer writer(store);
  SplitMix64 random(3);
  for (int i = 0; i < 40'000; ++i) {
    const std::vector<std::uint64_t> digest(kWidth, mix64(random.below(25'000)));
    const auto group_id = static_cast<std::uint32_t>(random.below(2) * (i < 20'000 ? 1 : 70'000));
    writer.add({digest.data(), 1, kWidth}, {&group_id, 1});
    expected.emplace(digest[0], group_id);
  }
  writer.finish();
  std::mutex mutex;
  std::vector<std::pair<std::uint64_t, std::uint32_t>> found;
  std::set<std::uint64_t> keys;
  std::size_t firsts = 0;
  int ranges = 0;
  distinct_pass(runtime, store, AfterReading::release, [&](const DistinctRecords& distinct, unsigned) {
    const std::lock_guard lock(mutex);
    ++ranges;
    firsts += distinct.keys;
    for (std::size_t i = 0; i < distinct.records.size(); ++i) {
      found.emplace_back(distinct.records.digests()[i][kWidth - 1], distinct.records.group_ids[i]);
      keys.insert(found.back().first);
    }
  });
  std::sort(found.begin(), found.end());
  CHECK(ranges > 2);
  CHECK(firsts == keys.size());
  CHECK(std::equal(found.begin(), found.end(), expected.begin(), expected.end()));
}

TEST_CASE("threads: a scalable filter equals one made a key at a time") {
  Records records(1);
  SplitMix64 random(4);
  records.resize(300'000);
  for (std::size_t i = 0; i < records.size(); ++i) {
    records.words[i] = mix64(random.below(400'000));
    records.group_ids[i] = 0;
  }
  Group plain;
  std::vector<Layer> layers;
  for (const std::uint64_t digest : records.words) {
    std::array<std::uint32_t, 1 + kHitPadding> hits{};
    const auto holds = [&](const Layer& layer) {
      return kPortableKernels.classic_find(layer.probes(), layer.words(), {&digest, 1}, hits.data()) == 1;
    };
    if (std::any_of(layers.begin(), layers.end(), holds)) continue;
    if (layers.empty() || layers.back().used == layers.back().capacity) {
      append_layer(plain, plan_layer(30'000, 0.01, layers.size()));
      layers = layers_of(plain);
    }
    kPortableKernels.classic_insert(layers.back().probes(), layers.back().words(), {&digest, 1});
    plain.parameters.back() = ++layers.back().used;
  }
  const OrderedLayout& layout = *layout_named("scalable").as<OrderedLayout>();
  Group group;
  layout.start(group, 30'000, 0.01);
  layout.take(group, 0.01, records.digests(), nullptr);
  CHECK(group.parameters == plain.parameters);
  CHECK((as_chars(group.data) == as_chars(plain.data)));
}

TEST_CASE("threads: the pool runs every index once and reports the lowest failure") {
  ThreadPool pool(4);
  std::vector<int> runs(1000);
  pool.for_each(runs.size(), [&](std::size_t index, unsigned) { ++runs[index]; });
  CHECK(runs == std::vector<int>(1000, 1));
  std::string message;
  try {
    pool.for_each(1000, [](std::size_t index, unsigned) {
      index >= 500 ? fail(Fault::input, {"{}", index}) : void();
    });
  } catch (const Error& error) {
    message = error.what();
  }
  CHECK(message == "500");
}
