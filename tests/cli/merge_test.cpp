#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("the shares of a plan merge into the bits of one build") {
  const Workdir dir;
  dir.ok(
      R"(bloomtool generate --rows 60000 -o all; awk 'NR == 1 || $2 < 7.2' all > a; awk 'NR == 1 || $2 >= 7.2' all > b; touch c
            for share in a b c; do bloomtool count $share --json > $share.json; done)");
  for (const std::string options : {"", "--layout blocked --p 0.001", "--format spark"}) {
    CAPTURE(options);
    dir.ok(
        "rm -rf *.out; for share in a b c; do bloomtool build $share --sizes-from a.json --sizes-from b.json "
        "--sizes-from c.json -o $share.out " +
        options + " || exit; done");
    dir.ok(
        "bloomtool merge c.out a.out -o ca.out && bloomtool merge ca.out b.out -o merged.out && bloomtool "
        "build all -o whole.out " +
        options);
    CHECK(dir.digests("merged.out") == dir.digests("whole.out"));
    if (options.empty())
      CHECK(dir.json("bloomtool info merged.out")["groups"] ==
            dir.json("bloomtool info whole.out")["groups"]);
    if (options.empty()) CHECK(dir.json("bloomtool fpr-report -f merged.out")["input_changed"] == false);
  }
  CHECK_HAS(dir.fails("bloomtool build a --sizes-from a.json --round floor"), "rounding (half-up and floor)");
  CHECK_HAS(dir.fails("bloomtool build a --sizes-from a.json --distinct"), "--distinct");
  CHECK_HAS(dir.fails("bloomtool build a --sizes-from a.json --layout fuse"), "merged");
  CHECK_HAS(dir.fails("bloomtool build a --sizes-from b.json"), "count every share");
  CHECK_HAS(dir.fails("bloomtool build a --sizes-from a"), "count --json");
}

// Margin: the estimates' standard deviation is under 10.
TEST_CASE("key counts after a merge are honest") {
  const Workdir dir;
  dir.ok(
      "seq 1000 | bloomtool build - --capacity 2000 -o a; seq 501 1500 | bloomtool build - --capacity 2000 "
      "-o b");
  const Json both = dir.json("bloomtool merge a b")["groups"][0];
  CHECK_NEAR(both["keys"], 1500, 40);
  CHECK_NEAR(both["estimated_keys"], 1500, 40);
  CHECK(dir.json("bloomtool merge a a")["groups"][0]["keys"] == 1000);
  CHECK(dir.json("bloomtool merge --intersect a b")["groups"][0]["keys"].is_null());
  CHECK(dir.ok("seq 501 1000 | bloomtool match --count") == "500\n");
  CHECK(std::stoi(dir.ok("seq 1500 | bloomtool match --count")) < 510);
  CHECK_HAS(dir.fails("seq 5001 7000 | bloomtool build - --capacity 2000 -o c; bloomtool merge a c"),
            "overfull");
  dir.ok("bloomtool merge a c --force");
}

TEST_CASE("unlike filters are refused and the difference is named") {
  const Workdir dir;
  dir.ok("seq 10 > keys; bloomtool build keys --bits 1024 -k 4 -o base");
  const std::map<std::string, std::string> differences{{"--bits 1025", "size (m = 1024 and 1025"},
                                                       {"-k 5", "hashes (k = 4 and 5"},
                                                       {"--seed 7", "seed (0 and 7)"},
                                                       {"--hash md5", "hash (xxh3 and md5)"},
                                                       {"--ignore-case", "case folding"},
                                                       {"--no-trim", "trimming"},
                                                       {"--layout blocked", "layout"},
                                                       {"--format guava", "format"}};
  for (const auto& [option, message] : differences) {
    CHECK_HAS(dir.fails("bloomtool build -q keys --bits 1024 -k 4 -o other " + option +
                        " && bloomtool merge base other"),
              message);
  }
  CHECK_HAS(dir.fails("bloomtool build keys --layout fuse -o other && bloomtool merge other other"),
            "only classic and blocked");
}
