// A newcomer's mistakes get the way out.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("build replaces no table that a glob put after -o, unless it is forced") {
  const Workdir dir;
  // Its size is that of some Parquet bitset.
  dir.ok(
      "mkdir d1 d2; for name in a.tsv b.tsv d1/a.dat d2/a.dat x.log x.log.1 x.log.2 xaa xab; do "
      "seq -f %07.0f 400 > $name; done; gzip -k b.tsv; gzip -k x.log.2; tar cf a.tar xaa; tar cf b.tar xab; "
      "for name in a b; do zstd -q xaa -o $name.zst; iconv -t utf-16 xaa > $name.u16; tr '\\n' '\\1' < xaa > "
      "$name.hive; seq -f ключ%.0f 99 > $name.ru; done");
  const std::string before = dir.ok("cksum *.* x?? d?/*");
  for (const std::string words :
       {"*.tsv", "a.tsv *.gz", "*/*.dat", "x.log*", "x.log.?", "x.log.1 x.log.2.gz", "xa?",
        "*.tsv --format parquet", "*.tar --format parquet", "*.zst", "*.u16", "*.hive", "*.ru"})
    CHECK_HAS(dir.fails("bloomtool build -o " + words), "is not replaced with a filter");
  for (const std::string words : {"-qo", "--output", "--output=", "xaa -o", "- -o"})
    CHECK_HAS(dir.fails("bloomtool build " + words + " *.tsv < xab"), "is not replaced with a filter");
  CHECK(dir.ok("cksum *.* x?? d?/*") == before);
  dir.ok(": > out.tsv");
  for (const std::string format : {"--format guava", "--format spark", "", ""})
    dir.ok("bloomtool build -o out.tsv b.tsv " + format);
  dir.ok("bloomtool build b.tsv -o a.tsv --force; bloomtool build --force -o x.log b.tsv");
  for (const std::string filter : {"out.tsv", "a.tsv", "x.log"})
    CHECK(dir.held({"0000009"}, "-f " + filter) == Keys{"0000009"});
}

TEST_CASE("the table that a glob put after -o is kept, whatever its script, delimiter or date") {
  const Workdir dir;
  // The first three kinds have the size of some Parquet bitset.
  dir.ok(R"sh(for name in a b; do
      printf '語%.0s' {1..320} > $name.zh; iconv -f utf-8 -t utf-16le $name.zh > $name.dat
      printf '1\1\1\n%.0s' {1..64} > $name.hive; printf '\377\0%.0s' {1..9} > $name.raw
    done; seq 9 | tee x.log-20240131 > x.log-20240201)sh");
  const std::string before = dir.ok("cksum *.*");
  for (const std::string glob : {"*.zh", "*.hive", "*.raw", "x.log-*"}) {
    for (const std::string format : {"", " --format parquet"})
      CHECK_HAS(dir.fails(concat("bloomtool build -o ", glob, format)), "is not replaced with a filter");
  }
  CHECK_HAS(dir.fails("bloomtool build -o *.dat --encoding utf-16le"), "is not replaced with a filter");
  CHECK(dir.ok("cksum *.*") == before);
}

TEST_CASE(
    "a Parquet bitset that is too tiny, empty or full to be recognised is replaced by its suffix, or by "
    "force") {
  const Workdir dir;
  dir.ok("seq 7 14 > few; : > none; seq 1000 > many");
  for (const std::string words : {"few", "none", "many --bits 1024"}) {
    CAPTURE(words);
    dir.ok(concat("rm -f out*; bloomtool build --format parquet ", words, " -o out; cp out out.sbbf"));
    CHECK_HAS(dir.fails("bloomtool build --format parquet few -o out"), "--force");
    CHECK_HAS(dir.fails("bloomtool dedup few -o out"), "--force");
    dir.ok(
        "bloomtool build --format parquet few -o out --force; bloomtool build --format parquet few -o "
        "out.sbbf");
    for (const std::string name : {"out", "out.sbbf"})
      CHECK(dir.held({"7", "500"}, "--format parquet -f " + name) == Keys{"7"});
  }
}

TEST_CASE("a forgotten or mistaken option is named") {
  const Workdir dir;
  dir.write("users.csv", "email,country\na@x.example,no\nb@x.example,it\n");
  dir.ok("bloomtool build users.csv --key email --group country --layout removable --capacity 9 -o u.bloom");
  for (const auto& [command, hint] : std::map<std::string, std::string>{
           {"bloomtool match u.bloom users.csv", "give -f u.bloom"},
           {"bloomtool drop-group u.bloom no", "give -f u.bloom"},
           {"bloomtool build users.csv out.bloom", "put -o before it"},
           {"bloomtool build users.csv -f out.bloom", "'--output'"},
           {"bloomtool build users.csv -n 5", "'--capacity'"},
           {"bloomtool add users.csv -o u.bloom", "'--filter'"},
           {"bloomtool query a --group no -f u.bloom", "'--in'"},
           {"bloomtool add c@x.example -f u.bloom", "echo KEY | bloomtool add -"},
           {"echo c@x.example | bloomtool add - -f u.bloom", "give --to GROUP"},
           {"echo c@x.example | bloomtool add - -f u.bloom --lines", "give --to GROUP"},
           {"echo a@x.example | bloomtool remove - -f u.bloom", "give --from GROUP"}}) {
    CAPTURE(command);
    CHECK_HAS(dir.fails(command), hint);
  }
  dir.ok("echo c@x.example | bloomtool add - -f u.bloom --to no");
  CHECK_LACKS(dir.fails("echo d | bloomtool add - -f u.bloom --no-header"), "--no-header");
  CHECK_HAS(dir.run("bloomtool query -q users.csv -f u.bloom").err, "give < users.csv");
  CHECK(dir.warns("bloomtool info u.bloom").empty());
  dir.ok("bloomtool drop-group it -f u.bloom");
  CHECK_HAS(dir.run("bloomtool fpr-report users.csv -f u.bloom").err,
            "1 group that the filter lacks, such as 'it'");
}

TEST_CASE("what is not as it was asked for is refused, or gets a note if it is harmless") {
  const Workdir dir;
  dir.ok("seq 50000 > keys");
  dir.ok("bloomtool build keys --p-overall 1% --p 5%");
  CHECK(dir.json("bloomtool info")["p"] == 0.05);
  CHECK_HAS(dir.fails("bloomtool match keys -o rows.xz"), "cannot write .xz");
  CHECK_HAS(dir.fails("bloomtool fpr-report --plot rates.png"), "plots are SVG");
  for (const std::string name : {"t.parquet", "t.CSV.gz"})
    CHECK_HAS(dir.fails("bloomtool generate --rows 5 -o " + name), name + " would be TSV");
  dir.ok("bloomtool generate --rows 5 -o t.tsv.gz; bloomtool build keys --bits 64 -o full");
  CHECK_HAS(dir.fails("bloomtool fpr-report -q -f full --check"), "give one with --p");
  CHECK_HAS(dir.warns("bloomtool size -n 1e9 --p 1e-9"),
            "scalable is left out: in layer 18, which gets only a part of p = 1e-09: p = 9.467e-12 is lower");
  CHECK_LACKS(dir.fails("bloomtool build keys --layout scalable --p 1.1e-16"), "the least");
  for (const std::string layout : {"classic", "blocked", "fuse", "ribbon"}) {
    for (const std::string size : {"--filter-size 1KiB", "--bits-per-key 0.5", "--bits 10000"}) {
      CAPTURE(layout, size);
      const std::string notes = dir.warns(concat("bloomtool build keys --layout ", layout, " ", size));
      CHECK((notes.find("was asked for") != std::string::npos) == (layout == "fuse" || layout == "ribbon"));
    }
    CHECK_LACKS(dir.warns("bloomtool build keys --filter-size 100KiB --layout " + layout), "was asked for");
  }
}
