#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("each layout meets its space figure at a million keys") {
  const Workdir dir;
  dir.ok("seq 1000000 > keys");
  const auto bits_a_key = [&](const std::string& options) {
    return sum_of(dir.json("bloomtool build keys " + options), "bits") / 1e6;
  };
  CHECK(bits_a_key("") <= 9.65);
  CHECK(bits_a_key("--layout blocked") <= 10.7);
  CHECK(bits_a_key("--layout blocked --p 0.001") <= 16.5);
  CHECK(bits_a_key("--layout fuse") <= 7.8);
  CHECK(bits_a_key("--layout map") <= 7.8);
  CHECK(bits_a_key("--layout ribbon") <= 6.76);
  CHECK(bits_a_key("--layout fuse --bits-per-key 12") <= 12);
}

TEST_CASE("static layouts are sized for the distinct keys") {
  const Workdir dir;
  dir.ok("seq 20000 > once; cat once once once > thrice");
  for (const std::string layout : {"fuse", "ribbon", "map"}) {
    CHECK(dir.build("thrice -o a --layout " + layout) == Counts{{"all", 20000}});
    dir.ok("bloomtool build once -o b --layout " + layout);
    CHECK(dir.digests("a") == dir.digests("b"));
  }
}

// Margin: 4.5 standard deviations of 200,000 probes at 1/128 is 11%.
TEST_CASE("a map gives a stored key exactly its own group") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 50000 -o r.tsv; bloomtool build r.tsv --layout map");
  const Json report = dir.json("bloomtool fpr-report");
  for (const Json& group : groups_in(report)) {
    CHECK(group["others"]["false_positives"] == 0);
    CHECK_NEAR(group["strangers"]["fpr"], 1.0 / 128, 0.11 / 128);
  }
  dir.ok(
      R"(tail -n +2 r.tsv | awk '{print $1 "\tmaybe\t" int($2 + 0.5)}' > want; cut -f1 want | bloomtool query | cmp - want)");
  dir.ok(R"(seq 300 | awk '{print "k" $1 "\tg" $1}' > many)");
  CHECK(dir.json("bloomtool build many --group 2 --layout map --p 0.1")["groups"][0]["expected_fpr"] ==
        1.0 / 512);
}

TEST_CASE("a map refuses a key in two groups") {
  const Workdir dir;
  dir.write("t", "a\tred\nb\tblue\na\tgreen\n");
  const std::string message = dir.fails("bloomtool build t --group 2 --layout map");
  CHECK_HAS(message, "'green' and group 'red'");
  CHECK_HAS(message, "fuse");
  CHECK(dir.ok("bloomtool build -q t --group 2 --layout fuse --p 1e-6; bloomtool query a") ==
        "a\tmaybe\tgreen,red\n");
}

// It has all three layers, and blocks of both widths.
TEST_CASE("the pinned ribbon file opens whole, and the same keys still give its digest") {
  const Workdir dir;
  dir.ok(R"(seq 20000 > numbers; cp "$GOLDEN"/ribbon.bloom .)");
  CHECK(dir.ok("bloomtool match numbers --count -f ribbon.bloom") == "20000\n");
  dir.ok("bloomtool build numbers --layout ribbon --p 0.05 -o again");
  CHECK(dir.digests("again") == dir.digests("ribbon.bloom"));
}

TEST_CASE("a scalable filter keeps p after every layer and ignores what it holds") {
  const Workdir dir;
  for (std::uint64_t keys = 1000; keys <= 511'000; keys = 2 * keys + 1000) {
    CAPTURE(keys);
    dir.write("keys", numbered("k", 1, keys));
    CHECK(dir.json("bloomtool build keys --layout scalable")["groups"][0]["capacity"] == keys);
    const Json group = dir.json("bloomtool fpr-report")["groups"][0];
    CHECK(number(group["expected_fpr"]) <= 0.01);
    CHECK(number(group["strangers"]["fpr"]) <= 0.01);
  }
  dir.ok("bloomtool build keys keys keys --layout scalable -o thrice");
  CHECK(dir.digests("thrice") == dir.digests("filters.bloom"));
}

TEST_CASE("empty input gives a filter that answers no") {
  const Workdir dir;
  dir.write("empty", "");
  dir.write("header", "tconst\taverageRating\n");
  for (const std::string layout : {"classic", "blocked", "fuse", "ribbon", "map", "scalable"}) {
    for (const char* input : {" empty", " header"}) {
      CAPTURE(layout, input);
      const Outcome outcome = dir.run("bloomtool build -q --layout " + layout + input +
                                      "; bloomtool info -q; bloomtool test -q; bloomtool query tt1");
      CHECK(outcome.status == 1);
      CHECK(outcome.out == "tt1\tno\t\n");
    }
  }
}

TEST_CASE("size agrees with build and is right for ten billion keys") {
  const Workdir dir;
  dir.ok("seq 50000 > keys");
  const Json sizes = dir.json("bloomtool size --capacity 50000 --p 0.001");
  REQUIRE(sizes["layouts"].size() == 9);
  for (const Json& layout : sizes["layouts"]) {
    const double built = sum_of(
        dir.json("bloomtool build keys --p 0.001 --layout " + layout["layout"].get<std::string>()), "bits");
    CHECK_NEAR(layout["bits"], built, 0.02 * built);
  }
  const Json huge = dir.json("bloomtool size --capacity 1e10 --p 1e-8");
  CHECK_NEAR(huge["layouts"][0]["bits"], 3.84e11, 0.01e11);
  CHECK_NEAR(huge["information_bound"]["bits_per_key"], 26.575, 0.001);
  CHECK_NEAR(dir.json("bloomtool size --capacity 370103 --filter-size 1MiB")["layouts"][0]["expected_fpr"],
             1.87e-5, 0.03e-5);
  CHECK_HAS(dir.fails("bloomtool size --p 0.1"), "--capacity");
}

TEST_CASE(
    "the pinned files of the layouts that change open whole, and the same input still gives their bytes") {
  const Workdir dir;
  dir.ok("seq 3000 > numbers; seq 2700 3000 > last; for i in 1 2 3; do cat last; done > repeats");
  const std::vector<std::string> recipes = lines_of(dir.ok(R"(cat "$GOLDEN"/changing-recipes)"));
  REQUIRE(recipes.size() == 8);
  for (const std::string& line : recipes) {
    CAPTURE(line);
    const std::string name = line.substr(0, line.find(' '));
    const std::string golden = "\"$GOLDEN\"/" + name;
    const bool is_window = name.starts_with("window");
    CHECK(dir.ok("bloomtool match numbers --count -f " + golden) ==
          (name == "window.bloom" ? "1800\n" : "3000\n"));
    dir.ok(concat("bloomtool", line.substr(name.size()), is_window ? " -f " : " -o ", name));
    CHECK(dir.digests(name) == dir.digests(golden));
    dir.ok("cp " + golden + " copy; bloomtool add last -f copy");
  }
}
