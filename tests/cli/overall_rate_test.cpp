// Without a given rate, 0.01 is a stranger's chance of passing any group.

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// Writes `keys` keys, spread over that many groups from `first` on.
void write_groups(const Workdir& dir, const std::string& name, int keys, int groups, int first = 0) {
  std::string table = "id\tg\n";
  for (int i = 0; i < keys; ++i)
    table += concat(name, std::to_string(i), "\tg", std::to_string(first + i % groups), "\n");
  dir.write(name, table);
}

// Of 20,000.
int strangers_passed(const Workdir& dir) {
  return std::stoi(dir.run("seq 20000 | bloomtool match - --lines --count").out);
}

}  // namespace

TEST_CASE("the default rate covers all groups in every layout") {
  const Workdir dir;
  write_groups(dir, "t", 200'000, 1000);
  for (const std::string layout :
       {"classic", "blocked", "fuse", "ribbon", "map", "scalable", "growing", "removable"}) {
    CAPTURE(layout);
    CHECK(number(dir.json("bloomtool build t --group g --layout " + layout)["any_group_fpr"]) <= 0.01);
    CHECK(strangers_passed(dir) <= 240);
  }
  const Json overall = dir.json("bloomtool build t --group g");
  CHECK(overall["p"] == 0.01 / 1000);
  CHECK(dir.json("bloomtool info")["p_overall"] == 0.01);
  const Json given = dir.json("bloomtool build t --group g --p 0.01");
  CHECK(given["p_overall"].is_null());
  CHECK(number(given["any_group_fpr"]) > 0.99);
}

TEST_CASE("the default rate covers all groups in other systems' formats") {
  const Workdir dir;
  dir.ok(R"(seq 20000 | awk '{print "k" $1 "\t" $1 % 200}' > t)");
  for (const std::string format : {"hadoop", "hadoop-json", "spark", "guava", "parquet", "dcso"}) {
    CAPTURE(format);
    CHECK_LACKS(dir.warns("rm -rf filters.bloom; bloomtool build t --group 2 --format " + format), "above p");
    CHECK(strangers_passed(dir) <= 240);
  }
}

TEST_CASE("a rate that needs more bits than Parquet has is refused") {
  const Workdir dir;
  CHECK_HAS(dir.fails("seq 9 | bloomtool build - --format parquet --capacity 1e9"), "parquet");
}

TEST_CASE("the overall rate holds as groups are added") {
  const Workdir dir;
  write_groups(dir, "few", 200, 2);
  write_groups(dir, "many", 50'000, 500, 2);
  for (const std::string options : {"", "--layout blocked", "--layout scalable", "--layout growing",
                                    "--layout growing --p-overall 0.01", "--p-overall 0.01"}) {
    for (const std::string start : {"few --group g", "/dev/null --group g", "/dev/null"}) {
      CAPTURE(options, start);
      dir.ok(concat("rm -f filters.bloom; bloomtool build --capacity 100 ", start, " ", options));
      CHECK(number(dir.json("bloomtool add many --group g")["any_group_fpr"]) <= 0.01);
      CHECK(dir.ok("bloomtool match many --count") == "50000\n");
    }
  }
}

TEST_CASE("a merge keeps the overall rate or stops") {
  const Workdir dir;
  write_groups(dir, "a", 2000, 2);
  write_groups(dir, "b", 3000, 3, 2);
  dir.write("none", "");
  const auto build_all = [&](const std::string& options) {
    dir.ok("for t in a b none; do rm -f $t.bloom; bloomtool build $t --group g -o $t.bloom " + options +
           "; done");
  };
  const std::string merge = "bloomtool merge none.bloom a.bloom b.bloom";
  build_all("");
  CHECK_HAS(dir.fails(merge), "--sizes-from");
  CHECK(dir.json(merge + " --force")["p_overall"].is_null());
  build_all("--p 0.01");
  CHECK(dir.json(merge)["p"] == 0.01);
  build_all("--capacity 1000");
  CHECK(dir.json(merge)["p_overall"] == 0.01);
  dir.ok("bloomtool count a b --group g -o counts");
  build_all("--sizes-from counts");
  CHECK(number(dir.json(merge)["any_group_fpr"]) <= 0.01);
  dir.ok("bloomtool build a b --group g -o whole");
  CHECK(dir.digests("filters.bloom") == dir.digests("whole"));
}

TEST_CASE("a union that is overfull is refused in other systems' formats too") {
  const Workdir dir;
  dir.ok("seq 6900 > a; seq 10001 16900 > b");
  for (const std::string format :
       {"hadoop", "hadoop-json", "pyspark-json", "spark", "spark-v1", "guava", "parquet", "dcso"}) {
    CAPTURE(format);
    const auto build_both = [&](const std::string& options) {
      dir.ok(concat("rm -f *.f; for t in a b; do bloomtool build $t -o $t.f --format ", format, " ", options,
                    "; done"));
    };
    const std::string merge = "bloomtool merge a.f b.f -o ab.f --format " + format;
    build_both(format == "parquet" ? "--p 0.02" : "");
    CHECK_HAS(dir.fails(merge), "overfull");
    CHECK_HAS(dir.warns(merge + " --force"), "overfull");
    dir.ok(concat("rm -f counts ab.f; bloomtool count a b -o counts --format ", format));
    build_both("--sizes-from counts");
    dir.ok(merge);
  }
}
