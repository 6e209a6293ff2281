#include "keys/array_source.h"

#include "bloomtool/filter.h"
#include "engine/builder/build.h"
#include "engine/lookup/answers.h"
#include "input/formats.h"
#include "layout/layouts.h"
#include "support/built_filters.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// Several chunks of them, with repeats, capitals and blanks.
std::vector<std::string> awkward_keys() {
  std::vector<std::string> keys(100'000);
  SplitMix64 random(12);
  for (std::string& key : keys)
    key = text("{}{}", random.below(2) == 0 ? " Key" : "key", random.below(80'000));
  return keys;
}

// The file, less what tells an array from text.
std::string bits_of(FilterSet set) {
  set.provenance = {};
  return file_of(set);
}

}  // namespace

TEST_CASE("threads: an array gives the bits of the same table as text, in every layout") {
  const std::vector<std::string> keys = awkward_keys();
  const std::vector<std::string> names{"b", "c", "a"};
  std::vector<std::string> groups;
  std::string table;
  for (const std::string& key : keys) {
    groups.push_back(names[key.back() % 3]);
    table += text("{}\t{}\n", key, groups.back());
  }
  const MemoryFile file(table);
  DataRequest data;
  data.inputs = {{file.path(), {}}};
  data.inputs[0].options.group_column = "2";
  data.choices.ignore_case = true;
  for (const std::string& layout : layout_names()) {
    CAPTURE(layout);
    BuildRequest request;
    request.layout = layout;
    Runtime one(1);
    const BuildResult from_text = build(one, *open_keys(one, data), request);
    Runtime three(3);
    three.max_memory = 0;
    ArraySource array(KeyArray(keys).in_groups(groups), from_text.set.key_rules);
    const BuildResult from_array = build(three, array, request);
    CHECK((bits_of(from_array.set) == bits_of(from_text.set)));
    CHECK(from_array.rows.rows == keys.size());
    CHECK(from_array.rows.folded == from_text.rows.folded);
  }
}

TEST_CASE("threads: an array hands back the rows that a filter selects, in order and as written") {
  const std::vector<std::string> keys = awkward_keys();
  Runtime runtime(3);
  BuildRequest request;
  request.sizing.p = 1e-12;
  std::vector<std::string> members;
  std::string expected;
  for (const std::string& key : keys) {
    if (key.back() == '7') expected += members.emplace_back(key) + "\n";
  }
  ArraySource inserted(members, {});
  const OpenedFilter filter{"", build(runtime, inserted, request).set, nullptr};
  LookupFeed feed(filter);
  const MemoryFile file("");
  TextOutput output(file.path());
  ArraySource asked(keys, {});
  CHECK(match_rows(runtime, feed, asked, {}, output).selected == members.size());
  CHECK((File::open(file.path()).read_all() == expected));
}

TEST_CASE("threads: an array fails at its first bad key, and answers nothing after it") {
  std::vector<std::string> keys(200'000, "1");
  keys[40'000] = "first";
  keys[70'000] = "second";
  KeyRules integers;
  integers.key_type = KeyType::int64;
  Runtime runtime(4);
  ArraySource inserted(std::span(std::as_const(keys)).first(1), integers);
  const OpenedFilter filter{"", build(runtime, inserted, {}).set, nullptr};
  LookupFeed feed(filter);
  const MemoryFile file("");
  TextOutput output(file.path());
  ArraySource asked(keys, integers);
  CHECK_HAS(error_of([&] { answer_keys(runtime, feed, asked, {}, output); }).what(), "'first'");
  const std::string printed = File::open(file.path()).read_all();
  CHECK(std::count(printed.begin(), printed.end(), '\n') <= 40'000);
}

TEST_CASE("the library keeps an empty key, trims a padded one, and builds from none") {
  const Filter filter = Filter::build({"", " a "}, 1e-9);
  CHECK(filter.may_contain(""));
  CHECK(filter.groups_of(" a ") == std::vector<std::string>{"all"});
  CHECK(filter.may_contain("a"));
  CHECK_FALSE(Filter::build({}).may_contain(""));
}
