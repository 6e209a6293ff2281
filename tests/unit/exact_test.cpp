// The exact layout against std::set.

#include <unistd.h>

#include <filesystem>
#include <set>

#include "layout/exact/digest_set.h"
#include "simd/kernels.h"
#include "support/catch.h"
#include "support/library.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

using Digest = std::array<std::uint64_t, 2>;
using KeyModel = std::set<std::string>;

bool holds(const Group& group, const Digest& digest) {
  std::array<std::uint32_t, 1 + kHitPadding> hits{};
  return DigestSet(group).find({digest.data(), 1, 2}, hits.data()) == 1;
}

std::vector<Digest> contents_of(const Group& group) {
  std::vector<Digest> all;
  DigestSet(group).for_each([&](Digests digests) {
    for (std::size_t i = 0; i < digests.count; ++i) all.push_back({digests[i][0], digests[i][1]});
  });
  return all;
}

std::vector<std::string> listed(const KeyModel& model) { return {model.begin(), model.end()}; }

}  // namespace

TEST_CASE("a set of digests follows std::set, however they crowd") {
  // The masks put all digests at one end, in a few buckets, or on one first word.
  for (const std::uint64_t mask : {~0ULL, ~0ULL >> 12, 0xF000'0000'0000'00FFULL, 0ULL}) {
    for (const std::uint64_t flip : {0ULL, ~0ULL}) {
      CAPTURE(mask, flip);
      SplitMix64 random(mask ^ flip);
      const auto draw = [&] {
        const std::uint64_t number = 1 + random.below(8000);
        return Digest{(mix64(number) & mask) ^ flip, mix64(~number)};
      };
      Group group;
      DigestSetEditor set(group);
      set.clear();
      std::set<Digest> model;
      std::size_t wrong = 0;
      for (int step = 0; step < 14'000; ++step) {
        const Digest digest = draw();
        wrong += static_cast<std::size_t>(holds(group, digest) != model.contains(digest));
        std::uint8_t changed = 0;
        const bool removes = random.below(5) == 0;
        if (removes) changed = static_cast<std::uint8_t>(set.remove(digest.data()));
        if (!removes) set.insert({digest.data(), 1, 2}, &changed);
        wrong += static_cast<std::size_t>((changed == 1) !=
                                          (removes ? model.erase(digest) == 1 : model.insert(digest).second));
        if (step % 701 != 0) continue;
        set.pack();
        REQUIRE(DigestSet::is_valid(group));
        REQUIRE((contents_of(group) == std::vector(model.begin(), model.end())));
        for (int probe = 0; probe < 200; ++probe) {
          const Digest other = draw();
          wrong += static_cast<std::size_t>(holds(group, other) != model.contains(other));
        }
      }
      CHECK(model.size() > 4096);
      CHECK(wrong == 0);
    }
  }
}

TEST_CASE("a packed set whose digests are out of order is never changed") {
  std::vector<std::uint64_t> words(2 * std::size_t{5000});
  std::ranges::generate(words, [random = SplitMix64(1)]() mutable { return random.next(); });
  for (const bool is_in_directory : {false, true}) {
    Group group;
    DigestSetEditor set(group);
    set.clear();
    set.insert({words.data(), 5000, 2});
    set.pack();
    std::ranges::fill(is_in_directory ? group.data.last(64) : group.data.subspan(150, 64), 0);
    CHECK_THROWS_AS(set.reserve(1), Error);
  }
}

TEST_CASE(
    "an exact filter follows std::set through adding, removing, merging, intersecting, saving and opening") {
  const std::string path =
      std::filesystem::temp_directory_path() / ("bloomtool-exact-" + std::to_string(getpid()));
  const Builder builder(Settings{{"exact", true}});
  for (const std::uint64_t universe : {5U, 300U, 12'000U}) {
    CAPTURE(universe);
    SplitMix64 random(universe);
    const std::vector<std::string> all = keys_from("k", 0, universe);
    WritableFilter filter(builder.build({}));
    KeyModel model;
    for (int step = 0; step < 80; ++step) {
      std::vector<std::string> keys(random.below(step % 3 == 0 ? 3 : universe));
      for (std::string& key : keys) key = all[random.below(universe)];
      const std::size_t before = model.size();
      switch (random.below(7)) {
        case 0:
          keys.size() == 1 ? filter.insert(keys[0]) : filter.insert_each(keys);
          model.insert(keys.begin(), keys.end());
          break;
        case 1: {
          std::vector<std::uint8_t> expected(keys.size());
          for (std::size_t i = 0; i < keys.size(); ++i)
            expected[i] = static_cast<std::uint8_t>(model.insert(keys[i]).second);
          REQUIRE((filter.insert_new(keys) == expected));
          break;
        }
        case 2:
          for (const std::string& key : keys) model.erase(key);
          REQUIRE(filter.remove_each(keys, {{"force", true}}) == before - model.size());
          break;
        case 3:
          filter = WritableFilter(filter.union_with(builder.build(keys)));
          model.insert(keys.begin(), keys.end());
          break;
        case 4:
          filter = WritableFilter(filter.intersection_with(builder.build(keys)));
          std::erase_if(model, [other = KeyModel(keys.begin(), keys.end())](const std::string& key) {
            return !other.contains(key);
          });
          break;
        case 5:
          filter.save(path);
          filter = WritableFilter(Filter::open(path));
          std::filesystem::remove(path);
          break;
        default:
          // A refused removal changes nothing.
          keys.emplace_back("stranger");
          REQUIRE(failure_of([&] { filter.remove_each(keys); }).fault() == Fault::input);
      }
      REQUIRE(count_held(filter, listed(model)) == model.size());
      REQUIRE(count_held(filter, all) == model.size());
      if (step % 4 != 0) continue;
      const nlohmann::json group = groups_in(filter)[0];
      REQUIRE(group["digest"] == groups_in(builder.build(listed(model)))[0]["digest"]);
      REQUIRE(group["bits"] <= 128 * model.size());
    }
  }
}

TEST_CASE("no key is taken for a repeat at a rate that no one gave") {
  const std::vector<std::string> keys = keys_from("k", 0, 100'000);
  for (const Settings& settings : {Settings{{"layout", "growing"}}, Settings{{"window", 200'000}}}) {
    WritableFilter empty(Builder(settings).build({}));
    CHECK((empty.insert_new(keys) == std::vector<std::uint8_t>(keys.size(), 1)));
  }
  for (const char* const layout : {"classic", "blocked", "scalable", "growing"}) {
    WritableFilter filter(Builder({{"layout", layout}, {"capacity", 100}}).build({"a"}));
    CHECK_HAS(failure_of([&] { filter.insert_new({"b"}); }).what(), "merely took the default rate");
    CHECK(filter.insert_new({"a", "b"}, {{"p", 0.01}}) == std::vector<std::uint8_t>{0, 1});
  }
}
