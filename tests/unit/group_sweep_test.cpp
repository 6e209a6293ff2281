// The sweep over groups, against asking each group about each digest.

#include "engine/lookup/lookup.h"

#include <algorithm>
#include <numeric>

#include "layout/bit/bit_layout.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

// The first group holds every second digest, the next every third, and so on up to every tenth and round
// again.
struct DividedGroups {
  DividedGroups(std::size_t group_count, std::size_t digest_count, std::uint64_t bits)
      : words(digest_count), groups(group_count) {
    SplitMix64 random(1);
    for (std::uint64_t& word : words) word = random.next();
    std::iota(groups.begin(), groups.end(), 0);
    filter.layout = &classic_layout();
    filter.use_hash({}, KeyType::text);
    filter.groups.resize(group_count);
    for (Group& group : filter.groups) group.shape = {bits, 3};
    filter.allocate_bits();
    for (const std::uint32_t group : groups) {
      for (std::size_t i = 0; i < digest_count; i += group % 9 + 2)
        classic_layout().insert(filter, group, {&words[i], 1, 1});
    }
  }

  std::vector<std::uint32_t> holders(std::size_t digest) const {
    std::vector<std::uint32_t> holding = groups;
    std::erase_if(holding, [&](std::uint32_t group) { return !group_holds(filter, group, &words[digest]); });
    return holding;
  }

  FilterBits filter;
  std::vector<std::uint64_t> words;
  std::vector<std::uint32_t> groups;
};

// Counts the digests that it is asked about.
struct CountingLayout : Layout {
  CountingLayout() : Layout("counting") {}
  GroupEstimate estimate(const SizingRequest& /*sizing*/, std::uint64_t /*keys*/) const override {
    return {};
  }
  RowCounts build(Runtime& /*runtime*/, KeySource& /*source*/, const BuildTerms& /*terms*/,
                  FilterBits& /*filter*/) const override {
    return {};
  }
  bool is_valid(const FilterBits& /*filter*/) const override { return true; }
  GroupStats stats(const FilterBits& /*filter*/, std::size_t /*group*/) const override { return {}; }
  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    asked += digests.count;
    return classic_layout().find(filter, group, digests, hits);
  }

  mutable std::uint64_t asked = 0;
};

}  // namespace

TEST_CASE("a sweep finds every group of each digest, or the first") {
  // Few hits; more than one call may give; groups so large that the digests are sorted; and one group.
  for (const auto& [group_count, digest_count, bits] :
       {std::tuple(3U, 1000U, 4000U), std::tuple(900U, 1500U, 6000U), std::tuple(3U, 60'000U, 18'000'000U),
        std::tuple(1U, 1000U, 4000U), std::tuple(1U, 60'000U, 18'000'000U)}) {
    CAPTURE(group_count, digest_count);
    const DividedGroups made(group_count, digest_count, bits);
    const Digests all{made.words.data(), digest_count, 1};
    GroupSweep sweep;
    std::vector<Hit> hits;
    std::vector<std::vector<std::uint32_t>> every(digest_count);
    std::size_t calls = 0;
    for (std::size_t done = 0, count = 0; done < digest_count; done += count, ++calls) {
      count = sweep.find_all(made.filter, made.groups, all.slice(done, digest_count - done), hits);
      REQUIRE((count > 0 && hits.size() < 200'000));
      for (const Hit& hit : hits) every.at(done + hit.digest).push_back(hit.group);
    }
    CHECK((calls > 1) == (group_count == 900));
    std::vector<std::vector<std::uint32_t>> first(digest_count);
    sweep.find_first(made.filter, made.groups, all, hits);
    for (const Hit& hit : hits) first.at(hit.digest).push_back(hit.group);
    std::size_t wrong = 0;
    for (std::size_t i = 0; i < digest_count; ++i) {
      std::vector<std::uint32_t> holders = made.holders(i);
      wrong += static_cast<std::size_t>(every[i] != holders);
      holders.resize(std::min<std::size_t>(holders.size(), 1));
      wrong += static_cast<std::size_t>(first[i] != holders);
    }
    CHECK(wrong == 0);
  }
}

TEST_CASE("a digest that has passed one group is soon asked of no more") {
  DividedGroups made(2000, 400, 200'000);
  std::vector<std::uint64_t> members;
  for (std::size_t i = 0; i < made.words.size(); ++i) {
    if (!made.holders(i).empty()) members.push_back(made.words[i]);
  }
  const CountingLayout counting;
  made.filter.layout = &counting;
  std::vector<Hit> hits;
  GroupSweep().find_first(made.filter, made.groups, {members.data(), members.size(), 1}, hits);
  CHECK(hits.size() == members.size());
  // All are in the first six groups, and half in the first.
  CHECK(counting.asked < 3 * members.size());
}
