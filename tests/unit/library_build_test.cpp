#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "format/foreign.h"
#include "layout/layouts.h"
#include "support/catch.h"
#include "support/library.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

TEST_CASE("threads: an array and a stream and a file give the same bits in every layout") {
  const std::vector<std::string> keys = keys_from("key", 0, 40'000);
  const MemoryFile file(joined(keys, "\n"));
  for (const std::string& layout : layout_names()) {
    CAPTURE(layout);
    const Builder builder({{"layout", layout}, {"threads", 3}, {"max_memory", 0}});
    const Filter filter = builder.build(keys);
    CHECK((builder.build_stream(stream_of(keys, 777)).to_bytes() == filter.to_bytes()));
    CHECK(groups_in(builder.build_from({file.path()})) == groups_in(filter));
    CHECK(count_held(Filter::from_bytes(filter.to_bytes()), keys) == keys.size());
  }
}

TEST_CASE("one key and a batch get the same answer whatever the layout and the key's length") {
  std::vector<std::string> members;
  std::vector<std::string> asked;
  SplitMix64 random(3);
  for (int i = 0; i < 3000; ++i) {
    std::string key(random.below(i % 10 == 0 ? 300 : 20), ' ');
    for (char& c : key) c = "aB \t\0\xe9z"[random.below(7)];
    (i % 2 == 0 ? members : asked).push_back(key);
  }
  asked.insert(asked.end(), members.begin(), members.end());
  std::vector<Settings> variants{{{"trim", false}}, {{"ignore_case", true}}, {{"hash", "md5"}},
                                 {{"seed", 99}},    {{"capacity", 400'000}}, {{"format", "parquet"}}};
  for (const int lanes : {1, 2, 4, 8, 16}) variants.push_back({{"layout", "blocked"}, {"num_hashes", lanes}});
  for (const std::string& layout : layout_names()) variants.push_back({{"layout", layout}});
  for (Settings settings : variants) {
    CAPTURE(settings.entries.back().name, settings.entries.back().value);
    // So that many strangers pass, and must do so both ways.
    settings.entries.emplace_back("p", 0.2);
    settings.entries.emplace_back("normalize", "none");  // which takes any bytes
    settings.on_warning = [](const std::string&) {};
    const Filter filter = Builder(settings).build(members);
    std::vector<std::uint8_t> singly;
    std::vector<std::uint8_t> by_groups;
    for (const std::string& key : asked) {
      singly.push_back(static_cast<std::uint8_t>(filter.may_contain(key)));
      by_groups.push_back(static_cast<std::uint8_t>(!filter.groups_of(key).empty()));
    }
    CHECK((singly == filter.may_contain_each(asked)));
    CHECK((singly == by_groups));
    CHECK(count_held(filter, members) == members.size());
  }
}

TEST_CASE("a batch that is sorted by shard gets the answers of single keys") {
  const std::vector<std::string> members = keys_from("key", 0, 100'000);
  const std::vector<std::string> asked = keys_from("key", 50'000, 150'000);
  // 40 shards and a remainder, with one probe, so that strangers pass too.
  for (const int hashes : {1, 7}) {
    const Filter filter = Builder({{"bits", 21'000'001}, {"num_hashes", hashes}}).build(members);
    const std::vector<std::uint8_t> answers = filter.may_contain_each(asked, {{"threads", 1}});
    std::size_t differing = 0;
    for (std::size_t i = 0; i < asked.size(); ++i)
      differing += static_cast<std::size_t>(filter.may_contain(asked[i]) != (answers[i] == 1));
    CHECK(differing == 0);
    CHECK(std::count(answers.begin(), answers.begin() + 50'000, 1) == 50'000);
  }
}

TEST_CASE("an integer is its text to a filter of text and its bytes to one of int64") {
  const std::vector<std::int64_t> numbers{0, -1, 42, INT64_MIN, INT64_MAX};
  const std::vector<std::string> texts{"0", "-1", "42", "-9223372036854775808", "9223372036854775807"};
  for (const char* type : {"text", "int64"}) {
    const Builder builder({{"key_type", type}, {"p", 1e-9}});
    CHECK((builder.build(numbers).to_bytes() == builder.build(texts).to_bytes()));
    CHECK(builder.build(texts).may_contain_each({42, 43}) == std::vector<std::uint8_t>{1, 0});
  }
  const Filter integers = Builder({{"key_type", "int64"}}).build(std::array<short, 1>{42});
  CHECK(integers.may_contain(" +42"));
  CHECK(failure_of([&] { integers.may_contain("x"); }).fault() == Fault::input);
}

TEST_CASE("a null is skipped and absent but an empty view is the empty key") {
  const KeyArray with_nulls(3000,
                            [](std::size_t first, std::size_t count, std::string_view* keys, std::string&) {
                              for (std::size_t i = 0; i < count; ++i)
                                keys[i] = (first + i) % 3 == 0 ? "a" : std::string_view();
                            });
  const Builder builder({{"p", 1e-9}});
  CHECK(groups_in(builder.build(with_nulls))[0]["keys"] == 1000);
  CHECK_FALSE(builder.build(with_nulls).may_contain(""));
  const Filter filter = builder.build(std::vector<std::string_view>{{}, "a"});
  CHECK(filter.may_contain(""));
  CHECK(count_held(filter, with_nulls) == 1000);
}

TEST_CASE("groups in memory follow the rules of a table's groups") {
  std::vector<std::string> warnings;
  const Builder builder(noting(warnings, {{"round", "half-up"}, {"p", 1e-9}}));
  const Filter filter = builder.build(KeyArray{"a", "b", "a", "c"}.in_groups({"9.5", " 2.4", "2", "\\N"}));
  CHECK(filter.groups_of("a") == std::vector<std::string>{"2", "10"});
  CHECK(filter.may_contain_each({"a", "b", "c"}, {{"group", 10}}) == std::vector<std::uint8_t>{1, 0, 0});
  CHECK(filter.groups_of("c") == std::vector<std::string>{"(none)"});
  CHECK(warnings.empty());
  CHECK_HAS(failure_of([&] {
              filter.may_contain_each({}, {{"group", 3}});
            }).what(),
            "its groups are 2, 10, (none)");
  CHECK_HAS(failure_of([&] { builder.build(KeyArray{"a"}.in_groups({"x"})); }).what(), "'x' is not a number");
  CHECK_HAS(failure_of([&] { builder.build(KeyArray{"a"}.in_groups({1, 2})); }).what(), "1 key and 2 groups");
  CHECK_HAS(failure_of([&] { builder.build({"a"}); }).what(), "the keys have none");
}

TEST_CASE("a setting that is unknown or out of place or invalid is refused by name") {
  const auto refusal = [](const Settings& settings) {
    const FilterError error = failure_of([&] { Builder(settings).build({"a"}); });
    CHECK(error.fault() == Fault::request);
    return std::string(error.what());
  };
  CHECK_HAS(refusal({{"capacty", 5}}), "did you mean 'capacity'?");
  CHECK_HAS(refusal({{"p", 2}}), "`p` cannot be '2': it must be a probability");
  CHECK_HAS(refusal({{"delimiter", ','}}), "`delimiter` says how to read a file");
  CHECK_HAS(refusal({{"layout", "fuse"}, {"capacity", 5}}), "`capacity` does not go with `layout=fuse`");
  CHECK_HAS(refusal({{"distinct", "maybe"}}), "true or false");
  CHECK_HAS(failure_of([] {
              Filter::build({"a"}).may_contain_each({}, {{"p", 0.1}});
            }).what(),
            "no setting 'p'");
  CHECK(failure_of([] { Filter::open("/no/such/file"); }).system_code() == ENOENT);
  CHECK_HAS(failure_of([] { Filter::open(std::string("/dev/null\0x", 11)); }).what(), "zero byte");
}

TEST_CASE("every format comes back from its bytes and with keep_rules keeps its rules and groups") {
  const std::vector<std::string> keys = keys_from("", 1000, 500);
  const std::vector<std::string> groups = keys_from("", 0, 500);
  std::vector<std::string> warnings;
  for (const std::string& format : format_names()) {
    CAPTURE(format);
    const Builder builder(noting(warnings, {{"format", format}, {"key_type", "int64"}}));
    const Filter plain =
        Filter::from_bytes(builder.build(keys).to_bytes(), {{"format", format}, {"key_type", "int64"}});
    CHECK(count_held(plain, keys) == keys.size());
    CHECK(plain.format() == format);

    const Filter grouped = builder.build(KeyArray(keys).in_groups(groups));
    const std::string parcel = grouped.to_bytes({{"keep_rules", true}});
    CHECK(Filter::from_bytes(parcel).info() == grouped.info());
    CHECK(count_held(Filter::from_bytes(parcel), keys) == keys.size());
    if (format != kNativeFormat)
      CHECK_HAS(failure_of([&] { grouped.to_bytes(); }).what(), "one group a file");
  }
  CHECK_HAS(failure_of([] { Filter::build({"a"}).to_bytes({{"format", "guava"}}); }).what(), "build it with");
}

TEST_CASE("bytes that are damaged or cut are refused at once") {
  for (const char* format : {"bloomtool", "pyspark-json"}) {
    const std::string whole =
        Builder({{"format", format}}).build({"a", "b"}).to_bytes({{"keep_rules", true}});
    std::size_t accepted = 0;
    for (std::size_t at = 0; at < whole.size(); at += at < 300 ? 1 : 97) {
      std::string damaged = whole;
      damaged[at] ^= 4;
      for (const std::string& bytes : {damaged, whole.substr(0, at)}) {
        try {
          Filter::from_bytes(bytes);
          ++accepted;
        } catch (const FilterError&) {
          continue;
        }
      }
    }
    CHECK(accepted == 0);
  }
}

TEST_CASE("a union has the bits of one build and an intersection keeps the common keys") {
  const Builder builder({{"capacity", 2000}});
  const Filter first = builder.build(keys_from("k", 0, 1000));
  const Filter second = builder.build(keys_from("k", 500, 1000));
  const std::string before = first.to_bytes();
  const nlohmann::json united = groups_in(first.union_with(second))[0];
  CHECK(united["digest"] == groups_in(builder.build(keys_from("k", 0, 1500)))[0]["digest"]);
  CHECK_NEAR(united["keys"].get<double>(), 1500, 40);
  CHECK(count_held(first.intersection_with(second), keys_from("k", 500, 500)) == 500);
  CHECK(count_held(first.intersection_with(second), keys_from("k", 0, 500)) < 10);
  CHECK((first.to_bytes() == before));

  const FilterError unlike = failure_of([&] { return first.union_with(Builder().build({"a"})); });
  CHECK(unlike.fault() == Fault::mismatch);
  CHECK_HAS(unlike.what(), "`capacity`");
  const Filter third = builder.build(keys_from("other", 0, 2000));
  CHECK(failure_of([&] { return first.union_with(third); }).fault() == Fault::full);
  std::vector<std::string> warnings;
  CHECK(first.union_with(third, noting(warnings, {{"force", true}})).may_contain("other5"));
  CHECK_HAS(warnings.at(0), "overfull");
}

TEST_CASE("a shared filter is checked like any other and its file takes no inserts") {
  const std::vector<std::string> keys = keys_from("k", 0, 1000);
  const std::string bytes = Builder({{"capacity", 1'000'000}}).build(keys).to_bytes();
  const MemoryFile file(bytes);
  WritableFilter filter(Filter::open_with(file.path(), {{"shared", true}}));
  filter.insert("new");
  CHECK(filter.may_contain("new"));
  CHECK(count_held(filter, keys) == keys.size());
  CHECK((File::open(file.path()).read_all() == bytes));

  const MemoryFile damaged(bytes);
  damaged.file.write_at("damage", 500'000);
  const Filter opened = Filter::open_with(damaged.path(), {{"shared", true}});
  CHECK(failure_of([&] { opened.may_contain_each(keys); }).fault() == Fault::bad_filter);
}

TEST_CASE("threads: should_stop ends an endless stream and a wait for a silent pipe") {
  Settings settings{{"threads", 3}, {"max_memory", "4MiB"}};
  settings.should_stop = [] { return true; };
  const std::vector<std::string> keys = keys_from("k", 0, 100);
  CHECK(failure_of([&] { Builder(settings).build_stream([&] { return KeyArray(keys); }); }).fault() ==
        Fault::stopped);
  // Before the first row, and after the sample.
  for (const std::size_t lines : {0U, 30'000U}) {
    std::array<int, 2> ends{};
    REQUIRE(pipe(ends.data()) == 0);
    const File reader(ends[0], "reader");
    const File writer(ends[1], "writer");
    fcntl(ends[1], F_SETPIPE_SZ, 1 << 20);
    writer.write(joined(keys_from("k", 0, lines), "\n"));
    const std::string path = text("/proc/self/fd/{}", ends[0]);
    CHECK(failure_of([&] { Builder(settings).build_from({path}); }).fault() == Fault::stopped);
  }
}

TEST_CASE("an array keeps a temporary list and takes unsigned integers") {
  std::size_t first = 0;
  const Filter filter = Builder({{"p", 1e-9}}).build_stream([&]() -> std::optional<KeyArray> {
    if (first == 300) return std::nullopt;
    std::vector<std::string> batch =
        keys_from("a key too long to lie in its string ", std::exchange(first, first + 100), 100);
    return batch;
  });
  const KeyArray all = keys_from("a key too long to lie in its string ", 0, 300);
  CHECK(count_held(filter, all) == 300);
  CHECK(Builder().build(std::vector<std::uint64_t>{UINT64_MAX}).may_contain("18446744073709551615"));
}
