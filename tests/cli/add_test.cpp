#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("add gives the bits of one build and fpr-report still works") {
  const Workdir dir;
  dir.write("first", "tconst\taverageRating\ntt1\t5.0\n");
  dir.write("second", "averageRating,tconst\n4.6,TT2\n9.0,tt3\n");
  for (const std::string options :
       {"--capacity 100", "--capacity 100 --layout blocked", "--layout scalable --capacity 1",
        "--layout growing --capacity 1", "--layout removable --capacity 100"}) {
    dir.ok("bloomtool build first " + options + "; bloomtool add second");
    dir.ok("bloomtool build first second -o whole " + options);
    CHECK(dir.digests("filters.bloom") == dir.digests("whole"));
    CHECK(sum_of(dir.json("bloomtool info"), "keys") == 3);
    CHECK(dir.held({"tt1", "tt2"}, "--in 5").size() == 2);
    CHECK(dir.held({"tt3"}, "--in 9").size() == 1);
    CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  }
  CHECK_HAS(dir.fails("bloomtool add - < first; bloomtool fpr-report"), "first, second, a pipe");
  CHECK_HAS(dir.fails("bloomtool build first --headroom 900%; bloomtool add second"), "new group, '9'");
  CHECK_HAS(dir.fails("bloomtool build first --layout fuse; bloomtool add second"), "static");
}

TEST_CASE("add refuses to overfill and states the rate") {
  const Workdir dir;
  dir.ok("seq 5000 > some; seq 100000 > many; bloomtool build some --capacity 5000");
  CHECK(dir.json("bloomtool add some")["groups"][0]["keys"] == 5000);
  const std::string before = dir.read("filters.bloom");
  const std::string refusal = dir.fails("bloomtool add many");
  for (const char* part : {"rate is 1", "--headroom", "--capacity", "--layout scalable"})
    CHECK_HAS(refusal, part);
  CHECK(dir.read("filters.bloom") == before);
  const Outcome forced = dir.run("seq 10000 | bloomtool add - --force");
  CHECK(forced.status == 0);
  CHECK_HAS(forced.err, "rate is 0.1");
}

TEST_CASE("simultaneous adds lose no key") {
  const Workdir dir;
  dir.ok(R"(bloomtool build /dev/null --capacity 800000
            for i in $(seq 8); do seq -f "$i-%g" 50000 > part$i; done
            for i in $(seq 8); do bloomtool add part$i & adds+=($!); done
            for add in "${adds[@]}"; do wait $add; done)");
  CHECK(dir.ok("bloomtool match part? --count") == "400000\n");
}
