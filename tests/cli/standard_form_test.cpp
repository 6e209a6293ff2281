// The default rules for keys: text has one form, bytes have none, and no key is left out.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("by default the spellings of a key are one key") {
  const Workdir dir;
  dir.write(
      "t.csv",
      "id,v\ncafe\u0301,1\nA1\u00a0,2\n101.0,3\n\"=\"\"0439023483\"\"\",4\n-5.0000000000,5\n\u3000x\v,6\n"
      "=\"007\",7\n1.50,8\nv2.0,9\n\"=\"\"\"\"\",10\n");
  CHECK(dir.build("t.csv --key id --p 1e-9") == Counts{{"all", 9}});
  const Keys same{"caf\u00e9", "A1", "101", "101.00", "0439023483", "-5", "x", "007", "=\"007\"", "1.50"};
  CHECK(dir.held(same) == same);
  CHECK(dir.held({"cafe", "7", "439023483", "5", "1.5", "v2", "101.", "10"}).empty());
  CHECK(dir.ok("bloomtool match t.csv --count") == "9\n");
  CHECK(dir.json("bloomtool info")["rules"]["normalize"] == "standard");
  CHECK(dir.ok("printf 'id,w\\n101,a\\ncaf\u00e9,b\\n' | bloomtool join t.csv - --on id --select v,w") ==
        "v,w\n1,b\n3,a\n");
  dir.build("t.csv --key id --p 1e-9 --no-trim");
  CHECK(dir.held({"A1", "A1\u00a0", "101"}) == Keys{"A1\u00a0", "101"});
  dir.build("<(echo 101.0) --key-type int64 --p 1e-9");
  CHECK(dir.held({"101"}) == Keys{"101"});
}

TEST_CASE("a number that a spreadsheet has cut stops the run, with a way out") {
  const Workdir dir;
  for (const std::string cell : {"1.23457E+11", "1,23457E+11", "1E+11", "1.2345678901234568e+17"}) {
    dir.write("t", "id\tv\n7\tx\n" + cell + "\ty\n");
    for (const std::string key : {"id", "v,id"}) {
      const std::string error = dir.fails("bloomtool build t --key " + key);
      CHECK_HAS(error, "t, line 3: the key '" + cell + "' is a number that has lost its digits");
      CHECK_HAS(error, "--normalize none");
    }
    CHECK(dir.build("t --key id --normalize none") == Counts{{"all", 2}});
    CHECK(dir.build("t --key v") == Counts{{"all", 2}});
    CHECK_HAS(dir.fails("bloomtool match t --key id"), "lost its digits");
  }
  CHECK(dir.build("<(printf '12E+11\\n1E11\\nC++11\\n')") == Counts{{"all", 3}});
}

TEST_CASE("a key that is not UTF-8 stops the run, and bytes are taken as they are") {
  const Workdir dir;
  dir.write("t", "id\tname\n1\tJos\xe9\n");
  dir.build("t --key id");
  for (const std::string command : {"build t --key name", "build t --key name --encoding utf-8",
                                    "match t --key name", "build t --key id,name", "query $'Jos\\xe9'"}) {
    const std::string error = dir.fails("bloomtool " + command);
    CHECK_HAS(error, "--encoding windows-1252");
    CHECK_HAS(error, "--key-type bytes");
  }
  dir.build("t --key name --encoding windows-1252 --p 1e-9");
  CHECK(dir.held({"Jos\u00e9"}).size() == 1);

  dir.write("raw", "Jos\xe9\n a \n101.0\n1.23457E+11\ne\u0301\n");
  CHECK(dir.build("raw --key-type bytes --p 1e-9") == Counts{{"all", 5}});
  CHECK(dir.ok("bloomtool match raw") == dir.read("raw"));
  CHECK(dir.held({"a", " a ", "101", "\u00e9"}) == Keys{" a "});
  for (const std::string rule : {"--trim", "--ignore-case", "--normalize standard"})
    CHECK_HAS(dir.fails("bloomtool build raw --key-type bytes " + rule), "taken as they are");
}

TEST_CASE("a missing group and an empty part leave no key out") {
  const Workdir dir;
  dir.write("t.csv", "id,g\na,10\nb,\nc,\\N\nd,9\n");
  dir.build("t.csv --key id --group g --p 1e-9");
  CHECK(dir.ok("bloomtool query b c --in '(none)'") == "b\tmaybe\t(none)\nc\tmaybe\t(none)\n");
  CHECK(groups_in(dir.json("bloomtool info"))[2]["name"] == "(none)");
  CHECK(sum_of(dir.json("bloomtool fpr-report --strangers 0"), "false_negatives") == 0);
  CHECK(dir.build("t.csv --key id,g --p 1e-9") == Counts{{"all", 4}});
  CHECK(dir.held({"b\t", "c\t", "b\t\\N", "a\t", "\tb"}) == Keys{"b\t", "c\t", "b\t\\N"});
  CHECK(dir.ok("printf 'id,g\\nb,\\nb,\\n' | bloomtool dedup --key id,g") == "id,g\nb,\n");
  dir.build("t.csv --key id,g --exact --normalize nfkc");
  CHECK(dir.held({"b\t", "c\t\\N"}).size() == 2);
  dir.ok("bloomtool fpr-report --check --strangers 99");
}

TEST_CASE("a group's name is put in NFC") {
  const Workdir dir;
  dir.write("t.csv", "id,g\na,Jos\u00e9\nb,Jose\u0301\nc,e\u0301\n");
  CHECK(dir.build("t.csv --key id --group g") == Counts{{"Jos\u00e9", 2}, {"\u00e9", 1}});
  CHECK(dir.build("t.csv --key id --group g --normalize none").size() == 3);
}

TEST_CASE("other systems' formats and dedup of whole lines change no key") {
  const Workdir dir;
  dir.write("list", " a \na\n101.0\n101\ne\u0301\n\u00e9\n=\"7\"\n7\n1.23457E+11\n");
  CHECK(dir.ok("bloomtool dedup list") == dir.read("list"));
  CHECK(dir.ok(": | bloomtool dedup -f seen || :; bloomtool dedup list -f seen") == dir.read("list"));
  dir.write("some", " a \n101.0\n");
  dir.ok("bloomtool build some --format guava --p 1e-9 -o guava");
  CHECK(dir.ok("bloomtool match list -f guava") == dir.read("some"));
}

TEST_CASE("a filter of version 1 keeps its rule, and merges with one that is built with none") {
  const Workdir dir;
  dir.ok(
      R"(cp "$GOLDEN"/{ratings.tsv,v1-classic.bloom,v2-classic.bloom} .; bloomtool build ratings.tsv -o standard)");
  dir.ok("bloomtool build ratings.tsv --normalize none -o none");
  for (const std::string old : {"v1-classic.bloom", "v2-classic.bloom"}) {
    CHECK(dir.json("bloomtool info " + old)["rules"]["normalize"] == "none");
    CHECK_HAS(dir.fails("bloomtool merge -o both standard " + old), "build both with --normalize none");
    dir.ok("bloomtool merge -o both none " + old);
    CHECK(dir.digests("both") == dir.digests(old));
  }
  // A reader that lacks this section refuses the file.
  CHECK_HAS(dir.read("standard"), "TEXT\x01");
  CHECK(dir.read("none").find("TEXT") == std::string::npos);
  CHECK(dir.read("standard").size() <= dir.read("none").size() + 64);
}

TEST_CASE("the golden files of the standard form and of bytes keep their keys and their digests") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/{spellings.txt,standard.bloom,bytes.bloom} .)");
  for (const auto& [name, options] :
       {std::pair{"standard.bloom", ""}, {"bytes.bloom", " --key-type bytes"}}) {
    CHECK(dir.ok(concat("bloomtool match spellings.txt -f ", name)) == dir.read("spellings.txt"));
    dir.build(concat("spellings.txt --p 1e-9", options));
    CHECK(dir.digests("filters.bloom") == dir.digests(name));
  }
  CHECK(dir.held({"101", "caf\u00e9"}, "-f standard.bloom").size() == 2);
  CHECK(dir.held({"101", "caf\u00e9"}, "-f bytes.bloom").empty());
}
