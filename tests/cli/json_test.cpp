#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("JSON Lines give the keys that the same table gives as CSV") {
  const Workdir dir;
  dir.write(
      "a.jsonl",
      "\xef\xbb\xbf"
      R"({"user": {"id": "a\"b\\c\u00e9\ud83d\ude00", "n": [1, {"id": "no"}]}, "geo": {"country": "NO"}})"
      "\r\n\r\n"
      R"({"geo": {"country": 7.50}, "user": {"id": 1.0e3}}
{"user": {"id": 123456789012345678901234567890}, "geo": {"country": true}}
{"user.id": "dotted", "user": {"id": "loses"}, "geo.country": "NO"}
  {"us\u0065r": {"id": "early", "id": -0}, "geo": {"country": "NO"}}
{"user": {"id": null}, "geo": {"country": "NO"}}
{"user": "flat", "geo": {"country": "NO"}}
{"user": {"id": "no group"}})");
  CHECK(dir.build("a.jsonl --key .user.id --group geo.country --p 1e-9") ==
        Counts{{"7.50", 1}, {"NO", 3}, {"true", 1}, {"(none)", 1}});
  const Keys keys{"a\"b\\cé😀", "1.0e3", "123456789012345678901234567890", "dotted", "-0"};
  CHECK(dir.held(keys) == keys);
  CHECK(dir.held({"no", "loses", "early", "1000", "flat", "null"}).empty());
  CHECK(dir.json("bloomtool info")["version"] == 2);
  CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  CHECK(dir.ok("printf 'x,user.id\\n1,dotted\\n2,other\\n' | bloomtool match") == "x,user.id\n1,dotted\n");
}

TEST_CASE("threads: ratings give the same bits as JSON Lines, as one array and as indented objects") {
  const Workdir dir;
  dir.ok(R"sh(bloomtool generate --rows 30000 > r.tsv; bloomtool build r.tsv -o text
    tail -n +2 r.tsv | sed -E 's/(.*)\t(.*)\t(.*)/{"numVotes":\3,"tconst":"\1","note":"],\\"{","averageRating":\2}/' > lines
    (printf '['; paste -sd, lines | tr -d '\n'; printf ']') > array
    sed 's/,"/,\n  "/g; s/^{/{\n  /; s/}$/\n}/' lines > indented
    (echo '['; sed '$!s/^}$/},/' indented; echo ']') | zstd -q > pretty; iconv -t utf-16 lines > wide)sh");
  for (const std::string name : {"lines", "array", "indented", "pretty", "wide"}) {
    CAPTURE(name);
    dir.ok("bloomtool build -t 3 " + name);
    CHECK(dir.digests("filters.bloom") == dir.digests("text"));
    CHECK(dir.ok(concat("cat ", name, " | bloomtool match -t 3 | bloomtool match --count")) == "30000\n");
  }
  CHECK(dir.ok("bloomtool match lines -t 3") == dir.read("lines"));
  CHECK(dir.ok("bloomtool match array -t 3") == dir.read("lines"));
  CHECK_HAS(dir.fails("head -c -1 array | bloomtool build -"), "cut short");
  CHECK_HAS(dir.fails("echo '[{\"tconst\": 1}, 2]' | bloomtool build -"),
            "record 2: '2' is not a JSON object");
  CHECK(dir.build("<(echo '[]') --key id") == Counts{{"all", 0}});
}

TEST_CASE("a malformed line of JSON is a bad row, with its number") {
  const Workdir dir;
  const std::string deep = concat(R"({"id": "x", "a": )", std::string(256, '['), std::string(256, ']'), "}");
  for (const std::string& bad :
       Keys{R"({"id": "x")", R"({"id": "x"} {"id": "y"})", R"({"id": "x", "n": 01})",
            R"({"id": "x", "n": nan})", R"({"id": "x", "n": [1,]})", R"({"id": "\ud800"})",
            "{\"id\": \"\xff\"}", R"({"id": {"a": 1}})", R"({"id": "x", "n": "\q"})", "{\"id\": \"a\tb\"}",
            "[1]", "text", deep}) {
    CAPTURE(bad);
    dir.write("input", concat("{\"id\": \"a\", \"n\": 1}\n\n", bad, "\n{\"id\": \"b\"}\n"));
    CHECK_HAS(dir.fails("bloomtool build input --key id"), "input, line 3: ");
    CHECK(dir.build("input --key id --skip-bad-rows") == Counts{{"all", 2}});
  }
  CHECK_HAS(dir.fails("bloomtool build input --key id"), "deeper than the limit of 256");
  dir.write("input", concat(R"({"id": "x", "a": )", std::string(255, '['), std::string(255, ']'), "}"));
  CHECK(dir.build("input --key id") == Counts{{"all", 1}});
  dir.write("cut", "1, \"n\": 2}\n{\"id\": 2}\n{\"id\": 3}\n");
  CHECK_HAS(dir.fails("bloomtool build cut --key id"), "cut, line 1: ");
}

TEST_CASE("what Python writes is read: NaN, Infinity, and half a surrogate pair in another member") {
  const Workdir dir;
  const std::string rows = R"({"id":"a","v":NaN}
{"id":"b","v":[Infinity,-Infinity,1e999]}
{"id":"c","v":"\ud83d"}
{"id":"d","\ude00":{"id":1}}
)";
  dir.write("input", rows + rows);
  CHECK(dir.build("input --key id --p 1e-9") == Counts{{"all", 8}});
  CHECK(dir.ok("bloomtool match input") == rows + rows);
  CHECK_HAS(dir.fails("sed -n 3p input | bloomtool build - --key v"), "'v' holds half of a surrogate pair");
}

TEST_CASE("a member that no row has is an error, and one that comes late is found") {
  const Workdir dir;
  dir.ok(R"(seq -f '{"n": %.0f}' 20000 > early; echo '{"id": "late"}' | cat early - > late)");
  CHECK_HAS(dir.fails("head -3 early | bloomtool build - --key id"), "Its first rows have: 'n'");
  CHECK_HAS(dir.fails("bloomtool build early --key id"), "early has no member 'id'");
  CHECK_HAS(dir.fails("bloomtool build early"), "choose one with --key, or give --lines");
  CHECK(dir.build("late --key id") == Counts{{"all", 1}});
  CHECK_HAS(dir.fails("bloomtool build early early --key id --skip-bad-rows"), "has no member 'id'");
  CHECK(dir.build("<(head -1 early) late --key id --skip-bad-rows") == Counts{{"all", 1}});
  CHECK(dir.build("early --lines") == Counts{{"all", 20'000}});
  CHECK(dir.ok("bloomtool match early --count") == "20000\n");
}

TEST_CASE("threads: match answers for a line of JSON as soon as it comes") {
  const Workdir dir;
  dir.ok("printf 'id,n\\na,1\\n' | bloomtool build - --key id");
  CHECK(dir.ok(R"(coproc bloomtool match; exec 5>&"${COPROC[1]}" 6<&"${COPROC[0]}"
                  for n in 1 2; do echo "{\"id\": \"a\", \"n\": $n}" >&5; read -rt 20 row <&6; echo "$row"; done)") ==
        "{\"id\": \"a\", \"n\": 1}\n{\"id\": \"a\", \"n\": 2}\n");
}

TEST_CASE("join takes JSON, and says how to choose its members") {
  const Workdir dir;
  dir.write("left", "{\"id\": 1, \"a\": {\"b\": \"x\\ty\"}}\n{\"id\": 2}\n");
  dir.write("right", "id,v\n1,one\n");
  CHECK(dir.ok("bloomtool join left right --on id --how anti") == "{\"id\": 2}\n");
  CHECK_HAS(dir.fails("bloomtool join left right --on id"), "name those to print with --select");
  CHECK(dir.ok("bloomtool join left right --on id --select id,a.b,v") == "id\ta.b\tv\n1\t\"x\ty\"\tone\n");
  CHECK(dir.ok("bloomtool join right left --on id --how semi") == dir.read("right"));
}

TEST_CASE("without its helper, Parquet is refused with the command that builds it") {
  const Workdir dir;
  dir.write("x.parquet", "PAR1\x15\x04....");
  const std::string alone =
      "cp \"$(readlink ../bin/bloomtool)\" alone; env -u BLOOMTOOL_ARROW PATH=/nowhere ";
  CHECK_HAS(dir.fails(alone + "./alone build x.parquet"), "`make arrow`");
  CHECK_HAS(dir.fails("BLOOMTOOL_ARROW=true bloomtool build x.parquet"), "has ended without an answer");
  CHECK_HAS(dir.fails("seq 3 > keys; bloomtool build keys; bloomtool match keys -o y.parquet"),
            "neither Parquet nor Arrow");
}

TEST_CASE("an array or indented objects are recognised however their first lines fall") {
  const Workdir dir;
  dir.ok(R"(printf 'id,n\nk1,1\n' | bloomtool build - --key id --p 1e-9
            { echo [; seq -s , -f '{"id":"k%g"}' 400000; echo ]; } > long)");
  dir.write("inner", "{\n  \"id\": \"k1\",\n  \"t\": [\n    {\"id\": \"x\"}\n  ]\n}\n");
  dir.write("hanging", "{ \"id\": \"k1\",\n  \"t\": 1 }\n{ \"id\": \"k2\",\n  \"t\": 2 }\n");
  for (const std::string name : {"long", "inner", "hanging"})
    CHECK(dir.ok("bloomtool match --count " + name) == "1\n");
  CHECK(dir.ok(R"({ echo [; sleep 0.5; echo '{"id":"k1"}]'; } | bloomtool match)") == "{\"id\":\"k1\"}\n");
}

TEST_CASE(
    "a member with a like name does not hide the one that was asked for, nor does a file lack it in "
    "silence") {
  const Workdir dir;
  dir.ok(R"(seq -f '{"_id":"m%g"}' 9000 > a; echo '{"_id":"n","id":"u"}' >> a; echo '{"uid":1}' > b)");
  CHECK_HAS(dir.fails("bloomtool build a --key id"), "line 9001: it has a member 'id'");
  CHECK(dir.build("a --key .id") == Counts{{"all", 1}});
  dir.ok("tar cf both a b");
  for (const std::string command : {"build a b", "build b a", "build both", "match --count a b", "dedup a b"})
    CHECK_HAS(dir.fails("bloomtool " + command + " -q --key _id > rows"), "has no member '_id'");
  CHECK_HAS(dir.warns("bloomtool build a b --key _id --skip-bad-rows"), "skipped 1 (1 with a missing key");
}

TEST_CASE("a table whose one column holds JSON stays a table") {
  const Workdir dir;
  dir.write("t", "doc\n{\"a\":1}\n{\"a\":2}\n{\"a\":3}\n");
  CHECK(dir.build("t --key doc --p 1e-9") == Counts{{"all", 3}});
  CHECK(dir.ok(R"(printf '{"a":9}\n{"a":2}\n' | bloomtool match -d tab --no-header)") == "{\"a\":2}\n");
}
