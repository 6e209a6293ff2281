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
        options + "; done");
    dir.ok(
        "bloomtool merge c.out a.out -o ca.out; bloomtool merge ca.out b.out -o merged.out; bloomtool "
        "build all -o whole.out " +
        options);
    CHECK(dir.digests("merged.out") == dir.digests("whole.out"));
    CHECK(dir.ok("bloomtool match all -f merged.out --count") == "60000\n");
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
                        "; bloomtool merge base other"),
              message);
  }
  CHECK_HAS(dir.fails("bloomtool build keys --layout fuse -o other; bloomtool merge other other"),
            "only classic, blocked, growing, removable and exact");
}

TEST_CASE("an intersection does not forget its capacity") {
  const Workdir dir;
  dir.ok(
      "seq 1000 | bloomtool build - --capacity 1000\nbloomtool merge --intersect filters.bloom "
      "filters.bloom");
  CHECK_HAS(dir.fails("seq 1001 2000 | bloomtool add -"), "overfull");
  dir.ok("seq 1001 2000 | bloomtool build - --capacity 1000 -o other");
  CHECK_HAS(dir.fails("bloomtool merge other filters.bloom"), "overfull");
  CHECK(dir.ok("seq 1000 | bloomtool add -q -\nseq 1000 | bloomtool match --count") == "1000\n");
}

TEST_CASE("shares that exceed their plan are refused") {
  const Workdir dir;
  dir.ok(R"(seq 1000 > a; seq 1001 2000 > b; bloomtool count a -o plan
            for share in a b; do bloomtool build $share --sizes-from plan -o $share.bloom; done)");
  CHECK_HAS(dir.fails("bloomtool merge a.bloom b.bloom"), "exceed their plan");
  CHECK(dir.files().size() == 5);
  CHECK(dir.ok("bloomtool merge -q a.bloom a.bloom\nbloomtool match a --count") == "1000\n");
}

TEST_CASE("an empty filter adds no group to a merge") {
  const Workdir dir;
  dir.write("t", "a\tred\n");
  for (const std::string format : {"bloomtool", "guava"}) {
    const std::string options = " --capacity 10 --format " + format;
    dir.ok("rm -rf grouped out\nbloomtool build /dev/null -o empty" + options);
    dir.ok("bloomtool build t --group 2 -o grouped" + options);
    for (const std::string order : {"empty grouped", "grouped empty"}) {
      dir.ok("bloomtool merge -o out " + order);
      CHECK(dir.digests("out") == dir.digests("grouped"));
      CHECK(dir.ok("bloomtool query -f out a") == "a\tmaybe\tred\n");
    }
  }
  dir.ok(
      "bloomtool build /dev/null --group 2 --capacity 10 -o empty\nbloomtool build t --capacity 10 -o plain");
  CHECK(dir.json("bloomtool merge empty plain")["rules"] == dir.json("bloomtool info plain")["rules"]);
}

TEST_CASE("a merge into one of its inputs leaves a filter that was built there meanwhile") {
  const Workdir dir;
  dir.ok(
      "for key in a b c; do echo $key | bloomtool build -q - --capacity 9 --p 1e-9 -o $key; done; mkfifo "
      "slow");
  // The pipe opens only once the merge has its lock.
  CHECK_HAS(dir.fails("{ exec 3> slow; mv c a; cat b >&3; } & bloomtool merge a slow -o a"),
            "has changed since");
  CHECK(dir.ok("bloomtool query c -f a") == "c\tmaybe\tall\n");
}

TEST_CASE("merges into one folder of filters take turns, and leave a file that changed meanwhile") {
  const Workdir dir;
  dir.ok(R"(for key in a b c d e f g h; do
              printf "$key\t1\n" | bloomtool build -q - --group 2 --format spark --capacity 99 --p 1e-9 -o $key
            done
            for key in b c d e f; do bloomtool merge -q a/ $key -o a & pids+=($!); done
            for pid in ${pids[*]}; do wait $pid; done)");
  CHECK(dir.ok("printf '%s\\n' a b c d e f g | bloomtool match -f a") == "a\nb\nc\nd\ne\nf\n");
  // The pipe opens only once the merge has read the folder.
  CHECK_HAS(dir.fails("mkfifo slow\n{ exec 3> slow; bloomtool merge -q a/* h/* -o a/*; cat g/* >&3; } &\n"
                      "bloomtool merge a slow -o a"),
            "has changed since");
  CHECK(dir.ok("printf '%s\\n' g h | bloomtool match -f a") == "h\n");
}

TEST_CASE("growing filters of any sizes unite and intersect and then take more keys") {
  const Workdir dir;
  const auto passed = [&](const std::string& keys) {
    return std::stoull(dir.run("seq " + keys + " | bloomtool match - --count").out);
  };
  for (const std::string size : {"--p 0.3 --capacity 1", "--p 0.01", "--p 1e-13 --capacity 1M"}) {
    CAPTURE(size);
    const std::string build = " | bloomtool build - --force --layout growing " + size;
    dir.ok(concat("seq 60000", build, " -o large; seq 59001 62000", build, " -o small"));
    const double p = number(dir.json("bloomtool info -f large")["p"]);
    for (const std::string order : {"large small", "small large small"}) {
      dir.ok("bloomtool merge " + order);
      CHECK(passed("62000") == 62000);
      dir.ok("seq 62001 300000 | bloomtool add -");
      CHECK(passed("300000") == 300000);
      CHECK(static_cast<double>(passed("1000001 1200000")) <= 200000 * p);
      dir.ok("bloomtool merge --intersect " + order);
      CHECK(passed("59001 60000") == 1000);
      CHECK(static_cast<double>(passed("59000")) <= 59000 * p);
    }
  }
}

TEST_CASE("growing filters merge group by group unless the union would miss their rate") {
  const Workdir dir;
  const std::string build = " | bloomtool build - --layout growing --p 0.001 ";
  dir.ok(concat(R"(printf 'a\tx\nb\ty\n')", build, R"(--group 2 -o 1; printf 'c\ty\nd\tz\n')", build,
                "--group 2 -o 2"));
  CHECK(dir.ok("bloomtool merge -q 1 2; bloomtool query a b c d") ==
        "a\tmaybe\tx\nb\tmaybe\ty\nc\tmaybe\ty\nd\tmaybe\tz\n");
  dir.ok(concat("for i in 1 2 3 4 5 6; do seq -f $i-%g 50000", build, "--capacity 1 -o part$i; done"));
  CHECK_HAS(dir.fails("bloomtool merge part?"), "the union would pass strangers");
  CHECK_HAS(
      dir.fails("seq 9 > k; bloomtool count k --json > c; bloomtool build k --layout growing --sizes-from c"),
      "not sized by counts");
}
