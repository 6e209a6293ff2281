// Removal, growth, windows and reloading through the public library.

#include <atomic>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <thread>

#include "base/bits.h"
#include "bloomtool/bloomtool.h"
#include "bloomtool/dedup.h"
#include "os/cleanup.h"
#include "rules/rules.h"
#include "support/catch.h"
#include "support/library.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

WritableFilter empty_filter(Settings settings) {
  return WritableFilter(Builder(std::move(settings)).build({}));
}

double member_of(const Filter& filter, const char* name) { return groups_in(filter)[0][name].get<double>(); }

}  // namespace

TEST_CASE("random inserts and removals follow a multiset, and give the bits of one build") {
  for (const double p : {0.2, 0.01, 1e-12}) {
    CAPTURE(p);
    const Settings settings{{"layout", "removable"}, {"capacity", 600}, {"p", p}};
    WritableFilter filter = empty_filter(settings);
    std::vector<std::string> model;
    SplitMix64 random(7);
    for (int step = 0; step < 120; ++step) {
      std::vector<std::string> keys(random.below(step % 2 == 0 ? 3 : 200));
      if (random.below(10) < (step < 70 ? 7 : 2)) {
        // A few keys take most of the copies.
        for (std::string& key : keys) key = std::to_string(random.below(1 + random.below(600)));
        keys.size() == 1 ? filter.insert(keys[0]) : filter.insert_each(keys);
        model.insert(model.end(), keys.begin(), keys.end());
      } else {
        keys.resize(std::min(keys.size(), model.size()));
        for (std::string& key : keys) {
          std::swap(model[random.below(model.size())], model.back());
          key = model.back();
          model.pop_back();
        }
        REQUIRE(filter.remove_each(keys) == keys.size());
      }
      REQUIRE(count_held(filter, model) == model.size());
      if (step % 6 == 0) REQUIRE(groups_in(filter) == groups_in(Builder(settings).build(model)));
    }
    CHECK(filter.remove_each(model) == model.size());
    CHECK(filter.to_bytes() == empty_filter(settings).to_bytes());
  }
}

TEST_CASE("a refused removal or insert leaves a removable filter as it was") {
  const Builder builder({{"layout", "removable"}, {"capacity", 1000}, {"p", 1e-9}});
  WritableFilter filter(builder.build(KeyArray({"a", "a", "b"}).in_groups({"x", "x", "y"})));
  const std::string before = filter.to_bytes();
  const Settings in_x{{"group", "x"}};
  CHECK_HAS(failure_of([&] {
              filter.remove_each({"a", "b"}, in_x);
            }).what(),
            "the key 'b' is not in the group 'x'");
  CHECK(failure_of([&] { filter.remove_each({"a", "a", "a"}, in_x); }).fault() == Fault::input);
  CHECK(failure_of([&] { filter.remove("a", {{"group", "z"}}); }).fault() == Fault::input);
  CHECK(failure_of([&] { filter.remove("a"); }).fault() == Fault::mismatch);
  CHECK_HAS(failure_of([&] { filter.insert_new({"c"}, in_x); }).what(), "cannot tell repeats");
  for (const std::size_t count : {1000U, 200'000U}) {
    const std::vector<std::string> many = keys_from("k", 0, count);
    CHECK(failure_of([&] { filter.insert_each(many, in_x); }).fault() == Fault::full);
  }
  CHECK((filter.to_bytes() == before));
  CHECK(filter.remove_each({"a", "b"}, {{"group", "x"}, {"force", true}}) == 1);
  CHECK(filter.groups_of("a") == std::vector<std::string>{"x"});
  CHECK(failure_of([] { empty_filter({{"capacity", 9}}).remove("a"); }).fault() == Fault::unsupported);
}

TEST_CASE("a refused first insert leaves no key in a removable filter that was built from an empty file") {
  WritableFilter filter(Builder({{"layout", "removable"}, {"capacity", 100}}).build_from({"/dev/null"}));
  const std::string before = filter.to_bytes();
  CHECK(failure_of([&] { filter.insert_each(keys_from("k", 0, 1000)); }).fault() == Fault::full);
  CHECK((filter.to_bytes() == before));
}

TEST_CASE("a full removable filter keeps p, in at most 12 bits a key at 0.01") {
  const std::vector<std::string> keys = keys_from("k", 0, 100'000);
  const std::vector<std::string> strangers = keys_from("s", 0, 200'000);
  for (const double p : {0.5, 0.05, 0.01, 0.003, 1e-4}) {
    CAPTURE(p);
    const Filter filter = Builder({{"layout", "removable"}, {"p", p}}).build(keys);
    const double rate = member_of(filter, "expected_fpr");
    CHECK(count_held(filter, keys) == keys.size());
    CHECK(rate <= p);
    // Four standard deviations.
    CHECK(std::abs(static_cast<double>(count_held(filter, strangers)) - 200'000 * rate) <
          4 * std::sqrt(200'000 * rate));
    if (p == 0.01) CHECK(member_of(filter, "bits") <= 12 * 100'000);
  }
}

TEST_CASE("a growing filter loses no key and keeps p through many doublings") {
  const std::vector<std::string> strangers = keys_from("s", 0, 100'000);
  // At the high rates the oldest fingerprints run out of bits.
  for (const double p : {0.9, 0.2, 0.01}) {
    const Settings settings{{"layout", "growing"}, {"capacity", 1}, {"p", p}};
    WritableFilter filter = empty_filter(settings);
    std::size_t size = 0;
    for (std::size_t more = 3; size < 200'000; more *= 3) {
      CAPTURE(p, size);
      filter.insert_each(keys_from("k", size, more));
      size += more;
      filter = WritableFilter(Filter::from_bytes(filter.to_bytes()));
      const double rate = member_of(filter, "expected_fpr");
      CHECK(count_held(filter, keys_from("k", 0, size)) == size);
      CHECK(rate < p);
      // Four standard deviations.
      CHECK(std::abs(static_cast<double>(count_held(filter, strangers)) - 100'000 * rate) <
            1 + 4 * std::sqrt(100'000 * rate));
    }
    CHECK(groups_in(filter) == groups_in(Builder(settings).build(keys_from("k", 0, size))));
  }
}

TEST_CASE("over a doubling, growing takes fewer bits a key than scalable") {
  for (const double p : {0.01, 1e-6}) {
    std::map<std::string, double> sums;
    for (const std::string layout : {"growing", "scalable"}) {
      WritableFilter filter = empty_filter({{"layout", layout}, {"p", p}});
      filter.insert_each(keys_from("k", 0, 96'000));
      for (std::size_t size = 96'000; size < 192'000; size += 3000) {
        filter.insert_each(keys_from("k", size, 3000));
        sums[layout] += member_of(filter, "bits") / static_cast<double>(size + 3000);
      }
    }
    CHECK(sums["growing"] < (p < 0.01 ? 0.85 : 0.95) * sums["scalable"]);
  }
}

TEST_CASE("a window holds the last N keys that it saw, and none from before the last 2N") {
  for (const std::size_t size : {1U, 2U, 37U, 300U}) {
    CAPTURE(size);
    WritableFilter filter = empty_filter({{"window", size}, {"p", 1e-12}});
    std::vector<std::uint64_t> recent;  // the latest last
    SplitMix64 random(size);
    std::size_t wrong = 0;
    for (int round = 0; round < 100; ++round) {
      std::vector<std::uint64_t> keys(1 + random.below(200));
      for (std::uint64_t& key : keys) key = random.below(4 * size);
      const std::vector<std::uint8_t> is_new = filter.insert_new(keys);
      for (std::size_t i = 0; i < keys.size(); ++i) {
        const auto found = std::find(recent.begin(), recent.end(), keys[i]);
        const auto age = found == recent.end() ? SIZE_MAX : static_cast<std::size_t>(recent.end() - found);
        wrong += static_cast<std::size_t>(is_new[i] == 1 ? age <= size : age > 2 * size);
        if (found != recent.end()) recent.erase(found);
        recent.push_back(keys[i]);
      }
      wrong += static_cast<std::size_t>(static_cast<double>(count_held(filter, recent)) !=
                                        member_of(filter, "keys"));
      filter = WritableFilter(Filter::from_bytes(filter.to_bytes()));
    }
    CHECK(wrong == 0);
  }
}

TEST_CASE("a full window keeps p") {
  WritableFilter filter = empty_filter({{"window", 20'000}, {"p", 0.01}});
  filter.insert_each(keys_from("k", 0, 199'900));
  CHECK(member_of(filter, "keys") > 39'000);
  CHECK(count_held(filter, keys_from("k", 179'900, 20'000)) == 20'000);
  // 1,000 and four standard deviations.
  CHECK(count_held(filter, keys_from("s", 0, 100'000)) < 1127);
}

TEST_CASE("threads: lookups and saves beside growth and removal miss no key") {
  const std::vector<std::string> kept = keys_from("kept", 0, 300);
  for (const std::string layout : {"growing", "removable"}) {
    const bool removes = layout == "removable";
    WritableFilter filter(Builder({{"layout", layout}, {"capacity", removes ? 5000 : 1}}).build(kept));
    std::atomic<bool> is_done = false;
    std::atomic<std::size_t> missed = 0;
    std::thread asker([&] {
      while (!is_done)
        missed +=
            kept.size() - count_held(filter, kept) + static_cast<std::size_t>(!filter.may_contain(kept[0]));
    });
    std::thread saver([&] {
      while (!is_done) missed += kept.size() - count_held(Filter::from_bytes(filter.to_bytes()), kept);
    });
    for (std::size_t round = 0; round < 20; ++round) {
      const std::vector<std::string> passing = keys_from("k", 2000 * round, 2000);
      filter.insert_each(passing);
      if (!removes) continue;
      filter.insert_each(passing);
      filter.insert_each(passing);
      for (int copy = 0; copy < 3; ++copy) filter.remove_each(passing);
    }
    is_done = true;
    asker.join();
    saver.join();
    CHECK(missed == 0);
  }
}

TEST_CASE("reloaded gives a replaced file's filter, and without_groups the other groups") {
  const TemporaryPath file(std::filesystem::temp_directory_path());
  const Builder builder({{"p", 1e-9}});
  builder.build(KeyArray({"a", "b"}).in_groups({"x", "y"})).save(file.path());
  const Filter old = Filter::open(file.path());
  CHECK_FALSE(old.reloaded());
  old.without_groups({"x"}).save(file.path());
  const Filter newer = old.reloaded().value_or(old);
  CHECK(newer.may_contain_each({"a", "b"}) == std::vector<std::uint8_t>{0, 1});
  CHECK(old.may_contain("a"));
  CHECK_FALSE(newer.reloaded());
  std::ofstream(file.path(), std::ios::app) << "junk";
  CHECK(failure_of([&] { return newer.reloaded(); }).fault() == Fault::bad_filter);
  CHECK(newer.may_contain("b"));
  CHECK(failure_of([&] { return builder.build({"a"}).reloaded(); }).fault() == Fault::request);
  CHECK_HAS(failure_of([&] { return old.without_groups({"z"}); }).what(), "no group 'z'");
}

TEST_CASE("save undoes no other writer's change, and destroys no other kind of file") {
  const TemporaryPath file(std::filesystem::temp_directory_path());
  const std::string& path = file.path();
  const Builder builder({{"p", 1e-9}, {"capacity", 99}, {"layout", "removable"}});
  builder.build({"a"}).save(path);
  WritableFilter first(Filter::open(path));
  WritableFilter second(Filter::open(path));
  for (const char* key : {"b", "c"}) {
    first.insert(key);
    first.save(path);
  }
  second.insert("d");
  for (const Filter& stale : {Filter(second), builder.build({"e"}).union_with(second)})
    CHECK(failure_of([&] { stale.save(path); }).fault() == Fault::mismatch);
  second.union_with(Filter::open(path)).save(path);
  CHECK(count_held(Filter::open(path), {"a", "b", "c", "d"}) == 4);
  second.save(path, {{"force", true}});
  CHECK_FALSE(Filter::open(path).may_contain("b"));

  CHECK_HAS(failure_of([&] { builder.build(std::vector<std::string>()).save(path); }).what(), "has no keys");
  second.remove_each({"a", "d"});
  second.save(path);

  std::ofstream(path) << "id,name\n";
  bloomtool_filter* filter = nullptr;
  bloomtool_settings* force = nullptr;
  const std::string bytes = first.to_bytes();
  REQUIRE(bloomtool_from_bytes(bytes.data(), bytes.size(), nullptr, &filter, nullptr) == BLOOMTOOL_OK);
  REQUIRE(bloomtool_settings_new(&force, nullptr) == BLOOMTOOL_OK);
  REQUIRE(bloomtool_settings_set(force, "force", "true", nullptr) == BLOOMTOOL_OK);
  CHECK(bloomtool_save(filter, path.c_str(), nullptr) != BLOOMTOOL_OK);
  CHECK(std::filesystem::file_size(path) == 8);
  CHECK(bloomtool_save_with(filter, path.c_str(), force, nullptr) == BLOOMTOOL_OK);
  CHECK(Filter::open(path).may_contain("c"));
  bloomtool_settings_free(force);
  bloomtool_filter_free(filter);
}

TEST_CASE("a record keeps neither a folder nor a URL's credentials") {
  const auto [typed, folder, name] = GENERATE(table<std::string, std::string, std::string>(
      {{"/home/x/client/list", "/home/x/client/", "list"},
       {"a@b/parts//", "a@b/", "parts"},
       {"hdfs://node/events/part-*", "hdfs://node/events/", "part-*"},
       {"s3a://KEY:SEC/RET@bucket/ids", "", "ids"},
       {"s3a://KEY:SECRET@bucket", "", "bucket"},
       {"https://host/ids?sig=SEC/RET", "", "ids"},
       {"ftp://ann:SEC?RET@host/ids", "", "?"}}));
  const InputSpec record = with_folder_apart({typed, {}});
  CHECK(record.folder == folder);
  CHECK(record.path == name);
}

TEST_CASE("the C interface dedups, removes, drops groups and reloads") {
  const TemporaryPath folder(std::filesystem::temp_directory_path());
  std::filesystem::create_directory(folder.path());
  const std::string rows = folder.path() + "/rows";
  const std::string unique = folder.path() + "/unique";
  const std::string saved = folder.path() + "/saved";
  std::ofstream(rows) << "a\tx\nb\ty\na\tx\n";
  const char* const path = rows.c_str();
  bloomtool_dedup_report report{};
  REQUIRE(bloomtool_dedup(&path, 1, unique.c_str(), nullptr, &report, nullptr) == BLOOMTOOL_OK);
  CHECK(std::tie(report.rows_read, report.rows_printed, report.rows_dropped) == std::tuple(3U, 2U, 1U));
  CHECK(std::filesystem::file_size(unique) == 8);
  CHECK(dedup({rows}, unique, {{"filter", saved}, {"key", 2}}).rows_printed == 2);
  CHECK_HAS(failure_of([&] { return dedup({rows}, unique, {{"filter", saved}}); }).what(), "no key is new");
  CHECK(dedup({rows}, unique, {{"filter", saved}, {"force", true}}).rows_printed == 0);

  const Builder builder({{"layout", "removable"}, {"p", 1e-9}, {"group", 2}});
  builder.build_from({rows}).save(saved);
  std::array<bloomtool_filter*, 3> filters{};
  auto& [whole, part, newer] = filters;
  REQUIRE(bloomtool_open(saved.c_str(), nullptr, &whole, nullptr) == BLOOMTOOL_OK);
  const std::array<std::uint64_t, 2> offsets{0, 1};
  const bloomtool_keys key{1, "a", offsets.data(), nullptr};
  const bloomtool_keys group{1, "x", offsets.data(), nullptr};
  std::size_t removed = 0;
  CHECK(bloomtool_remove_each(whole, &key, &group, nullptr, &removed, nullptr) == BLOOMTOOL_OK);
  CHECK(removed == 1);
  CHECK(bloomtool_remove(whole, "a", 1, nullptr, nullptr) == BLOOMTOOL_MISMATCH);
  CHECK(bloomtool_reloaded(whole, nullptr, &newer, nullptr) == BLOOMTOOL_OK);
  CHECK(newer == nullptr);
  const char* const name = "y";
  REQUIRE(bloomtool_without_groups(whole, &name, 1, nullptr, &part, nullptr) == BLOOMTOOL_OK);
  CHECK(bloomtool_save(part, saved.c_str(), nullptr) == BLOOMTOOL_OK);
  REQUIRE(bloomtool_reloaded(whole, nullptr, &newer, nullptr) == BLOOMTOOL_OK);
  std::array<std::uint8_t, 2> answers{};
  bloomtool_may_contain(newer, "a", 1, answers.data(), nullptr);
  bloomtool_may_contain(newer, "b", 1, &answers[1], nullptr);
  CHECK(answers == std::array<std::uint8_t, 2>{1, 0});
  std::for_each(filters.begin(), filters.end(), bloomtool_filter_free);
}
