#include <array>
#include <memory>

#include "base/text.h"
#include "bloomtool/bloomtool.h"
#include "support/catch.h"
#include "support/library.h"
#include "support/scanned_rows.h"

using namespace bloomtool::testing;

namespace {

using FilterHandle = std::unique_ptr<bloomtool_filter, decltype(&bloomtool_filter_free)>;
using SettingsHandle = std::unique_ptr<bloomtool_settings, decltype(&bloomtool_settings_free)>;

template <typename Make>
FilterHandle made_by(Make make) {
  bloomtool_filter* filter = nullptr;
  bloomtool_error error{};
  const bloomtool_status status = make(&filter, &error);
  INFO(error.message);
  REQUIRE(status == BLOOMTOOL_OK);
  return {filter, bloomtool_filter_free};
}

SettingsHandle settings_with(const char* name, const char* value) {
  bloomtool_settings* settings = nullptr;
  REQUIRE(bloomtool_settings_new(&settings, nullptr) == BLOOMTOOL_OK);
  REQUIRE(bloomtool_settings_set(settings, name, value, nullptr) == BLOOMTOOL_OK);
  return {settings, bloomtool_settings_free};
}

constexpr std::array<std::uint64_t, 4> kOffsets{0, 1, 1, 4};
constexpr std::array<std::int64_t, 3> kNumbers{7, 8, 7};
const bloomtool_keys kTextKeys{3, "ab\tc", kOffsets.data(), nullptr};
const bloomtool_keys kNumberKeys{3, nullptr, nullptr, kNumbers.data()};

}  // namespace

TEST_CASE("the C interface builds and asks and inserts and merges as the C++ one does") {
  using Answers = std::array<std::uint8_t, 3>;
  const SettingsHandle roomy = settings_with("capacity", "1k");
  const FilterHandle filter =
      made_by([&](auto... out) { return bloomtool_build(&kTextKeys, &kNumberKeys, roomy.get(), out...); });
  void* bytes = nullptr;
  std::size_t size = 0;
  REQUIRE(bloomtool_to_bytes(filter.get(), nullptr, &bytes, &size, nullptr) == BLOOMTOOL_OK);
  const bloomtool::Filter same = bloomtool::Builder({{"capacity", 1000}})
                                     .build(bloomtool::KeyArray{"a", "", "b\tc"}.in_groups(kNumbers));
  CHECK((std::string(static_cast<char*>(bytes), size) == same.to_bytes()));
  const FilterHandle copy =
      made_by([&](auto... out) { return bloomtool_from_bytes(bytes, size, nullptr, out...); });
  bloomtool_free(bytes);
  char* json = nullptr;
  REQUIRE(bloomtool_info(copy.get(), &json, nullptr) == BLOOMTOOL_OK);
  CHECK(json == same.info());
  bloomtool_free(json);

  Answers answers{};
  const SettingsHandle in_eight = settings_with("group", "8");
  CHECK(bloomtool_may_contain_each(copy.get(), &kTextKeys, in_eight.get(), answers.data(), nullptr) ==
        BLOOMTOOL_OK);
  CHECK(answers == Answers{0, 1, 0});
  CHECK(bloomtool_insert(copy.get(), "a", 1, in_eight.get(), nullptr) == BLOOMTOOL_OK);
  const auto insert_new = [&] {
    return bloomtool_insert_each(copy.get(), &kNumberKeys, nullptr, in_eight.get(), answers.data(), nullptr);
  };
  CHECK(insert_new() == BLOOMTOOL_BAD_REQUEST);
  REQUIRE(bloomtool_settings_set(in_eight.get(), "p", "0.01", nullptr) == BLOOMTOOL_OK);
  CHECK(insert_new() == BLOOMTOOL_OK);
  CHECK(answers == Answers{1, 1, 0});

  const MemoryFile file("");
  const FilterHandle both =
      made_by([&](auto... out) { return bloomtool_union(filter.get(), copy.get(), nullptr, out...); });
  CHECK(bloomtool_save(both.get(), file.path().c_str(), nullptr) == BLOOMTOOL_OK);
  const FilterHandle opened =
      made_by([&](auto... out) { return bloomtool_open(file.path().c_str(), nullptr, out...); });
  bloomtool_keys* names = nullptr;
  REQUIRE(bloomtool_groups_of(opened.get(), "a", 1, &names, nullptr) == BLOOMTOOL_OK);
  CHECK(
      (names->count == 2 && names->offsets[1] == 1 && std::string(names->bytes, names->offsets[2]) == "78"));
  bloomtool_free(names);
  const FilterHandle common =
      made_by([&](auto... out) { return bloomtool_intersection(filter.get(), copy.get(), nullptr, out...); });
  CHECK(bloomtool_may_contain(common.get(), "7", 1, &answers[0], nullptr) == BLOOMTOOL_OK);
  CHECK(bloomtool_may_contain(common.get(), nullptr, 0, &answers[1], nullptr) == BLOOMTOOL_OK);
  CHECK((answers[0] == 0 && answers[1] == 1));
}

TEST_CASE("in C every null argument gives a status and a message") {
  const FilterHandle handle =
      made_by([&](auto... out) { return bloomtool_build(&kTextKeys, nullptr, nullptr, out...); });
  bloomtool_filter* const filter = handle.get();
  bloomtool_filter* made = filter;
  bloomtool_error error{};
  const auto refuses = [&](bloomtool_status status, const std::string& argument) {
    CHECK(status == BLOOMTOOL_BAD_REQUEST);
    CHECK(error.message == "the argument `" + argument + "` is NULL");
  };
  std::array<std::uint8_t, 3> answers{};
  const char* const no_path = nullptr;
  const bloomtool_keys no_offsets{3, "abc", nullptr, nullptr};
  const bloomtool_keys no_bytes{3, nullptr, kOffsets.data(), nullptr};
  void* bytes = nullptr;
  char* json = nullptr;
  bloomtool_keys* names = nullptr;
  refuses(bloomtool_settings_new(nullptr, &error), "settings");
  refuses(bloomtool_settings_set(nullptr, "p", "0.1", &error), "settings");
  refuses(bloomtool_settings_set(settings_with("p", "0.1").get(), "p", nullptr, &error), "value");
  refuses(bloomtool_settings_on_warning(nullptr, nullptr, nullptr, &error), "settings");
  refuses(bloomtool_settings_should_stop(nullptr, nullptr, nullptr, &error), "settings");
  refuses(bloomtool_build(nullptr, nullptr, nullptr, &made, &error), "keys");
  CHECK(made == nullptr);
  refuses(bloomtool_build(&no_offsets, nullptr, nullptr, &made, &error), "offsets");
  refuses(bloomtool_build(&no_bytes, nullptr, nullptr, &made, &error), "bytes");
  refuses(bloomtool_build(&kTextKeys, nullptr, nullptr, nullptr, &error), "filter");
  refuses(bloomtool_build_from(nullptr, 1, nullptr, &made, &error), "paths");
  refuses(bloomtool_build_from(&no_path, 1, nullptr, &made, &error), "paths[i]");
  refuses(bloomtool_open(nullptr, nullptr, &made, &error), "path");
  refuses(bloomtool_from_bytes(nullptr, 1, nullptr, &made, &error), "bytes");
  refuses(bloomtool_union(filter, nullptr, nullptr, &made, &error), "second");
  refuses(bloomtool_intersection(nullptr, filter, nullptr, &made, &error), "first");
  refuses(bloomtool_may_contain(filter, nullptr, 1, answers.data(), &error), "key");
  refuses(bloomtool_may_contain(filter, "a", 1, nullptr, &error), "answer");
  refuses(bloomtool_may_contain_each(filter, &kTextKeys, nullptr, nullptr, &error), "answers");
  refuses(bloomtool_may_contain_each(nullptr, &kTextKeys, nullptr, answers.data(), &error), "filter");
  CHECK(answers == std::array<std::uint8_t, 3>{1, 1, 1});
  refuses(bloomtool_groups_of(nullptr, "a", 1, &names, &error), "filter");
  refuses(bloomtool_insert(nullptr, "a", 1, nullptr, &error), "filter");
  refuses(bloomtool_insert_each(filter, nullptr, nullptr, nullptr, nullptr, &error), "keys");
  refuses(bloomtool_save(filter, nullptr, &error), "path");
  refuses(bloomtool_to_bytes(filter, nullptr, &bytes, nullptr, &error), "size");
  refuses(bloomtool_info(nullptr, &json, &error), "filter");
  CHECK(bloomtool_info(nullptr, nullptr, nullptr) == BLOOMTOOL_BAD_REQUEST);
}

TEST_CASE("in C each kind of failure has its status and warnings reach their function") {
  bloomtool_filter* made = nullptr;
  bloomtool_error error{};
  CHECK(bloomtool_open("/no/such/file", nullptr, &made, &error) == BLOOMTOOL_SYSTEM);
  CHECK(error.system_code == ENOENT);
  CHECK(bloomtool_from_bytes("junk", 4, nullptr, &made, &error) == BLOOMTOOL_BAD_FILTER);
  CHECK(bloomtool_build(&kTextKeys, nullptr, settings_with("key_type", "int64").get(), &made, &error) ==
        BLOOMTOOL_BAD_INPUT);
  constexpr std::array<std::uint64_t, 3> kBackwards{0, 900, 2};
  const bloomtool_keys backwards{2, "ab", kBackwards.data(), nullptr};
  CHECK(bloomtool_build(&backwards, nullptr, nullptr, &made, &error) == BLOOMTOOL_BAD_REQUEST);

  std::string long_path;
  while (long_path.size() < 3000) long_path += "/é";
  CHECK(bloomtool_open(long_path.c_str(), nullptr, &made, &error) == BLOOMTOOL_SYSTEM);
  CHECK(bloomtool::is_valid_utf8(error.message));

  const FilterHandle fixed = made_by([&](auto... out) {
    return bloomtool_build(&kTextKeys, nullptr, settings_with("layout", "fuse").get(), out...);
  });
  CHECK(bloomtool_insert(fixed.get(), "x", 1, nullptr, &error) == BLOOMTOOL_UNSUPPORTED);

  const MemoryFile list("one\n");
  const std::string path = list.path();
  const char* const paths = path.c_str();
  const FilterHandle small =
      made_by([&](auto... out) { return bloomtool_build_from(&paths, 1, nullptr, out...); });
  const std::array<std::int64_t, 8> many{1, 2, 3, 4, 5, 6, 7, 8};
  const bloomtool_keys too_many{many.size(), nullptr, nullptr, many.data()};
  CHECK(bloomtool_insert_each(small.get(), &too_many, nullptr, nullptr, nullptr, &error) == BLOOMTOOL_FULL);
  const SettingsHandle forced = settings_with("force", "true");
  std::string warning;
  bloomtool_settings_on_warning(
      forced.get(), [](const char* message, void* kept) { *static_cast<std::string*>(kept) = message; },
      &warning, nullptr);
  CHECK(bloomtool_insert_each(small.get(), &too_many, nullptr, forced.get(), nullptr, &error) ==
        BLOOMTOOL_OK);
  CHECK_HAS(warning, "overfull");
}
