// The exact layout, and dedup through the disk.

#include "support/streams.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("an exact filter passes no stranger, and its bytes depend on the set alone") {
  const Workdir dir;
  dir.ok(R"(seq 20000 > low; seq 10001 30000 > high; seq 30000 > all; seq 200000 > asked
            for name in low high all; do bloomtool build $name --exact -o $name.bloom; done)");
  CHECK(
      dir.ok(
          "bloomtool match asked -f all.bloom | cmp - all; bloomtool match -v --count asked -f all.bloom") ==
      "170000\n");
  CHECK(dir.read("all.bloom").size() <= 16 * std::size_t{30'000});
  dir.ok(R"(cat high low | bloomtool build - --layout exact -t 3 --max-memory 64KiB --p 1e-9 -o shuffled
            cp low.bloom added; bloomtool add high -f added
            bloomtool merge high.bloom low.bloom low.bloom -o merged
            bloomtool build asked --exact -o removed; seq 30001 300000 | bloomtool remove - --force -f removed
            bloomtool build asked --exact -o big; bloomtool merge --intersect big merged -o common
            bloomtool dedup high low --seed 0 -f seen > /dev/null
            bloomtool dedup high low --seed 0 --max-memory 1MiB -f spilt > /dev/null)");
  for (const std::string name : {"shuffled", "added", "merged", "removed", "common", "seen", "spilt"}) {
    CAPTURE(name);
    CHECK(dir.digests(name) == dir.digests("all.bloom"));
  }
  for (const std::string name : {"shuffled", "added", "merged", "removed", "seen", "spilt"})
    CHECK(sum_of(dir.json("bloomtool info -f " + name), "keys") == 30'000);
  CHECK_HAS(dir.fails("echo 0 | bloomtool remove - -f all.bloom"), "is not in the filter");
  CHECK_HAS(dir.fails("bloomtool build low --exact --layout fuse"), "does not go with --exact");
  CHECK_HAS(dir.fails("bloomtool build low --exact --bits 99"), "whole digests");
}

TEST_CASE("exact filters gain and lose groups") {
  const Workdir dir;
  dir.ok(R"(printf 'k,g\na,x\nb,y\n' > one.csv; printf 'k,g\nc,y\nb,y\na,z\n' > two.csv
            for name in one two; do bloomtool build $name.csv --key k --group g --exact -o $name; done
            cp one added; bloomtool add two.csv -f added; bloomtool merge one two -o merged
            bloomtool merge --intersect one two -o common)");
  CHECK(dir.ok("bloomtool query -f merged a b c") == "a\tmaybe\tx,z\nb\tmaybe\ty\nc\tmaybe\ty\n");
  CHECK(dir.digests("added") == dir.digests("merged"));
  CHECK(dir.held({"a", "b", "c"}, "-f common") == Keys{"b"});
}

TEST_CASE("with no option, chance loses no row and no member") {
  const Workdir dir;
  dir.ok(R"(seq 219959 > rows; bloomtool dedup rows | cmp - rows; bloomtool dedup rows -f seen | cmp - rows
            bloomtool dedup rows --window 1M | cmp - rows
            seq 100000 > members; bloomtool build members --layout removable -o set
            seq 100001 160000 | bloomtool remove - --force -f set; bloomtool match members -f set | cmp - members)");
  // The seed is drawn, so that no one can craft two rows that meet.
  dir.ok("bloomtool dedup rows -f other > /dev/null");
  CHECK(dir.digests("other") != dir.digests("seen"));

  dir.ok(
      R"(bloomtool build members --capacity 1M -o loose; cp "$GOLDEN"/removable.bloom old; chmod u+w old)");
  CHECK_HAS(dir.fails("bloomtool dedup rows -f loose"), "merely took the default rate");
  CHECK_HAS(dir.fails("bloomtool dedup rows -f loose --p 1e-6"), "--p 0.01");
  CHECK_HAS(dir.fails("echo 1 | bloomtool remove - -f old --force"), "merely took the default rate");
  dir.ok("bloomtool dedup rows -f loose --p 0.01 > /dev/null; echo 1 | bloomtool remove - -f old --p 0.01");
}

TEST_CASE("the groups of dedup start small") {
  const Workdir dir;
  dir.ok(R"(seq 20000 | awk 'BEGIN { print "k,g" } { print "a," $1 }' > rows.csv)");
  for (const std::string options : {"", "--p 1e-6", "--window 1M"}) {
    CAPTURE(options);
    dir.ok("rm -f seen; bloomtool dedup rows.csv --key k --group g -f seen " + options + " | cmp - rows.csv");
    CHECK(dir.read("seen").size() < 500 * std::size_t{20'000});
    CHECK(dir.run("bloomtool dedup rows.csv -f seen").out == "k,g\n");
  }
}

TEST_CASE("threads: past its budget, dedup prints what awk prints and remembers it") {
  const Workdir dir;
  // One key fills a third of the rows, and some rows have none.
  dir.ok(R"(awk 'BEGIN { srand(1); print "k,g"; for (i = 0; i < 240000; i++) {
                   r = rand(); print (r < 0.01 ? "" : r < 0.3 ? "hot" : int(rand() * i)) "," int(rand() * 3) } }' > rows
            head -n 100001 rows > first; (echo k,g; tail -n +100002 rows) > second)");
  for (const std::string memory : {"64KiB", "8MiB"}) {
    CAPTURE(memory);
    const std::string dedup = "bloomtool dedup -t 3 --max-memory " + memory;
    dir.ok(concat("cat rows | ", dedup, " | cmp - <(awk '!s[$0]++' rows)"));
    dir.ok(concat("rm -f seen; (", dedup, " first --key k --group g -f seen; ", dedup,
                  R"( second -f seen | tail -n +2) > out; awk -F, '$1 == "" || !s[$0]++' rows | cmp - out)"));
    dir.ok(R"sh(rm -f built; seed=$(bloomtool info --json -f seen | grep -oP '"seed": "?\K\w+')
              bloomtool build rows --key k --group g --exact --seed $seed -o built)sh");
    CHECK(dir.digests("seen") == dir.digests("built"));
  }
}

TEST_CASE("dedup takes a partition that is larger than its budget in several passes") {
  const Workdir dir;
  dir.ok(R"(seq 2200000 > once; seq 2000001 2300000 |
            bloomtool dedup once - --max-memory 64KiB | cmp - <(seq 2300000))");
}

TEST_CASE("threads: past its budget, dedup still answers a stream and saves by the clock") {
  const Workdir dir;
  CHECK(dir.ok(kStreams + R"(start dedup --max-memory 64KiB -f seen --checkpoint 0.05
    seq 5000 >&3; await grep -qx 5000 out; printf '7\na\n' >&3; await bloomtool query -q -f seen a
    printf 'a\nb\n' >&3; await grep -q b out; stop TERM; tail -n 3 out)") == "143\n5000\na\nb\n");
  CHECK(dir.held({"1", "5000", "5001", "a", "b"}, "-f seen") == Keys{"1", "5000", "a", "b"});
  CHECK_HAS(dir.fails("seq 9000 | bloomtool dedup --max-memory 64KiB --temp-dir /proc > /dev/null"), "/proc");
}
