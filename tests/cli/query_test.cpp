#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("query answers in order and escapes and exits as grep does") {
  const Workdir dir;
  dir.write("t", "a\tx,y\na\tz\nb\\\tz\n");
  dir.ok("bloomtool build t --group 2 --p 1e-9");
  CHECK(dir.ok(R"(bloomtool query 'b\' '[c,d]' a -5 -- -x)") ==
        "b\\\\\tmaybe\tz\n[c,d]\tno\t\na\tmaybe\tx\\,y,z\n-5\tno\t\n-x\tno\t\n");
  CHECK(dir.ok(R"(printf 'a\r\n"\xff\n' | bloomtool query --json --in z)") ==
        "{\"key\":\"a\",\"groups\":[\"z\"]}\n{\"key\":\"\\\"\\\\xff\",\"groups\":[]}\n");
  CHECK(dir.ok("echo a | iconv -t utf-16 | gzip | bloomtool query --in x,y") == "a\tmaybe\tx\\,y\n");
  CHECK(dir.run("bloomtool query c").status == 1);
  CHECK_HAS(dir.run("bloomtool query < t").err, "contains a tab");
  CHECK_HAS(dir.fails("bloomtool query a --in w"), "x,y, z");
  CHECK_HAS(dir.fails("bloomtool query a -f t"), "not a filter");
}

TEST_CASE("threads: query and match converse through a pipe") {
  const Workdir dir;
  dir.ok("echo a | bloomtool build - --p 1e-9");
  const std::string talk =
      R"( --threads 3; }; for key in a b a; do echo $key >&${COPROC[1]}; [[ $key$SILENT == bb ]] && continue
                              read -rt 20 answer <&${COPROC[0]} || exit 9; echo $answer; done)";
  CHECK(dir.ok("SILENT=; coproc { bloomtool query" + talk) == "a maybe all\nb no\na maybe all\n");
  CHECK(dir.ok("SILENT=b; coproc { bloomtool match -" + talk) == "a\na\n");
}

TEST_CASE("threads: query keeps the order of many keys") {
  const Workdir dir;
  dir.ok(
      "seq 300000 > keys; bloomtool build keys; bloomtool query --threads 5 < keys > answers; cut -f1 "
      "answers | cmp - keys");
  CHECK(dir.ok("grep -c maybe answers") == "300000\n");
}

TEST_CASE("query answers nothing if one of many arguments is bad") {
  const Workdir dir;
  dir.ok("seq 9 | bloomtool build - --key-type int64");
  CHECK_HAS(dir.fails("bloomtool query $(seq 40000) x > answers"), "'x' is not a 64-bit integer");
  CHECK(dir.read("answers").empty());
}

TEST_CASE("standard input is never read for two purposes") {
  const Workdir dir;
  dir.ok("seq 9 > keys; bloomtool build keys");
  CHECK_HAS(dir.fails("bloomtool query -f - < filters.bloom"), "cannot hold both the filter and the keys");
  for (const std::string command : {"build - -", "match - -", "fpr-report - --absent -", "join - -"}) {
    CAPTURE(command);
    CHECK_HAS(dir.fails("bloomtool " + command + " < keys"), "standard input");
  }
}
