// A newcomer's mistakes get the way out.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("build replaces a filter of any name, and no table") {
  const Workdir dir;
  dir.ok("seq 5 > a.tsv; seq 9 > b.tsv; gzip -k a.tsv; : > empty.txt");
  CHECK_HAS(dir.fails("bloomtool build -o *.tsv"), "seems to be a table");
  CHECK_HAS(dir.fails("bloomtool build b.tsv -o a.tsv.gz"), "seems to be a table");
  CHECK(dir.ok("cat a.tsv; gzip -dc a.tsv.gz") == numbered("", 1, 5) + numbered("", 1, 5));
  dir.ok("bloomtool build a.tsv -o empty.txt; bloomtool build b.tsv -o empty.txt");
  CHECK(dir.held({"9"}, "-f empty.txt") == Keys{"9"});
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
  CHECK_HAS(dir.run("bloomtool query users.csv -f u.bloom").err, "give < users.csv");
  CHECK(dir.warns("bloomtool info u.bloom").empty());
  dir.ok("bloomtool drop-group it -f u.bloom");
  CHECK_HAS(dir.run("bloomtool fpr-report users.csv -f u.bloom").err,
            "1 group that the filter lacks, such as 'it'");
}

TEST_CASE("what is not as it was asked for gets a note") {
  const Workdir dir;
  dir.ok("seq 50000 > keys");
  CHECK_HAS(dir.warns("bloomtool build keys --p-overall 1% --p 5%"), "the last counts");
  CHECK_LACKS(dir.warns("bloomtool build keys --p-overall --p 5%"), "the last counts");
  CHECK_HAS(dir.warns("bloomtool match keys -o rows.xz"), "will not be compressed");
  CHECK_HAS(dir.warns("bloomtool fpr-report --plot rates.png"), "will be SVG");
  for (const std::string layout : {"classic", "blocked", "fuse", "ribbon"}) {
    for (const std::string size : {"--filter-size 1KiB", "--bits-per-key 0.5", "--bits 10000"}) {
      CAPTURE(layout, size);
      const std::string notes = dir.warns(concat("bloomtool build keys --layout ", layout, " ", size));
      CHECK((notes.find("was asked for") != std::string::npos) == (layout == "fuse" || layout == "ribbon"));
    }
    CHECK_LACKS(dir.warns("bloomtool build keys --filter-size 100KiB --layout " + layout), "was asked for");
  }
}
