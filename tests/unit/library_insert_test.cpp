#include <atomic>
#include <map>
#include <mutex>
#include <set>
#include <thread>

#include "format/open_filter.h"
#include "format/save_filter.h"
#include "support/catch.h"
#include "support/library.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// Two threads insert their keys, singly and in batches, while two ask for those whose inserts have returned.
std::size_t keys_lost_among_threads(WritableFilter& filter, bool has_groups, std::size_t count) {
  const std::array<std::vector<std::string>, 2> keys{keys_from("first", 0, count),
                                                     keys_from("second", 0, count)};
  std::array<std::atomic<std::size_t>, 2> inserted{};
  std::atomic<std::size_t> lost = 0;
  const auto insert = [&](std::size_t own) {
    for (std::size_t done = 0, step = 0; done < count; ++step) {
      const std::size_t size = step % 8 == 0 ? std::min<std::size_t>(100, count - done) : 1;
      const Settings settings = has_groups ? Settings{{"group", done / 200}} : Settings();
      size == 1 ? filter.insert(keys[own][done], settings)
                : filter.insert_each({&keys[own][done], size}, settings);
      inserted[own] = done += size;
      if (step % 50 == 0)
        lost += static_cast<std::size_t>(!Filter::from_bytes(filter.to_bytes()).may_contain(keys[own][0]));
    }
  };
  const auto ask = [&](std::size_t own) {
    for (std::size_t done = 0; done < count; std::this_thread::yield()) {
      if ((done = inserted[own]) == 0) continue;
      const std::size_t size = std::min<std::size_t>(done, 100);
      lost += size - count_held(filter, {&keys[own][done - size], size});
      lost += static_cast<std::size_t>(!filter.may_contain(keys[own][done - 1]));
      lost += static_cast<std::size_t>(filter.groups_of(keys[own][done - 1]).empty());
    }
  };
  {
    const std::array<std::jthread, 4> threads{std::jthread(insert, 0), std::jthread(insert, 1),
                                              std::jthread(ask, 0), std::jthread(ask, 1)};
  }
  return lost + 2 * count - count_held(filter, keys[0]) - count_held(filter, keys[1]);
}

}  // namespace

TEST_CASE("threads: once an insert returns its key is found by every thread") {
  const std::vector<Settings> variants{{{"layout", "classic"}},
                                       {{"layout", "blocked"}},
                                       {{"layout", "blocked"}, {"num_hashes", 4}},
                                       {{"hash", "murmur3"}},
                                       {{"layout", "scalable"}}};
  for (Settings settings : variants) {
    CAPTURE(settings.entries.back().value);
    if (settings.entries[0].value != "scalable") settings.entries.emplace_back("capacity", 4000);
    for (const bool has_groups : {false, true}) {
      WritableFilter filter(Builder(settings).build(has_groups ? KeyArray().in_groups({}) : KeyArray()));
      CHECK(keys_lost_among_threads(filter, has_groups, 2000) == 0);
    }
  }
}

TEST_CASE("threads: lookups go on beside an insert that uses every thread and a file that is still loading") {
  const std::vector<std::string> old_keys = keys_from("old", 0, 2000);
  const std::vector<std::string> new_keys = keys_from("new", 0, 140'000);
  // The smallest filter takes the union of private copies.
  for (const auto& [layout, capacity] :
       {std::pair("classic", 1'000'000), {"blocked", 1'000'000}, {"blocked", 150'000}}) {
    const Builder builder({{"layout", layout}, {"capacity", capacity}});
    const MemoryFile file(builder.build(old_keys).to_bytes());
    WritableFilter filter(Filter::open(file.path()));
    std::atomic<std::size_t> lost = 0;
    {
      const std::jthread reader([&](const std::stop_token& stop) {
        for (std::size_t i = 0; !stop.stop_requested(); ++i)
          lost += static_cast<std::size_t>(!filter.may_contain(old_keys[i % old_keys.size()]));
      });
      filter.insert_each(new_keys, {{"threads", 3}});
    }
    CHECK(lost == 0);
    CHECK(count_held(filter, new_keys) == new_keys.size());
  }
}

TEST_CASE("any sequence of inserts and merges and round trips holds what a map of sets holds") {
  using Model = std::map<std::string, std::set<std::string>>;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const std::string layout = std::array{"classic", "blocked", "scalable"}[seed % 3];
    CAPTURE(seed);
    SplitMix64 random(seed);
    const Builder builder({{"layout", layout}, {"capacity", layout == "scalable" ? 8 : 400}, {"p", 1e-8}});
    WritableFilter filter(builder.build(KeyArray().in_groups({})));
    Model model;
    for (int step = 0; step < 60; ++step) {
      std::vector<std::string> keys;
      std::vector<std::string> groups;
      std::vector<std::uint8_t> were_new;
      for (std::uint64_t left = 1 + random.below(30); left > 0; --left) {
        keys.push_back(std::to_string(random.below(400)));
        groups.push_back(std::to_string(20 - random.below(1 + step / 4)));
        were_new.push_back(static_cast<std::uint8_t>(model[keys.back()].insert(groups.back()).second));
      }
      const KeyArray rows = KeyArray(keys).in_groups(groups);
      const std::uint64_t way = random.below(5);
      if (way == 0) {
        for (std::size_t i = 0; i < keys.size(); ++i) filter.insert(keys[i], {{"group", groups[i]}});
      } else if (way == 1) {
        CHECK(filter.insert_new(rows) == were_new);
      } else if (way == 2) {
        filter.insert_stream([&, is_first = true]() mutable {
          return std::exchange(is_first, false) ? std::optional(rows) : std::nullopt;
        });
      } else if (way == 3 && layout != "scalable") {
        filter = WritableFilter(filter.union_with(builder.build(rows)));
      } else {
        filter.insert_each(rows);
        filter = WritableFilter(Filter::from_bytes(filter.to_bytes()));
      }
    }
    Model found;
    for (const std::string& key : keys_from("", 0, 400)) {
      const std::vector<std::string> groups = filter.groups_of(key);
      CHECK(std::is_sorted(groups.begin(), groups.end(),
                           [](auto& a, auto& b) { return std::stoi(a) < std::stoi(b); }));
      if (!groups.empty()) found[key] = {groups.begin(), groups.end()};
    }
    CHECK((found == model));
  }
}

TEST_CASE("inserts give the file of one build however the keys come") {
  const std::vector<std::string> keys = keys_from("k", 0, 140'000);
  for (const char* layout : {"classic", "blocked", "scalable"}) {
    CAPTURE(layout);
    const Builder builder(
        {{"layout", layout}, {"capacity", layout == std::string("scalable") ? 1000 : 140'000}});
    const std::string expected = builder.build(keys).to_bytes();
    const auto bytes_after = [&](auto insert) {
      WritableFilter filter(builder.build({}));
      insert(filter);
      return filter.to_bytes();
    };
    CHECK((bytes_after([&](auto& filter) { filter.insert_each(keys, {{"max_memory", 0}}); }) == expected));
    for (const int threads : {1, 3})
      CHECK((bytes_after([&](auto& filter) {
               filter.insert_each(keys, {{"threads", threads}});
             }) == expected));
    CHECK((bytes_after([&](auto& filter) { filter.insert_stream(stream_of(keys, 9999)); }) == expected));
    CHECK((bytes_after([&](auto& filter) { filter.insert_new(keys, {{"p", 0.01}}); }) == expected));
    CHECK((bytes_after([&](auto& filter) {
             for (const std::string& key : keys) filter.insert(key);
           }) == expected));
  }
}

TEST_CASE("keys that come one at a time are warned of before the rate passes p and then refused") {
  for (const char* layout : {"classic", "blocked"}) {
    for (const std::size_t capacity : {3U, 100U, 20'000U}) {
      CAPTURE(layout, capacity);
      std::vector<std::string> warnings;
      const Settings settings = noting(warnings);
      WritableFilter filter(Builder({{"layout", layout}, {"capacity", capacity}}).build({}));
      std::size_t count = 0;
      double silent_rate = 0;
      const FilterError refusal = failure_of([&] {
        for (; count < 2 * capacity + 100; ++count) {
          // Repeats take no room.
          for (int copy = 0; copy < 3; ++copy) filter.insert(std::to_string(count), settings);
          if (warnings.empty() && count >= capacity) silent_rate = groups_in(filter)[0]["expected_fpr"];
        }
      });
      CHECK(refusal.fault() == Fault::full);
      CHECK(silent_rate <= 0.01 * 1.0001);
      CHECK(warnings.size() <= 1);
      // The margin is four standard deviations of the fill's estimate, which is under 0.35 times the root.
      CHECK(count >= capacity);
      CHECK(static_cast<double>(count) <= static_cast<double>(capacity) + 3 * std::sqrt(capacity) + 3);
      CHECK_FALSE(filter.may_contain(std::to_string(count)));
      filter.insert("0");
    }
  }
}

TEST_CASE("a refused batch changes nothing and a forced one is warned of once") {
  const std::vector<std::string> held = keys_from("k", 0, 1000);
  for (const std::size_t count : {2000U, 140'000U}) {
    const std::vector<std::string> more = keys_from("more", 0, count);
    std::vector<std::string> groups(count, "old");
    groups[0] = "new";
    WritableFilter filter(
        Builder({{"capacity", 1000}}).build(KeyArray(held).in_groups({groups.data() + 1, 1000})));
    const std::string before = filter.to_bytes();
    const FilterError refusal = failure_of([&] { filter.insert_each(KeyArray(more).in_groups(groups)); });
    CHECK(refusal.fault() == Fault::full);
    CHECK_HAS(refusal.what(), "the group 'old' has a capacity of 1,000 keys");
    CHECK((filter.to_bytes() == before));

    std::vector<std::string> repeats;
    while (repeats.size() < count) repeats.insert(repeats.end(), held.begin(), held.end());
    std::vector<std::string> warnings;
    filter.insert_each(repeats, noting(warnings, {{"group", "old"}}));
    CHECK(warnings.empty());
    CHECK(groups_in(filter)[0]["keys"] == 1000);

    const Settings forced = noting(warnings, {{"group", "old"}, {"force", true}});
    filter.insert_each({more.data(), 1000}, forced);
    filter.insert("one more", forced);
    REQUIRE(warnings.size() == 1);
    CHECK_HAS(warnings[0], "overfull");
    CHECK(count_held(filter, {more.data(), 1000}) == 1000);
    CHECK(failure_of([&] { filter.insert_each(more, {{"group", "old"}}); }).fault() == Fault::full);
  }
}

TEST_CASE("an intersection is judged by its fill") {
  const Filter full = Builder({{"capacity", 1000}}).build(keys_from("k", 0, 1000));
  WritableFilter common(full.intersection_with(full));
  CHECK(failure_of([&] { common.insert_each(keys_from("more", 0, 1000)); }).fault() == Fault::full);
}

TEST_CASE("a stream that fails leaves the filter as it was") {
  WritableFilter filter(Builder({{"capacity", 1000}}).build({"a"}));
  const std::string before = filter.to_bytes();
  int calls = 0;
  CHECK_THROWS_AS(
      filter.insert_stream([&] { return ++calls < 3 ? KeyArray{"b"} : throw std::out_of_range("mine"); }),
      std::out_of_range);
  CHECK((filter.to_bytes() == before));
}

TEST_CASE("a large batch goes in whole or not at all") {
  const std::vector<std::string> keys = keys_from("k", 0, 140'000);
  const std::vector<std::string> others = keys_from("other", 0, 100'000);
  for (const char* layout : {"classic", "blocked"}) {
    CAPTURE(layout);
    const Builder builder({{"layout", layout}, {"capacity", 150'000}});
    // With more threads, the filter's private copies would be too large to make.
    const Settings two{{"threads", 2}};
    // Every 3000th is a null. `at_end` runs as the last keys are read.
    const auto array = [&](const std::function<void()>& at_end) {
      return KeyArray(keys.size(), [&keys, at_end](std::size_t first, std::size_t count,
                                                   std::string_view* out, std::string&) {
        for (std::size_t i = first; i < first + count; ++i)
          *out++ = i % 3000 == 0 ? std::string_view() : keys[i];
        if (first + count == keys.size()) at_end();
      });
    };
    WritableFilter filter(builder.build({}));
    CHECK_THROWS_AS(filter.insert_each(array([] { throw std::out_of_range("mine"); }), two),
                    std::out_of_range);
    CHECK((filter.to_bytes() == builder.build({}).to_bytes()));

    WritableFilter overtaken{Filter(filter)};
    std::once_flag once;
    const auto take_room = [&] { std::call_once(once, [&] { overtaken.insert_each(others); }); };
    CHECK(failure_of([&] { overtaken.insert_each(array(take_room), two); }).fault() == Fault::full);
    CHECK((overtaken.to_bytes() == builder.build(others).to_bytes()));

    filter.insert_each(array([] {}), two);
    CHECK((filter.to_bytes() == builder.build(array([] {})).to_bytes()));
    CHECK(count_held(filter, array([] {})) == keys.size() - divide_up(keys.size(), 3000));
  }
}

TEST_CASE("a large batch of awkward keys gives the bits and the answers of single keys") {
  std::vector<std::string> keys = keys_from("k", 0, 140'000);
  const std::array<const char*, 6> awkward{" padded ",  "\"quoted\"", "12.00",
                                           "e\xcc\x81", "",           "a key that is long"};
  for (std::size_t i = 0; i < keys.size(); i += 1777) keys[i] = awkward[i % awkward.size()];
  const Settings one{{"threads", 1}};
  for (const char* layout : {"classic", "blocked"}) {
    CAPTURE(layout);
    const Builder builder({{"layout", layout}, {"capacity", 150'000}, {"p", 0.1}});
    WritableFilter filter(builder.build({}));
    keys.back() = "\xff";
    CHECK(failure_of([&] { filter.insert_each(keys, one); }).fault() == Fault::input);
    CHECK(failure_of([&] { filter.may_contain_each(keys); }).fault() == Fault::input);
    CHECK((filter.to_bytes() == builder.build({}).to_bytes()));
    keys.back() = "last";
    filter.insert_each(keys, one);
    CHECK((filter.to_bytes() == builder.build(keys).to_bytes()));
    std::vector<std::string> asked = keys;
    std::vector<std::uint8_t> expected;
    for (std::string& key : asked) {
      if (expected.size() % 2 == 0) key += "-2";
      expected.push_back(static_cast<std::uint8_t>(!filter.groups_of(key).empty()));
    }
    CHECK((filter.may_contain_each(asked) == expected));
  }
}

TEST_CASE("a filter that cannot take the keys says why") {
  const auto refusal = [](const Settings& settings, const KeyArray& keys, const Settings& given) {
    return std::string(
        failure_of([&] { WritableFilter(Builder(settings).build(keys)).insert("x", given); }).what());
  };
  const KeyArray grouped = KeyArray{"a"}.in_groups({"g"});
  CHECK_HAS(refusal({{"layout", "fuse"}}, {"a"}, {}), "static fuse layout");
  CHECK_HAS(refusal({{"format", "guava"}}, {"a"}, {}), "stores no key rules");
  CHECK_HAS(refusal({}, grouped, {}), "the filter has groups, and the keys have none");
  CHECK_HAS(refusal({}, {"a"}, {{"group", "g"}}), "the keys have groups, and the filter has none");
  CHECK_HAS(refusal({}, grouped, {{"group", "h"}}), "a new group, 'h'");
  CHECK_HAS(refusal({}, grouped, {{"group", ""}}), "a missing group");
}

TEST_CASE("a file with no group and no room for one refuses a batch of any size") {
  const std::string sound = Builder({{"layout", "blocked"}}).build({"a"}).to_bytes();
  FilterSet set = read_filter(std::make_shared<FileCopy>("sound", sound), "").set;
  set.bits.groups.clear();
  set.bits.new_group_capacity.reset();
  std::string bytes;
  write_filter(set, [&](std::string_view more) { bytes += more; });
  WritableFilter filter(Filter::from_bytes(bytes));
  for (const std::size_t count : {1, 200'000})
    CHECK_HAS(failure_of([&] { filter.insert_each(keys_from("k", 0, count)); }).what(), "a new group");
}

TEST_CASE("a filter that was built from an empty file takes its rules from the first insert") {
  const MemoryFile empty("");
  const Filter undecided =
      Builder({{"capacity", 10}, {"round", "floor"}, {"ignore_case", true}}).build_from({empty.path()});
  WritableFilter filter(undecided);
  const std::vector<std::string> many = keys_from("", 0, 100);
  CHECK(failure_of([&] { filter.insert_each(many, {{"group", 1}}); }).fault() == Fault::full);
  CHECK((filter.to_bytes() == undecided.to_bytes()));
  filter.insert("Key", {{"group", 7.5}});
  CHECK(Filter::from_bytes(filter.to_bytes()).groups_of("KEY") == std::vector<std::string>{"7"});
}

TEST_CASE("a Filter does not change when a writable one is made from it") {
  const Filter original = Builder({{"capacity", 100}, {"p", 1e-9}}).build({"a"});
  WritableFilter filter(original);
  const Filter view = filter;  // NOLINT(performance-unnecessary-copy-initialization)
  filter.insert("b");
  CHECK_FALSE(original.may_contain("b"));
  CHECK(view.may_contain("a"));
  CHECK(view.may_contain("b"));
}
