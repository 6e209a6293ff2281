// What the user gave outranks what the filter stores, which outranks what an input looks like.

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

const std::string kBuild = "bloomtool build --p 1e-9 --capacity 100 ";

}  // namespace

TEST_CASE("a stored delimiter applies to every later input") {
  for (const std::string delimiter : {":", " ", "="}) {
    CAPTURE(delimiter);
    const Workdir dir;
    dir.write("a", concat("AAAA", delimiter, "1\nBBBB", delimiter, "2\n"));
    dir.write("b", "CCCC" + delimiter + "3\n");
    dir.ok(concat(kBuild, "a --key 1 -d '", delimiter, "'"));
    CHECK(dir.ok("bloomtool match a") == dir.read("a"));
    CHECK(dir.run("bloomtool match a").err.empty());
    dir.ok("bloomtool add b");
    CHECK(dir.held({"AAAA", "CCCC", "CCCC" + delimiter + "3"}) == Keys{"AAAA", "CCCC"});
    CHECK(sum_of(dir.json("bloomtool fpr-report a b"), "false_negatives") == 0);
    CHECK(dir.ok("echo BBBB | bloomtool match") == "BBBB\n");
    dir.ok("bloomtool merge --intersect filters.bloom filters.bloom");
    CHECK(dir.ok("bloomtool match b --count") == "1\n");
    CHECK(dir.json("bloomtool info")["inputs"] == Json::array());
  }
}

TEST_CASE("another dialect wins with proof and otherwise the stored one holds or the run stops") {
  const Workdir dir;
  dir.write("tsv", "n\tuser\n1\tann\n2\t\"x\"\n3\t5\" disk\n");
  dir.ok(kBuild + "tsv --key user");
  for (const std::string other :
       {"user,n\nann,1\n", "\"n\"\t\"user\"\n\"1\"\t\"ann\"\n", "sep=:\nuser:n\nann:1\n", "user\nann\n"}) {
    dir.write("other", other);
    const Outcome outcome = dir.run("bloomtool match other --count");
    CHECK(outcome.out + outcome.err == "1\n");
  }
  dir.write("commas", "a,1\nb,2\n");
  dir.write("both", "c,d\t3\ne,f\t4\n");
  dir.ok(kBuild + "commas --key 1");
  CHECK_HAS(dir.fails("bloomtool add both"),
            "the delimiter could be comma or tab; say which with --delimiter");
  dir.ok("head -1 both | bloomtool add -; bloomtool add both --delimiter tab");
  CHECK(dir.held({"c", "c,d"}).size() == 2);
}

TEST_CASE("a value that equals a column's name does not make its row the header") {
  const Workdir dir;
  dir.write("users", "user,age\nann,1\n");
  dir.write("roles", "name,role\nalice,user\nbob,admin\n");
  dir.ok(kBuild + "users --key user\nbloomtool add roles --key 1 --header");
  CHECK(dir.held({"name", "alice", "bob"}) == Keys{"alice", "bob"});
  CHECK(dir.ok("bloomtool match roles --key 1 --header") == dir.read("roles"));
  CHECK(dir.ok("bloomtool match roles --key 1 --count") == "2\n");
  CHECK_HAS(dir.fails("bloomtool add roles"), "no column 'user'");
  CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  dir.write("ages", "user,age\nalice,30\nbob,40\n");
  const std::string joined = "name,role,age\nalice,user,30\nbob,admin,40\n";
  CHECK(dir.ok("bloomtool join roles ages --left-on 1 --right-on user --header") == joined);
  CHECK(dir.ok("bloomtool join roles ages --left-on 1 --right-on user") == joined.substr(14));
  dir.write("tabbed", "id,n\nx\tid\ty,1\nz\tq,2\n");
  CHECK(dir.build("tabbed --key id") == Counts{{"all", 2}});
  dir.write("unnamed", "a\t1\ntconst\t2\nb\t3\n");
  CHECK(dir.build("unnamed") == Counts{{"all", 3}});
}

TEST_CASE("a line above the header that could be data stops the run") {
  const Workdir dir;
  dir.write("t", "Users, today\nuser,age\nann,1\n");
  CHECK_HAS(dir.fails(kBuild + "t --key user"), "--skip-rows");
  dir.ok(kBuild + "t --key user --skip-rows 1");
  CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  CHECK_HAS(dir.fails("bloomtool match t"), "--skip-rows");
  CHECK(dir.ok("bloomtool match t --skip-rows 1") == "user,age\nann,1\n");
}

TEST_CASE("a first row that only looks like a header names the columns and is data too") {
  const Workdir dir;
  dir.write("first", "k1\t1\nk2\t2\n");
  dir.write("second", "ABC\tx\n101\t3\n102\t4\n");
  for (const std::string inputs : {"first second", "second first", "second"}) {
    dir.ok(kBuild + inputs);
    CHECK(dir.held({"ABC", "101"}).size() == 2);
    CHECK(dir.ok("bloomtool match second") == dir.read("second"));
    CHECK(dir.ok("bloomtool match second --key 1 --count") == "3\n");
    CHECK(dir.ok("cut -f1 second | bloomtool match --count") == "3\n");
    CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  }
  CHECK(dir.ok(R"(printf 'n,abc\n1,101\n2,7\n' | bloomtool match)") == "n,abc\n1,101\n");
  dir.write("next", "ABC\tx\n103\t3\n104\t4\n");
  CHECK(dir.ok("bloomtool match next -v") == dir.read("next"));
  CHECK(dir.run("bloomtool match next").status == 1);
  CHECK(dir.build("second --header") == Counts{{"all", 2}});
  CHECK(dir.build("second --key-type int64") == Counts{{"all", 2}});
  dir.ok(kBuild + "first");
  CHECK(dir.ok("bloomtool match second -v") == dir.read("second"));
  dir.ok("bloomtool add second");
  CHECK(dir.held({"ABC"}).size() == 1);
}

TEST_CASE("quotes are read as they were at the build") {
  const Workdir dir;
  dir.write("tsv", "\"a,b\"\t1\n\"Go\" home\t2\n");
  dir.ok(kBuild + "tsv --quotes none");
  CHECK(dir.ok("head -1 tsv | bloomtool match") == "\"a,b\"\t1\n");
  dir.ok(R"(printf '"c,d"\t3\n' | bloomtool add -)");
  CHECK(dir.held({"\"c,d\"", "c,d"}) == Keys{"\"c,d\""});
  dir.write("csv", "id,n\n\"x\",1\n");
  dir.ok(kBuild + "csv --key id --quotes none");
  CHECK(dir.ok("bloomtool match csv") == dir.read("csv"));
  CHECK(dir.run("bloomtool match csv --quotes csv").status == 1);
  dir.write("excel", "\"e,f\"\t1\n");
  dir.ok(kBuild + "excel -o usual\n" + kBuild + "tsv --quotes none\nbloomtool merge filters.bloom usual");
  CHECK(dir.ok("bloomtool match tsv excel --count") == "3\n");
}

TEST_CASE("quotes that first show beyond the sample are read as any others") {
  const Workdir dir;
  dir.ok(R"(seq 20000 | sed 's/$/\tx/' > plain)");
  for (const std::string late : {"\"x\"\t1\n\"y\"\t2\n", "\"a,b\"\t1\n\"Go\" home\t2\n"}) {
    dir.write("late", late);
    dir.ok("cat plain late | bloomtool build - --p 1e-9 --headroom 10%");
    CHECK(dir.ok("bloomtool match late") == late);
    const std::string before = dir.digests("filters.bloom")[0];
    dir.ok("bloomtool add late");
    CHECK(dir.digests("filters.bloom")[0] == before);
  }
}

TEST_CASE("a quoted CSV of one column stops the run and the option then holds") {
  const Workdir dir;
  dir.write("emails", "\"email\"\n\"a@x.example\"\n");
  CHECK_HAS(dir.fails(kBuild + "emails"), "give --quotes field to drop them, or give --lines");
  dir.ok(kBuild + "emails --lines");
  CHECK(dir.ok("bloomtool match emails") == dir.read("emails"));
  for (const std::string option : {"--quotes csv", "--quotes field", "--key email"}) {
    dir.ok(concat(kBuild, "emails ", option, "\necho '\"b@x.example\"' | bloomtool add -"));
    CHECK(dir.held({"a@x.example", "b@x.example"}).size() == 2);
  }
  dir.ok("echo a@x.example | " + kBuild + "-");
  CHECK_HAS(dir.fails("bloomtool match emails"), "--quotes field");
  dir.write("broken", "note\n\"two\nlines\"\n");
  for (const std::string words : {"broken", "broken --key note"})
    CHECK_HAS(dir.fails(kBuild + words), "--quotes csv");
}

TEST_CASE("a build without rows keeps its options for the first that come") {
  const Workdir dir;
  dir.write("empty", "");
  dir.write("row", "a\tb\n");
  const auto after = [&](const std::string& options, const std::string& input) {
    dir.ok(kBuild + "empty --force " + options + "\nbloomtool add empty\nbloomtool add " + input);
    return dir.json("bloomtool info");
  };
  after("--key 2", "row");
  CHECK(dir.held({"a", "b", "a\tb"}) == Keys{"b"});
  after("--lines", "row");
  CHECK(dir.held({"a", "b", "a\tb"}) == Keys{"a\tb"});
  after("--lines", "row --key 1");
  CHECK(dir.held({"a", "b", "a\tb"}) == Keys{"a"});
  after("--key 2", "<(echo listed)\nbloomtool add row");
  CHECK(dir.held({"listed", "a", "b"}) == Keys{"listed", "b"});
  dir.write("named", "n:host\n6.5:\"h\"\n");
  CHECK(after("--key host -d : --quotes none --group n --round floor", "named")["groups"][0]["name"] == "6");
  CHECK(dir.held({"h", "\"h\""}) == Keys{"\"h\""});
  dir.write("ratings", "tconst\taverageRating\ntt1\t6.5\n");
  CHECK(after("", "ratings")["groups"][0]["name"] == "7");
  CHECK(after("--no-group", "ratings")["groups"][0]["name"] == "all");
  CHECK(after("--round none", "ratings")["groups"][0]["name"] == "6.5");
  CHECK(after("--match-case", "ratings")["rules"]["case_folding"] == "none");
}

TEST_CASE("a filter of a list takes any of its lines for one, and stops at a table") {
  const Workdir dir;
  const Keys awkward{"tconst", "tt1\t5.0", "a,b;c", "x,tconst"};
  std::string list = numbered("k", 1, 50);
  for (const std::string& line : awkward) list += line + "\n";
  dir.write("list", list + "tt2\n");
  dir.ok(kBuild + "list");
  for (const std::string& line : awkward) {
    dir.write("one", line + "\n");
    CHECK(dir.ok("bloomtool match one --count") == "1\n");
  }
  CHECK(dir.ok(R"(printf 'tconst\tx\ntt2\ty\ntt3\tz\n' | bloomtool match)") == "tconst\tx\ntt2\ty\n");
  CHECK_HAS(dir.fails(R"(printf 'p,q\nr,s\n' | bloomtool add -)"), "--key, or give --lines");
  CHECK_HAS(dir.fails("(echo p,q; sleep 0.5; echo r,s) | bloomtool match"), "--key, or give --lines");
  CHECK_HAS(dir.fails(R"(echo '{"b": 2}' | bloomtool match)"), "is JSON");
}

TEST_CASE("a stored encoding applies unless the input shows itself to be UTF-8") {
  const Workdir dir;
  dir.write("old", "caf\xe9\n");
  dir.ok(kBuild + "old --encoding windows-1252\nseq 30000 > plain");
  CHECK(dir.ok("bloomtool match old") == "caf\xe9\n");
  CHECK(dir.ok("echo café | bloomtool match") == "café\n");
  CHECK_HAS(dir.fails("cat plain old | bloomtool match"),
            "line 30001: the key 'caf\\xe9' is not valid UTF-8; read Windows");
  CHECK(dir.ok("bloomtool query < old | cut -f2") == "maybe\n");
  dir.ok(R"(printf '\x80 5\n' | bloomtool add -)");
  dir.ok("echo naïve | bloomtool add -");
  CHECK(dir.held({"€ 5", "naïve"}).size() == 2);
  dir.ok("printf '東京都千代田区\\n' | iconv -f utf-8 -t utf-16be > wide\n" + kBuild +
         "wide --encoding utf-16be");
  CHECK(dir.ok("bloomtool match wide --count") == "1\n");
  CHECK(dir.ok("echo 東京都千代田区 | bloomtool match --count") == "1\n");
}

TEST_CASE("files that cat has joined keep their first keys") {
  const Workdir dir;
  dir.ok(R"(printf 'a\nb\n' > 1; printf 'c\nd\n' > 2; printf 'c\tx\n' > right
            mark() { { printf '\xef\xbb\xbf'; cat $1; } | iconv -f utf-8 -t $2; }
            cat <(mark 1 utf-8) <(mark /dev/null utf-8) <(mark 2 utf-8) > narrow
            cat <(mark 1 utf-16le) <(mark 2 utf-16le) > wide
            cat <(mark 1 utf-16le) <(mark 2 utf-16be) > turned
            cat <(mark 1 utf-8 | gzip) <(mark 2 utf-8 | gzip) > packed)");
  for (const std::string file : {"narrow", "wide", "packed"}) {
    CAPTURE(file);
    dir.ok(kBuild + file);
    CHECK(dir.held({"a", "b", "c", "d"}).size() == 4);
    CHECK(dir.json("bloomtool join -o out right " + file)["rows"] == 1);
    CHECK(dir.json("bloomtool join -o out " + file + " right")["rows"] == 1);
  }
  CHECK_HAS(dir.fails(kBuild + "turned"), "one by one");
  dir.write("csv", "\"k1\",1\n\xef\xbb\xbf\"two\nlines\",2\n");
  dir.ok(kBuild + "csv --key 1");
  CHECK(dir.held({"k1", "two\nlines"}).size() == 2);
}

TEST_CASE("an encoding or line end that changes inside an input is named") {
  const Workdir dir;
  dir.ok(R"(seq -f 'key%g' 300 > long; printf 'one\ntwo\n' > short; printf 'odd\nkeys\n' > odd)");
  for (const std::string joined :
       {"cat long; iconv -t utf-16 short", "cat short; iconv -t utf-16 long", "cat odd; iconv -t utf-16 long",
        "cat short; iconv -t utf-16le long", "iconv -t utf-16 long; cat short",
        "iconv -t utf-16 long; cat odd", "iconv -t utf-16 long; cat long; iconv -t utf-16 short",
        "iconv -t utf-16le long; iconv -t utf-16be short",
        R"(printf '\xfe\xff'; iconv -t utf-16be long; cat short)", "cat long; gzip < short",
        "cat long; iconv -t utf-16le short", "cat long; iconv -t utf-16be short",
        R"(cat long; tr '\n' '\r' < short)", R"(cat short; tr '\n' '\r' < long)",
        R"(sed 's/$/\r/' long; tr '\n' '\r' < short)", R"(printf 'a'; printf '\xef\xbb\xbfb\n')",
        R"(echo é; printf '\xe9\n')"}) {
    CAPTURE(joined);
    dir.ok("{ " + joined + "; } > both");
    CHECK_HAS(dir.fails("bloomtool build both"), "one by one");
  }
  for (const std::string order : {"le", "be"}) {
    const std::string build =
        concat(" | iconv -f utf-8 -t utf-16", order, " | ", kBuild, "- --encoding utf-16", order);
    // In UTF-16BE the last three letters are the bytes of a line of ASCII.
    const std::string lines = R"(printf 'ਨਾਮ ਹੈ\nੳਠ 1\n晚上\n上海\n你好上)";
    if (order == "be") CHECK_HAS(dir.fails(concat(lines, "'", build)), "lacks its last line end");
    dir.ok(concat(lines, order == "be" ? "\\n'" : "'", build));
    CHECK(dir.held({"ਨਾਮ ਹੈ", "晚上", "上海"}).size() == 3);
  }
}

TEST_CASE("the more regular of two delimiters is not taken on that alone") {
  const Workdir dir;
  for (const std::string table : {"Doe, Jane;1;\nRoe, Kim;2\n", "a,b|1|x\nc,d|2\ne,f|3|y|z\n",
                                  "1,Heat,crime|drama\n2,Up,family|comedy|adventure\n", "a,b;x;\nc,d;y\n"}) {
    dir.write("t", table);
    CHECK_HAS(dir.fails("bloomtool build t --key 1"), "the delimiter could be");
  }
  dir.write("quoted", "\"a\tb\",1\n\"c\td\",2\n");
  dir.ok(kBuild + "quoted --key 1");
  CHECK(dir.held({"a\tb"}).size() == 1);
  dir.write("films", "id,title,genres\n1,Heat,crime|drama\n2,Up,family|comedy|adventure\n");
  dir.ok(kBuild + "films --key 1");
  CHECK(dir.held({"1", "2"}).size() == 2);
  dir.write("names", "Doe, Jane\t1\nRoe, Kim\t2\n");
  dir.ok(kBuild + "names");
  CHECK(dir.held({"Doe, Jane"}).size() == 1);
}

TEST_CASE("fpr-report rereads each input as it was read and also one that was saved anew") {
  const Workdir dir;
  dir.write("a", "tconst;n\nx;1\n");
  dir.write("b", "y,z\n");
  dir.ok(kBuild + "a --no-header --key 1\nbloomtool add b --lines");
  CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  dir.ok(
      R"(bloomtool generate --rows 50 -o r; bloomtool build r; tr '\t' , < r | iconv -t utf-16 > new; mv new r)");
  CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
}

TEST_CASE("R's row numbers are known in any order once the filter stores the key's place") {
  const Workdir dir;
  dir.write("r", "\"user\"\t\"n\"\n\"1\"\t\"ann\"\t5\n\"2\"\t\"bob\"\t6\n");
  dir.ok(kBuild + "r --key user");
  CHECK(dir.ok("sed 2d r | bloomtool match --count") == "1\n");
}

TEST_CASE("of several stored delimiters the one that the input has applies") {
  const Workdir dir;
  dir.write("first", "aa;1\n");
  dir.write("second", "x;y:1\nz;w:2\n");
  dir.ok(kBuild + "first --key 1\nbloomtool add second -d :");
  CHECK(dir.ok("echo aa:2 | bloomtool match first -") == "aa;1\naa:2\n");
  CHECK_HAS(dir.fails("bloomtool match second"), "the delimiter could be semicolon or ':'");
  for (const std::string table : {"tt1,5:1\ntt2,6:1\n", "sep=;\na;b:1\n"}) {
    dir.write("t", table);
    dir.ok(kBuild + "t -d : --key 1");
    CHECK(dir.ok("bloomtool match t | tail -1") == lines_of(table)[1] + "\n");
  }
  dir.write("names", "\"Smith, J\",1\n\"Doe, J\",2\nCher,3\n");
  dir.ok(kBuild + "names --key 1");
  dir.write("asked", "Smith, J\nDoe, J\nCher\nRoe, K\n");
  CHECK_HAS(dir.fails("bloomtool match asked"), "line 3: the row has 1 field");
  CHECK(dir.ok("bloomtool match asked --lines --count") == "3\n");
  CHECK_HAS(dir.fails("{ seq 30000; echo k,1; } | bloomtool match"), "line 30001: 'k,1' has a comma");
  CHECK_HAS(dir.fails("{ seq -f 'k%g,1' 20; echo short; } | bloomtool add -"), "line 21");
}

TEST_CASE("the choices of two filters without rows both outlast their merge") {
  const Workdir dir;
  dir.ok(kBuild + "/dev/null -o plain\n" + kBuild + "/dev/null --lines -o lines");
  for (const std::string order : {"plain lines", "lines plain"}) {
    dir.ok("bloomtool merge --force " + order + R"(; printf 'a\tb\n' | bloomtool add -)");
    CHECK(dir.held({"a", "a\tb"}) == Keys{"a\tb"});
  }
}

TEST_CASE("commas of prose and decimals stop the run beside a stored comma") {
  const Workdir dir;
  dir.write("csv", "a,1\nb,2\n");
  dir.write("prose", "c\tSmith, J\nd\tDoe, A\n");
  dir.write("decimals", "e;x;1,5\nf;y;2,5\n");
  for (const std::string other : {"prose", "decimals"})
    CHECK_HAS(dir.fails(concat(kBuild, "csv ", other, " --key 1")), "the delimiter could be comma or");
  dir.ok(kBuild + "decimals --key 1");
  CHECK(dir.held({"e", "f"}).size() == 2);
}

TEST_CASE("a TSV that is quoted otherwise than the filter's is matched by its keys") {
  const Workdir dir;
  dir.write("raw", "id\tt\nO\"Neil\t1\n\"Heroes\"\t2\n\"Hello, Dolly\"\t3\n");
  dir.write("excel", "id\tt\n\"O\"\"Neil\"\t1\n");
  dir.ok(kBuild + "raw --key id");
  CHECK(dir.ok("bloomtool match excel") == dir.read("excel"));
  CHECK(dir.held({"\"Heroes\"", "Heroes", "O\"Neil", "\"Hello, Dolly\""}).size() == 4);
  CHECK(dir.ok(R"(printf 'id,t\n"""Heroes""",2\n' | bloomtool match --count)") == "1\n");
}

TEST_CASE("a column that the filter cannot store is pointed out") {
  const Workdir dir;
  dir.write("a", "ann\tx\n");
  dir.write("b", "7\tbob\n");
  dir.ok(kBuild + "a\nbloomtool add b --key 2");
  CHECK(dir.run("bloomtool match a").err.empty());
  CHECK_HAS(dir.warns(kBuild + "b --key 2 --format guava"), "here with --key");
}

TEST_CASE("joined tables whose columns are in another order stop the run") {
  const Workdir dir;
  for (const std::string table : {"id,n\nx,1\nn,id\n2,y\n", "id,n\nx,1\n\"n\",\"id\"\n2,y\n"}) {
    dir.write("t", table);
    CHECK_HAS(dir.fails(kBuild + "t --key id"), "columns in another order");
    dir.ok(kBuild + "t --key id --header");
    CHECK_HAS(dir.fails("bloomtool match t"), "columns in another order");
  }
  dir.write("r", "tconst,averageRating,numVotes\ntt1,5,9\nnumVotes,averageRating,tconst\n9,5,tt2\n");
  CHECK_HAS(dir.fails(kBuild + "r"), "columns in another order");
  dir.write("t", "id,n\nn,1\nid,n\nn,n\n");
  CHECK_LACKS(dir.warns(kBuild + "t --key id"), "order");
}
