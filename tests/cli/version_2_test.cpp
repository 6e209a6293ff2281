// The v2-* files in tests/golden are v1-classic.bloom, rewritten from docs/file-format.md by another program.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("a version 2 file opens whole, in any order of sections and past one that may be skipped") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/{ratings.tsv,v1-classic.bloom,v2-*} .; chmod u+w *)");
  Json expected = dir.json("bloomtool info v1-classic.bloom");
  expected["version"] = 2;
  for (const std::string name : {"v2-classic.bloom", "v2-skippable.bloom"}) {
    CHECK(dir.json("bloomtool info " + name) == expected);
    CHECK(dir.ok("bloomtool match --count ratings.tsv -f " + name) == "300\n");
    dir.ok("bloomtool merge -o copy " + name + "; cmp copy v2-classic.bloom");
  }
}

TEST_CASE("a version 1 file is written back as version 2") {
  const Workdir dir;
  CHECK(dir.json(R"(bloomtool merge -o copy "$GOLDEN"/v1-classic.bloom)")["version"] == 2);
  dir.ok(R"(cmp copy "$GOLDEN"/v2-classic.bloom)");
}

TEST_CASE("a section that is unknown and may not be skipped stops every reader") {
  const Workdir dir;
  for (const std::string command : {"info", "query tt1", "match /dev/null", "merge"}) {
    CHECK_HAS(dir.fails(concat("bloomtool ", command, R"( -f "$GOLDEN"/v2-needed.bloom)")),
              "it has a section 'TEST', which this bloomtool does not know and may not skip; use a newer");
  }
}
