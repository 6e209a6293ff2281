#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("ratings give the same filter however they were saved") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 30000 -o clean; bloomtool build clean -o want");
  const std::vector<std::string> want = dir.digests("want");
  CHECK(dir.ok("tail -n +2 clean | cut -f1 | bloomtool query -f want | grep -c maybe") == "30000\n");
  for (const std::string resave : {R"(sed 's/$/\r/')",
                                   R"(tr '\n' '\r')",
                                   "head -c -1",
                                   R"({ printf '\xef\xbb\xbf'; cat; })",
                                   "iconv -t utf-16",
                                   R"({ printf '\xfe\xff'; iconv -t utf-16be; })",
                                   R"(tr '\t' ,)",
                                   R"(tr '\t' '|')",
                                   R"(tr '\t' ' ')",
                                   R"(sed 's/\t/   /g; s/^/ /')",
                                   R"(tr '\t.' ';,')",
                                   R"({ echo 'sep=;'; tr '\t.' ';,'; })",
                                   "sed G",
                                   R"({ printf 'Ratings, by "IMDb\n# saved today\n\n'; tr '\t' ,; })",
                                   R"(awk -v OFS='\t' '{print $3, $2, "x", $1}')",
                                   R"(awk -v OFS=, '{print (NR > 1 ? NR - 2 : ""), $1, $2, $3}')",
                                   R"(awk '{print (NR > 1 ? "\"" NR - 1 "\"\t" : "") "\"" $1 "\"\t" $2}')",
                                   "sed '1s/averageRating/Average_rating/'",
                                   R"(sed 's/\t/ , /g')",
                                   R"(sed 's/\.0\t/\t/')",
                                   R"(sed -E 's/\t([0-9.]+)\t/\t"\1000"\t/')",
                                   R"(sed 's/\t/","/g; s/.*/"&"/')",
                                   R"(sed 's/\t/"\t"/g; s/.*/"&"/')",
                                   R"(sed -E 's/\t([0-9]+)\.([0-9])\t/\t"\1,\2"\t/' | tr '\t' ,)",
                                   "tail -n +2",
                                   R"(tail -n +2 | tr '\t.' ';,')",
                                   R"(tail -n +2 | cut -f1,2 | tr '\t' ' ')",
                                   "sed '2,$s/^tt/TT/'",
                                   R"(sed '2,$s/$/\t/')",
                                   "gzip",
                                   "zstd -q",
                                   "iconv -t utf-16 | gzip",
                                   "split -l 7000 --filter gzip"}) {
    CAPTURE(resave);
    dir.ok("cat clean | " + resave +
           " > saved; bloomtool build saved -o got; cat saved | bloomtool build - -o piped");
    CHECK(dir.digests("got") == want);
    CHECK(dir.digests("piped") == want);
    CHECK(dir.ok("bloomtool match saved -f want --count") == "30000\n");
    CHECK(dir.ok("bloomtool match clean -f got --count") == "30000\n");
  }
}

TEST_CASE("threads: several files are one data set and each has its own dialect") {
  const Workdir dir;
  dir.ok(R"(bloomtool generate --rows 90000 -o all; bloomtool build all -o want; touch 0
            head -30001 all | gzip > 1; sed -n '1p; 30002,60001p' all | awk -v OFS=, '{print $2, $1}' | zstd -q > 2; tail -30000 all > 3
            bloomtool build 0 1 2 0 3 --threads 3; bloomtool test)");
  CHECK(dir.digests("filters.bloom") == dir.digests("want"));
  dir.write("other", "id\tscore\nx\t1\n");
  CHECK_HAS(dir.fails("bloomtool build 1 other"), "other has no column 'tconst'");
}

TEST_CASE("a long line loses no key") {
  const Workdir dir;
  dir.write("keys", numbered("a", 1, 500) + std::string(1 << 20, 'x') + "\n" + numbered("b", 1, 500));
  CHECK(dir.build("keys") == Counts{{"all", 1001}});
  CHECK(dir.ok("bloomtool query < keys | grep -c maybe") == "1001\n");
}

TEST_CASE("memory: a row of 64 MiB is the limit") {
  const Workdir dir;
  const std::string row =
      "{ echo a; head -c $((64 * 1048576 + EXTRA)) /dev/zero | tr '\\0' x; printf '\\nb\\n'; } > keys; "
      "bloomtool build keys";
  const Outcome longest = dir.run("EXTRA=0; " + row + " --max-memory 1MiB --threads 2");
  CHECK_HAS(longest.err, "read 3 rows");
  CHECK(longest.peak_bytes < (2 * 64 + 1 + 56 + 8) << 20);
  CHECK_HAS(dir.fails("EXTRA=9; " + row), "line 2: the row is longer than the limit of 64.0 MiB");
  CHECK_HAS(dir.fails("yes | tr -d '\\n' | { bloomtool build -; }; exit ${PIPESTATUS[2]}"), "limit");
}

TEST_CASE("quotes in TSV are text unless a program added them") {
  const Workdir dir;
  dir.write("lone", "tt1\t\"Open\t1\ntt2\tB\t2\ntt3\tC\"\t3\n");
  CHECK(dir.build("lone") == Counts{{"all", 3}});
  dir.write("phrase", "tt1\t\"Go\" home\t7.0\ntt2\t\"Whole\"\t7.0\n");
  dir.write("excel", "tt1\t\"\"\"Go\"\" home\"\t7.0\ntt2\t\"\"\"Whole\"\"\"\t7.0\n");
  dir.write("r", "\"tt1\"\t\"\\\"Go\\\" home\"\t7\n\"tt2\"\t\"\\\"Whole\\\"\"\t7\n");
  for (const std::string file : {"phrase --quotes none", "excel", "r"}) {
    CHECK(dir.ok("bloomtool build -q --p 1e-9 --key 2 " + file +
                 R"(; bloomtool query '"Go" home' '"Whole"' Whole | cut -f2)") == "maybe\nmaybe\nno\n");
  }
  dir.ok("bloomtool build -q --p 1e-9 --key 2 phrase");
  CHECK(dir.held({"\"Go\" home", "\"Whole\"", "Whole", "Go home"}).size() == 3);
}

TEST_CASE("one stray quote in a TSV does not leave the quotes on all its keys") {
  const Workdir dir;
  const std::string rows = "\"a\"\t\"x\"\n\"b\"\t\"y\"\n";
  for (const std::string header : {"", "\"id\"\t\"name\"\n"}) {
    for (const std::string odd : {R"("5" disk")", R"("said "hi" ok")", R"("open)", R"(5" disk)"}) {
      CAPTURE(header, odd);
      dir.write("tsv", concat(header, rows, "\"c\"\t", odd, "\n"));
      const std::string build = concat("bloomtool build tsv --p 1e-9 --key ", header.empty() ? "1" : "id");
      dir.ok(build);
      CHECK(dir.held({"a", "b", "c"}).size() == 3);
      CHECK(dir.ok("bloomtool match tsv") == dir.read("tsv"));
      dir.ok("bloomtool build tsv --p 1e-9 --key 1 --quotes none");
      CHECK(dir.held({"a", "\"a\""}) == Keys{"\"a\""});
      CHECK(dir.ok("bloomtool match tsv") == dir.read("tsv"));
    }
  }
}

TEST_CASE("CSV follows RFC 4180 and never lets a quote swallow rows") {
  const Workdir dir;
  dir.write("t.csv", "id,name\n1,\"a,\"\"b\"\"\nc\"\n2,5\" disk\n");
  CHECK(dir.ok(R"(bloomtool build -q t.csv --key name; bloomtool query $'a,"b"\nc' '5" disk')") ==
        "a,\"b\"\\nc\tmaybe\tall\n5\" disk\tmaybe\tall\n");
  dir.write("open.csv", "id,name\n1,a\n2,\"b\n3,c\n4,d\n");
  CHECK_HAS(dir.fails("bloomtool build open.csv --key id --skip-bad-rows"),
            "line 3: a quote opens here and never closes");
  CHECK(dir.build("open.csv --key id --quotes none") == Counts{{"all", 4}});
}

TEST_CASE("a row without a key is skipped and counted, and one without a group is in (none)") {
  const Workdir dir;
  dir.write("r",
            "tconst\taverageRating\ntt1\t\\N\ntt2\t7.0\ntt3\t\ntt4\tNA\ntt5\tNaN\ntt6\tnull\n\\N\t5\n\t5\n");
  CHECK(dir.build("r") == Counts{{"7", 1}, {"(none)", 5}});
  CHECK_HAS(dir.run("bloomtool build r").err, "read 8 rows, skipped 2");
  dir.write("t", "a\tNA\nb\t\\N\n");
  CHECK(dir.build("t --group 2") == Counts{{"NA", 1}, {"(none)", 1}});
  CHECK(dir.build("t --lines") == Counts{{"all", 2}});
}

TEST_CASE("ratings round half up unless told otherwise") {
  const Workdir dir;
  dir.write("r", "tt1\t2.5\ntt2\t6.4\ntt3\t6.5\ntt4\t7.5\ntt5\t10.0\n");
  CHECK(dir.build("r") == Counts{{"3", 1}, {"6", 1}, {"7", 1}, {"8", 1}, {"10", 1}});
  CHECK(dir.json("bloomtool info")["groups"][4]["name"] == "10");
  CHECK(dir.build("r --round half-even") == Counts{{"2", 1}, {"6", 2}, {"8", 1}, {"10", 1}});
  CHECK(dir.build("r --round none").count("6.4") == 1);
  CHECK(dir.build("r --no-group") == Counts{{"all", 5}});
  dir.write("n", "a\t1,234\n");
  CHECK_HAS(dir.fails("bloomtool build n --group 2 --round floor"), "--decimal-comma");
  CHECK(dir.build("n --group 2 --round floor --decimal-comma") == Counts{{"1", 1}});
}

TEST_CASE("threads: the first bad row is the one reported") {
  const Workdir dir;
  dir.ok(
      R"(bloomtool generate --rows 200000 | sed '100001s/\t[0-9.]*\t/\tseven\t/; 100002s/\t.*//; 120000~1000s/\t[0-9.]*\t/\t11\t/' > r; gzip -1k r)");
  for (const char* arguments : {"r --threads 1", "r --threads 7", "r.gz r --threads 3"}) {
    CHECK_HAS(dir.fails(std::string("bloomtool build ") + arguments),
              ", line 100001: the rating 'seven' is not a number");
  }
  CHECK(dir.json("bloomtool build r --skip-bad-rows")["rows_skipped"] == 83);
  dir.ok("bloomtool fpr-report");
}

TEST_CASE("damaged compressed input is an error and leaves the old filter") {
  const Workdir dir;
  dir.ok(
      "seq 50000 | gzip > a.gz; seq 50001 99999 | gzip > b.gz; cat a.gz b.gz > both; seq 99999 | zstd -q > "
      "z");
  CHECK(dir.build("both") == Counts{{"all", 99999}});
  const std::string before = dir.read("filters.bloom");
  CHECK_HAS(dir.fails("head -c -4 both | bloomtool build -"), "gzip stream is cut short");
  CHECK_HAS(dir.fails("head -c -4 z | bloomtool build -"), "zstd stream is cut short");
  dir.ok(
      "bloomtool generate --rows 90000 -o r.gz; printf garbled | dd of=r.gz bs=1 seek=200000 conv=notrunc");
  CHECK_HAS(dir.fails("bloomtool build r.gz"), "gzip stream is corrupt");
  // ISA-L miscounts what is left of this one.
  dir.ok(
      "(head -c 10 b.gz; echo "
      "Hc47DsJADATQ2hxmZXv9vQYFfYSiiIJEIgvnx5tynkb2jOexnwOW3/pZtvW+jNe+wf59P46xnrcySLqKtF6S9fsPvXK0k+0AAAA= "
      "| base64 -d) > odd.gz");
  CHECK_HAS(dir.fails("bloomtool build odd.gz"), "gzip stream is ");
  CHECK(dir.read("filters.bloom") == before);
  CHECK(dir.ok("seq 99999 | bloomtool match --count") == "99999\n");
}

TEST_CASE("a column that does not exist is an error that lists the columns") {
  const Workdir dir;
  dir.write("t", "tconst\taverageRating\ntt1\t5\n");
  for (const char* option : {"--key nope", "--key 9", "--key 0", "--group nope"}) {
    CHECK_HAS(dir.fails(std::string("bloomtool build t ") + option), "1 'tconst', 2 'averageRating'");
  }
}

TEST_CASE("lists are not tables and doubt stops the run") {
  const Workdir dir;
  dir.write("list", "New York\nWashington, D.C.\n# not a comment\n\\N\nLos Angeles\n");
  CHECK(dir.build("list") == Counts{{"all", 5}});
  dir.write("names", "Smith,John\nDoe,Jane\n");
  CHECK_HAS(dir.fails("bloomtool build names"), "--key, or give --lines");
  CHECK(dir.build("names --key 1") == Counts{{"all", 2}});
  CHECK(dir.build("names --key 1 --header") == Counts{{"all", 1}});
  CHECK(dir.build("names --lines --skip-rows 1") == Counts{{"all", 1}});
  dir.write("both", "a,b;c\nd,e;f\n");
  CHECK_HAS(dir.fails("bloomtool build both --key 1"), "--delimiter");
  CHECK(dir.build("both --key 1 --group 2 --delimiter ';'") == Counts{{"c", 1}, {"f", 1}});
  dir.write("blanks", "a  x\nb\tx\n");
  CHECK(dir.build("blanks --key 1 --group 2 --delimiter space") == Counts{{"x", 2}});
  dir.write("scores", "id\tscore\nu1\t3\nu2\t4\n");
  CHECK(dir.build("scores --header") == Counts{{"all", 2}});
  CHECK(dir.build("scores --no-header") == Counts{{"all", 3}});
}

TEST_CASE("a title above headerless ratings is a bad row") {
  const Workdir dir;
  dir.write("r", "title\r\n\"tt1\";\"6,5\"\r\n");
  CHECK_HAS(dir.fails("bloomtool build r"), "line 1: the row has 1 field");
}

TEST_CASE("other kinds of file are refused with a way out") {
  const Workdir dir;
  const std::map<std::string, std::string> ways{{"7z\xbc\xaf..", "7z e -so"},
                                                {"\x1f\x9d\x90.", "gzip -dc"},
                                                {"LZIP\1.", "lzip -dc"},
                                                {"ORC\x11.", "convert it to Parquet"},
                                                {"Obj\1.", "Avro"},
                                                {"[\"a\", \"b\"]\n", "jq"},
                                                {std::string("a\0b\0\n\0", 6), "--encoding utf-16le"}};
  for (const auto& [content, way] : ways) {
    dir.write("input", content);
    CHECK_HAS(dir.fails("bloomtool build input"), way);
  }
}

TEST_CASE("case folding and trimming are stored and applied") {
  const Workdir dir;
  dir.write("keys", " Straße \nΣΊΣΥΦΟΣ\nBad\xff\n");
  const std::string ask = R"(; bloomtool query STRASSE σίσυφος $'bAD\xff' ' Straße ' | cut -f2 | xargs)";
  CHECK(dir.ok("bloomtool build -q --p 1e-9 keys --encoding utf-8 --normalize none --ignore-case" + ask) ==
        "maybe maybe maybe maybe\n");
  CHECK_HAS(dir.read("filters.bloom"), "ßss\n");
  CHECK_HAS(dir.fails("bloomtool query --match-case x"), "stores its own");
  CHECK(dir.ok("bloomtool build -q --p 1e-9 keys --encoding utf-8 --normalize none --no-trim" + ask) ==
        "no no no maybe\n");
}

TEST_CASE("Windows-1252 text points to --encoding and is then found in UTF-8") {
  const Workdir dir;
  dir.write("keys", "caf\xe9\n\x80 5\n");
  CHECK_HAS(dir.fails("bloomtool build keys"), "--encoding windows-1252");
  CHECK(dir.ok("bloomtool build -q keys --encoding cp1252; bloomtool test -q; bloomtool query café '€ 5' "
               "| cut -f2") == "maybe\nmaybe\n");
}

TEST_CASE("odd names stay text in JSON and tables and plots and file names") {
  const Workdir dir;
  dir.write("t", "a\t007\nb\t\xff<&\x1b[2J\nc\t../up\n");
  CHECK(dir.build("t --group 2") == Counts{{"007", 1}, {"\\xff<&\x1b[2J", 1}, {"../up", 1}});
  CHECK_HAS(dir.ok("bloomtool fpr-report --plot p.svg"), "\\xff<&\\x1b[2J");
  CHECK_HAS(dir.read("p.svg"), "\\xff&lt;&amp;\\x1b[2J");
  CHECK_HAS(dir.ok("bloomtool build -q t --group 2 --format guava -o folder; ls folder"), "bf-..%2Fup.bin");
  CHECK(dir.digests("folder").size() == 3);
  CHECK_HAS(dir.ok("bloomtool query -f folder c"), "../up");
}

TEST_CASE("memory: 100000 groups work and one more is refused") {
  const Workdir dir;
  dir.ok(R"(seq 300000 | awk '{print "k" $1 "\tg" $1 % 100000}' > t)");
  for (const std::string command : {"build t --group 2 --layout fuse", "build t --group 2", "fpr-report"}) {
    CAPTURE(command);
    const Outcome outcome =
        dir.run("bloomtool " + command + " --threads 2 --max-memory 32MiB --json > report");
    CHECK(outcome.status == 0);
    CHECK(outcome.peak_bytes < std::stoull(dir.ok("stat -c %s filters.bloom")) + ((32 + 56 + 8) << 20));
    if (command == "fpr-report") CHECK_HAS(outcome.err, "sample");
  }
  // The filter is 34 MiB of small tables, so a second copy of them would pass the bound.
  const Outcome widest =
      dir.run("bloomtool build -q t --group 2 --layout ribbon --p 1e-9 --threads 1 --max-memory 4MiB");
  CHECK(widest.status == 0);
  CHECK(widest.peak_bytes < std::stoull(dir.ok("stat -c %s filters.bloom")) + ((4 + 56 + 4) << 20));
  CHECK_HAS(dir.fails("bloomtool build t --group 1"), "more than 100,000 groups");
}

TEST_CASE("a blank line is a skipped row of a list, and no row of anything else") {
  const Workdir dir;
  dir.write("list", "a\n\nb\n");
  CHECK_HAS(dir.warns("bloomtool build list"), "read 3 rows, skipped 1 (1 with a missing key");
  dir.write("table", "a\t1\n\nb\t2\n");
  dir.write("json", "{\"k\":1}\n\n{\"k\":2}\n");
  dir.write("hosts", "0.0.0.0 a.example\n\n0.0.0.0 b.example\n");
  for (const std::string input : {"table", "json --key k", "hosts --input-format hosts"})
    CHECK_HAS(dir.warns("bloomtool build " + input), "read 2 rows, skipped 0\n");
}

TEST_CASE("a row of a TSV has one answer, whatever its neighbours") {
  const Workdir dir;
  dir.write("t", "a\t1\n\"Go\" home\t2\n");
  dir.ok("bloomtool build t --p 1e-9");
  for (const std::string others : {"", "x\t2\n5\" disk\t3\n", "\"y\"\t2\n\"z\"\t3\n"}) {
    dir.write("asked", others + "\"a\"\t1\n");
    CHECK(dir.ok("bloomtool match asked") == "\"a\"\t1\n");
  }
}

TEST_CASE("dedup of whole lines cuts no line out of a CSV's record") {
  const Workdir dir;
  dir.write("t", "id,t\n1,\"a\nsame\"\n2,\"b\nsame\"\n");
  CHECK_HAS(dir.fails("bloomtool dedup t"), "line 2: the line ends inside quotes");
  CHECK(dir.ok("bloomtool dedup t --key id,t") == dir.read("t"));
  CHECK(dir.ok("bloomtool dedup t --lines") == "id,t\n1,\"a\nsame\"\n2,\"b\n");
  CHECK_HAS(dir.fails("tr , '\\t' < t | bloomtool dedup"), "line 2: the line ends inside quotes");
  dir.write("titles", "1\t\"Open\n2\tShut\n");
  CHECK(dir.ok("bloomtool dedup titles") == dir.read("titles"));
  dir.write("log", "\"open\nzero" + std::string(1, '\0') + "\xff\n");
  CHECK(dir.ok("bloomtool dedup log") == dir.read("log"));
}

TEST_CASE("a long preamble of comments does not make a list of the table below it") {
  const Workdir dir;
  for (const std::uint64_t lines : {25, 300, 20'000}) {
    for (const std::string delimiter : {",", "\t"}) {
      CAPTURE(lines, delimiter);
      dir.write("t", numbered("# clause ", 1, lines) + concat("id", delimiter, "n\n") +
                         numbered("u" + delimiter, 1, 500));
      dir.fails("bloomtool build t");
      CHECK(dir.build("t --key id --comment '#'") == Counts{{"all", 500}});
    }
  }
}

TEST_CASE("a short first row and a table like a hosts file each get an option that works") {
  const Workdir dir;
  dir.write("r", "\"id\"\t\"t\"\n\"1\"\t\"x\"\t\"5\"\n\"2\"\t\"y\"\t\"6\"\n");
  CHECK_HAS(dir.fails("bloomtool build r --key 2"), "--header");
  CHECK(dir.build("r --key 2 --header") == Counts{{"all", 2}});
  dir.write("t", "10.0.0.1\tweb.example\n10.0.0.2\tdb.example\n");
  CHECK_HAS(dir.fails("bloomtool build t"), "--delimiter tab for a table");
  dir.ok("bloomtool build t --delimiter tab --p 1e-9");
  CHECK(dir.ok("bloomtool match t") == dir.read("t"));
}

TEST_CASE("a line loses all its carriage returns even where there are as many of them as lines") {
  const Workdir dir;
  dir.write("keys", "a\nb\r\r\n");
  dir.ok("bloomtool build keys --lines --no-trim --exact");
  CHECK(dir.held({"a", "b", "b\r"}) == Keys{"a", "b"});
}
