// What could mean two things stops the run, and the option that the error names settles it.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("a row of totals is a bad row") {
  const Workdir dir;
  for (const std::string table :
       {"id\tname\tn\nu1\tAnn\t1\nu2\tBo\t2\nTotal\t\t3\n", "id,n\r\nu1,1\r\nTOTAL,\"1,200\"\r\nu2,2\r\n",
        "\"id\";\"n\"\n\"u1\";1\n\"u2\";2\n\"Grand Total\";3\n", "id,n\nAnn,1.5\nBo,2\nTotal,3.5\n"}) {
    CAPTURE(table);
    dir.write("table", table);
    CHECK_HAS(dir.fails("bloomtool build -q table --key id"), "a row of totals; give --skip-bad-rows");
    CHECK(dir.build("table --key id --skip-bad-rows") == Counts{{"all", 2}});
    CHECK(dir.build("table --key id --ragged") == Counts{{"all", 3}});
    CHECK(dir.ok("bloomtool match table --count") == "3\n");
  }
  dir.ok(R"({ seq -f $'u%.0f\t1' 100000; printf 'Total\t100000\n'; } > long)");
  CHECK_HAS(dir.fails("bloomtool build long"), "line 100001: it seems to be a row of totals");
  dir.write("keyless", "n,id,m\n1,a,1\n2,b,2\nTotal,,3\n");
  CHECK(dir.build("keyless --key id") == Counts{{"all", 2}});
}

TEST_CASE("groups that look like one stop a build and an add and a merge") {
  const Workdir dir;
  for (const auto& [one, other] : std::vector<std::pair<std::string, std::string>>{{"north", "NORTH"},
                                                                                   {"north", "north."},
                                                                                   {"7", "7.0"},

                                                                                   {"ab", "\uff41\uff42"}}) {
    CAPTURE(other);
    dir.write("one", "id,g\na," + one + "\nb,3.1\nc,3.10\n");
    dir.write("other", "id,g\nd," + other + "\n");
    CHECK_HAS(dir.fails("bloomtool build -q one other --key id --group g"), "may be one");
    CHECK(dir.build("one other --key id --group g --force").size() == 4);
    dir.ok("bloomtool build one --key id --group g --capacity 9");
    CHECK_HAS(dir.fails("bloomtool add -q other"), "give --force to keep both");
    dir.ok("bloomtool build other --key id --group g --capacity 9 -o more");
    CHECK_HAS(dir.fails("bloomtool merge filters.bloom more"), "may be one");
    dir.ok("bloomtool add other --force && bloomtool add other");
  }
}

TEST_CASE("a key named Total is a key") {
  const Workdir dir;
  for (const std::string rows :
       {"sum\nTotal\ntotal\n", "BP\tUK\t9\n3M\tUS\t3\nTotal\tFrance\t12\n",
        "3M\t34\nShell\t316\nTotal\t218\n", "Total\t218\n", "BP\t1,5\nShell\t3,5\nTotal\t2,5\n"}) {
    CAPTURE(rows);
    dir.write("rows", rows);
    dir.ok("bloomtool build rows --p 1e-9");
    CHECK(dir.held({"Total"}) == Keys{"Total"});
  }
}

TEST_CASE("a key that reads otherwise with Spark's escapes needs --quotes") {
  const Workdir dir;
  dir.write("plain", "id,note\nk,\"a\\\\b\"\n\"C:\\dir\\\",x\n\"D:\\dir\",x\na\\\\b,\"x\"\n");
  dir.write("spark", "id,note\n\"a\\\\b,c\",x\n");
  dir.ok("bloomtool build plain --key id --p 1e-9");
  CHECK(dir.held({"k", "C:\\dir\\", "D:\\dir", "a\\\\b"}).size() == 4);
  for (const std::string command : {"build spark --key id", "build plain spark --key id", "match spark",
                                    "build spark --key note --group id"})
    CHECK_HAS(dir.fails("bloomtool " + command + " -q > rows"), "spark, line 2: a backslash in quotes");
  dir.ok("bloomtool build spark --key id --p 1e-9 --quotes backslash; bloomtool match spark");
  CHECK(dir.held({"a\\b,c", "a\\\\b,c"}) == Keys{"a\\b,c"});
  dir.ok("bloomtool build spark --key id --p 1e-9 --quotes csv; bloomtool fpr-report");
  CHECK(dir.held({"a\\b,c", "a\\\\b,c"}) == Keys{"a\\\\b,c"});
}

TEST_CASE("a first row that looks like a header makes no group") {
  const Workdir dir;
  for (const std::string table : {"id\tkind\tn\nu1\ta\t1\nu2\ta\t2\nu3\ta\t3\n",
                                  "id\tkind\tn\t\nu1\ta\t1\t\nu2\ta\t#REF!\t\nu3\ta\t3\t\n"}) {
    dir.write("table", table);
    CHECK_HAS(dir.fails("bloomtool build -q table --group 2"), "give --header if it is one");
    CHECK(dir.build("table --group 2 --header") == Counts{{"a", 3}});
    CHECK(dir.build("table --group 2 --no-header") == Counts{{"a", 3}, {"kind", 1}});
  }
}

TEST_CASE("a code fence or a comment does not make a list of a table") {
  const Workdir dir;
  for (const std::string table :
       {"```csv\nid,n\na,1\nb,2\n```\n", "```\n{\"id\":1}\n{\"id\":2}\n{\"id\":3}\n```\n",
        "// exported\n{\"id\":1}\n{\"id\":2}\n"}) {
    dir.write("table", table);
    CHECK_HAS(dir.fails("bloomtool build table"), "--lines");
    dir.ok("bloomtool build table --lines");
  }
}

TEST_CASE("a list's line that looks like JSON is told the way out") {
  const Workdir dir;
  dir.ok(R"(echo a | bloomtool build - --key 1 -d none --capacity 9 --p 1e-9; echo '{"a": 1}' > more)");
  CHECK_HAS(dir.fails("bloomtool add more"), "give --lines");
  dir.ok("bloomtool add more --lines");
  CHECK(dir.held({"{\"a\": 1}"}).size() == 1);
}
