#include <set>

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("query answers in order and escapes and exits as grep does") {
  const Workdir dir;
  dir.write("t", "a\tx,y\na\tz\nb\\\tz\n");
  dir.ok("bloomtool build t --group 2 --p 1e-9 --key-type bytes");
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

TEST_CASE("threads: a pipe that pauses before its first row is read to its end") {
  const Workdir dir;
  dir.ok("printf 'id,n\\nfig,1\\n' | bloomtool build - --key id --p 1e-9");
  for (const std::string start : {"\\n", "\\r\\n \\n", "\\xef\\xbb\\xbf\\n"}) {
    CAPTURE(start);
    const std::string paused = "(printf '" + start + "'; sleep 0.4; printf '";
    CHECK(dir.ok(paused + "fig\\n') | bloomtool query") == "fig\tmaybe\tall\n");
    CHECK(dir.ok(paused + "n,id\\n1,fig\\n2,leek\\n') | bloomtool match -").ends_with("n,id\n1,fig\n"));
  }
}

TEST_CASE("threads: match stops at a pipe that pauses before its header") {
  const Workdir dir;
  dir.ok("printf 'id,n\\nfig,1\\n' | bloomtool build - --key id --p 1e-9");
  const auto paused = [](const std::string& start, const std::string& rest) {
    return "(printf '" + start + "'; sleep 1; printf '" + rest + "') | bloomtool match - ";
  };
  for (const std::string title : {"title\\n", ",\\n"}) {
    CAPTURE(title);
    const std::string command = paused(title, "n,id\\n1,fig\\n");
    // On a busy machine the program may start too late to see the pause.
    const Outcome outcome = dir.run(command);
    if (outcome.out != "n,id\n1,fig\n") CHECK_HAS(outcome.err, "--skip-rows");
    CHECK(dir.ok(command + "--skip-rows 1") == "n,id\n1,fig\n");
  }
  for (const std::string& command : {paused("fig\\n", "leek\\n"), paused("n,id\\n", "1,fig\\n"),
                                     paused("leek\\n", "fig\\n") + "--no-header"}) {
    CAPTURE(command);
    CHECK(dir.warns(command).empty());
  }
}

TEST_CASE("a long blank start hides no dialect") {
  const Workdir dir;
  dir.write("late", std::string(70'000, '\n') + "fig\t1\nleek\t2\n");
  dir.ok("bloomtool build late --key 1  --p 1e-9");
  CHECK(dir.held({"fig", "leek"}) == Keys{"fig", "leek"});
}

TEST_CASE("an input is empty only if it has no key at all") {
  const Workdir dir;
  const std::string long_key(100'000, 'a');
  dir.write("late", std::string(10, '\n') + long_key + "\nb\n");
  CHECK(dir.build("late") == Counts{{"all", 2}});
  CHECK(dir.build("late --lines") == Counts{{"all", 2}});
  dir.write("table", std::string(10, '\n') + "x\t" + long_key + "\ny\t1\n");
  CHECK(dir.build("table --key 1 --no-header") == Counts{{"all", 2}});
  dir.write("blanks", "  \n");
  CHECK(dir.build("blanks --no-trim") == Counts{{"all", 1}});
  CHECK(dir.ok("bloomtool query < blanks") == "  \tmaybe\tall\n");
  CHECK(dir.build("blanks") == Counts{{"all", 0}});
  CHECK(dir.json("ulimit -n 40; bloomtool count $(yes /dev/null | head -100) late")["rows"] == 2);
}

TEST_CASE("threads: with --every-line a line that has no key gets its answer at once") {
  const Workdir dir;
  // Every key passes this filter.
  dir.ok("seq 1000 | bloomtool build - --bits 1 --num-hashes 1");
  CHECK(
      dir.ok(
          R"(coproc { bloomtool query --every-line --threads 3; }; for key in '' '' a ' ' '' b; do echo "$key" >&${COPROC[1]}
                  IFS= read -rt 20 answer <&${COPROC[0]} || exit 9; echo "$answer"; done)") ==
      "\tno\t\n\tno\t\na\tmaybe\tall\n \tno\t\n\tno\t\nb\tmaybe\tall\n");
  CHECK(
      dir.ok(R"(printf '\r\na.b\r\n\r\n' | bloomtool query --every-line --subdomains --json)") ==
      "{\"key\":\"\",\"groups\":[]}\n{\"key\":\"a.b\",\"groups\":[\"all\"]}\n{\"key\":\"\",\"groups\":[]}\n");
  CHECK(
      dir.ok(
          R"(echo 1 | bloomtool build -q - --key-type int64 -o ids; printf 'x\n1\n' | bloomtool query -f ids --every-line)") ==
      "x\tno\t\n1\tmaybe\tall\n");
  CHECK(dir.warns(R"(printf 'x\n\n1\ny\n' | bloomtool query -f ids --every-line)") ==
        "bloomtool: answered no to 2 lines that cannot be a key\n");
  CHECK(dir.run("echo | bloomtool query --every-line").status == 1);
  CHECK(dir.ok(R"(printf '\na\n\n' | bloomtool query)") == "a\tmaybe\tall\n");
  dir.ok(
      "seq 200000 | sed '0~7s/.*//' > keys; bloomtool query --every-line --threads 3 < keys | cut -f1 | cmp "
      "- keys");
}

TEST_CASE("query names the unknown group of a list, and a filter that is given as a key") {
  const Workdir dir;
  dir.ok("echo a | bloomtool build - --p 1e-9 -o other.bloom");
  CHECK_HAS(dir.fails("bloomtool query other.bloom a"), "give -f other.bloom");
  dir.ok("cp other.bloom filters.bloom; echo x > a");
  CHECK_HAS(dir.fails("bloomtool query -q filters.bloom a"), "give -f filters.bloom");
  CHECK(dir.warns("bloomtool query a; bloomtool query -f other.bloom a filters.bloom").empty());
  CHECK_HAS(dir.fails("bloomtool query a --in all,zz"), "no group 'zz'");
  CHECK_HAS(dir.fails("bloomtool query a --in zz,all"), "no group 'zz'");
  CHECK_HAS(dir.fails("bloomtool query a --in y,z"), "no group 'y,z'");
}

TEST_CASE("threads: query prints every group of keys that are in many, whatever the lengths") {
  const Workdir dir;
  const auto name_of = [](int group) {
    return std::string(group % 3 == 0 ? 30 : 1, 'g') + std::to_string(1000 + group);
  };
  std::vector<std::string> keys{"k", std::string(31, 'k'), std::string(33, 'k'), std::string(20'000, 'k')};
  std::string table;
  std::vector<std::string> answers;
  for (std::size_t key = 0; key < keys.size(); ++key) {
    std::set<std::string> groups;
    for (int group = 1; group < (key == 0 ? 900 : 3); ++group) groups.insert(name_of(group));
    std::string& answer = answers.emplace_back(keys[key] + "\tmaybe\t");
    for (const std::string& group : groups) {
      table += concat(keys[key], "\t", group, "\n");
      answer += group + ",";
    }
    answer.back() = '\n';
  }
  dir.write("table", table);
  dir.ok("bloomtool build table --no-header --key 1 --group 2 --p 1e-9");
  std::string asked;
  std::string expected;
  for (std::size_t line = 0; line < 9000; ++line) {
    const std::size_t key = line % 200 == 0 ? 3 : line % 5 % 4;
    const bool is_stranger = key == 3 && line % 200 != 0;
    asked += is_stranger ? "stranger\n" : keys[key] + "\n";
    expected += is_stranger ? "stranger\tno\t\n" : answers[key];
  }
  dir.write("asked", asked);
  CHECK((dir.ok("bloomtool query --threads 3 < asked") == expected));
}
