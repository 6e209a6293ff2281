// The standard form: it is the same under every utf8proc, and every way into a filter applies it.

#include "bloomtool/bloomtool.h"
#include "hash/functions.h"
#include "keys/key_normaliser.h"
#include "support/library.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// A key's number in each of the ways that it may be written. All are equivalent.
std::string spelling_of(std::uint64_t number, SplitMix64& random) {
  const auto one_of = [&](std::initializer_list<const char*> all) {
    return all.begin()[random.below(all.size())];
  };
  const auto blank = [&] { return one_of({"", "", "", " ", "\u00a0", "\u2003 ", "\f", "\u3000"}); };
  std::string key = std::to_string(number * 10);
  if (number % 4 == 0) key += one_of({"", ".0", ".0000000000"});
  if (number % 4 == 1) key += one_of({"\u00c5", "A\u030a", "\u212b"});
  if (number % 4 == 2) key = one_of({"\ud55c", "\u1112\u1161\u11ab"}) + key + std::string(number % 40, 'x');
  if (random.below(4) == 0) key = "=\"" + key + "\"";
  return blank() + key + blank();
}

}  // namespace

// If this fails under a new utf8proc, add that Unicode version's marks and composites to kNewerThanStandard.
TEST_CASE("the standard form of every character is that of Unicode 15") {
  const KeyNormaliser normaliser({});
  std::uint64_t sum = 0;
  for (char32_t code = 0x80; code < 0x20000; code = code == 0xd7ff ? 0xe000 : code + 1) {
    std::string character;
    append_utf8(character, code);
    // Any mark is sorted before U+0345, and a character that composes does so with itself or a dot.
    sum = xxh3_64(normaliser.normalised(text("a\u0345{0}{0}\u0307z", character)), sum);
  }
  CHECK(sum == 0xf52e8c678f88598a);
  CHECK(normaliser.normalised("\U000105d2\u0307") == "\U000105d2\u0307");
}

TEST_CASE("the library finds a title that a TSV has in quotes") {
  const MemoryFile table("id\tyear\n\"Heroes\"\t2006\nLost\t2004\n");
  const Filter filter = Builder({{"key", "id"}, {"p", 1e-9}}).build_from({table.path()});
  CHECK(filter.may_contain("Heroes"));
  CHECK(filter.may_contain("\"Heroes\""));
  CHECK(filter.groups_of("\"Heroes\"").size() == 1);
  CHECK(count_held(filter, std::vector<std::string>{"\"Heroes\"", "\"Dexter\"", "\"", "Lost"}) == 2);
  CHECK_FALSE(Filter::build(std::vector<std::string>{"Heroes"}, 1e-9).may_contain("\"Heroes\""));
}

TEST_CASE("a key that goes in by one way and spelling is found by every other") {
  constexpr std::size_t kKeys = 3000;  // enough single inserts to earn a lease
  SplitMix64 random(28);
  const auto spelt = [&] {
    std::vector<std::string> keys;
    for (std::size_t number = 0; number < kKeys; ++number) keys.push_back(spelling_of(number, random));
    return keys;
  };
  for (const char* layout : {"classic", "blocked", "growing"}) {
    CAPTURE(layout);
    const Builder builder({{"layout", layout}, {"capacity", 2 * kKeys}, {"p", 1e-9}});
    WritableFilter singly(builder.build(std::vector<std::string>()));
    for (const std::string& key : spelt()) singly.insert(key);
    WritableFilter batched(builder.build(std::vector<std::string>()));
    batched.insert_each(spelt());
    const MemoryFile file(joined(spelt(), "\n"));
    const std::string empty = builder.build(std::vector<std::string>()).to_bytes();
    bloomtool_filter* in_c = nullptr;
    REQUIRE(bloomtool_from_bytes(empty.data(), empty.size(), nullptr, &in_c, nullptr) == BLOOMTOOL_OK);
    for (const std::string& key : spelt()) bloomtool_insert(in_c, key.data(), key.size(), nullptr, nullptr);
    const MemoryFile saved("");
    REQUIRE(bloomtool_save(in_c, saved.path().c_str(), nullptr) == BLOOMTOOL_OK);
    bloomtool_filter_free(in_c);

    for (const Filter& filter :
         {Filter(singly), Filter(batched), builder.build(spelt()), Filter::build(spelt()),
          builder.build_from({file.path()}), Filter::open(saved.path())}) {
      const std::string bytes = filter.to_bytes();
      REQUIRE(bloomtool_from_bytes(bytes.data(), bytes.size(), nullptr, &in_c, nullptr) == BLOOMTOOL_OK);
      std::size_t found = 0;
      for (const std::string& key : spelt()) {
        std::uint8_t answer = 0;
        bloomtool_may_contain(in_c, key.data(), key.size(), &answer, nullptr);
        found += answer != 0 && filter.may_contain(key) && !filter.groups_of(key).empty() ? 1 : 0;
      }
      bloomtool_filter_free(in_c);
      CHECK(found == kKeys);
      CHECK(count_held(filter, spelt()) == kKeys);
    }
    for (const std::string& bad :
         {std::string("Jos\xe9"), std::string("ab\0cd", 5), std::string("1.23457E+11")}) {
      CHECK(failure_of([&] { singly.insert(bad); }).fault() == Fault::input);
      CHECK(failure_of([&] { return singly.may_contain(bad); }).fault() == Fault::input);
      CHECK(failure_of([&] { return singly.may_contain_each({bad}); }).fault() == Fault::input);
    }
  }
}
