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

TEST_CASE("another dialect wins with proof and otherwise is a doubt") {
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
  dir.write("both", "c,d\t3\n");
  dir.ok(kBuild + "commas --key 1");
  const std::string doubt = dir.warns("bloomtool add both");
  CHECK_HAS(doubt, "--delimiter comma, which gives the key 'c'");
  CHECK_HAS(doubt, "--delimiter tab, which gives the key 'c,d'");
  CHECK_LACKS(dir.warns("bloomtool add both --delimiter tab"), "settle");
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

TEST_CASE("a line above the header that could be data is named") {
  const Workdir dir;
  dir.write("t", "Users, today\nuser,age\nann,1\n");
  CHECK_HAS(dir.warns(kBuild + "t --key user"), "line 1 is left out though it could be data; --skip-rows 1");
  CHECK(dir.json("bloomtool fpr-report")["input_changed"] == false);
  CHECK(dir.ok("bloomtool match t") == "user,age\nann,1\n");
  CHECK_LACKS(dir.warns(kBuild + "t --key user --skip-rows 1"), "left out");
}

TEST_CASE("a first row that only looks like a header stays a key where the rows so far had none") {
  const Workdir dir;
  dir.write("first", "k1\t1\nk2\t2\n");
  dir.write("second", "word\tunknown\nk3\t3\nk4\t4\n");
  CHECK_HAS(dir.warns(kBuild + "second"), "--no-header makes it data");
  CHECK_HAS(dir.warns(kBuild + "first second"), "--header leaves it out");
  CHECK(dir.ok("bloomtool match second --count") == "3\n");
  dir.ok(kBuild + "first");
  CHECK(dir.ok("bloomtool match second -v") == dir.read("second"));
  CHECK(dir.ok("bloomtool match second -v --count") == "2\n");
  dir.ok("bloomtool add second");
  CHECK(dir.held({"word"}).size() == 1);
}

TEST_CASE("quotes are read as they were at the build") {
  const Workdir dir;
  dir.write("tsv", "\"a,b\"\t1\n\"Go\" home\t2\n");
  dir.ok(kBuild + "tsv");
  CHECK(dir.ok("head -1 tsv | bloomtool match") == "\"a,b\"\t1\n");
  CHECK_HAS(dir.warns(R"(printf '"c,d"\t3\n' | bloomtool add -)"),
            "--quotes field, which gives the key 'c,d'");
  CHECK(dir.held({"\"c,d\"", "c,d"}) == Keys{"\"c,d\""});
  dir.write("csv", "id,n\n\"x\",1\n");
  dir.ok(kBuild + "csv --key id --quotes none");
  CHECK(dir.ok("bloomtool match csv") == dir.read("csv"));
  CHECK(dir.run("bloomtool match csv --quotes csv").status == 1);
  dir.write("excel", "\"a,b\"\t1\n");
  CHECK_HAS(dir.warns(kBuild + "excel -o guessed"), "--quotes none, which gives the key '\"a,b\"'");
  CHECK_HAS(dir.warns(kBuild + "tsv\nbloomtool merge filters.bloom guessed"), "the same --quotes");
}

TEST_CASE("quotes that first show beyond the sample are reported and recorded") {
  const Workdir dir;
  dir.ok(R"(seq 20000 | sed 's/$/\tx/' > plain)");
  for (const std::string late : {"\"x\"\t1\n\"y\"\t2\n", "\"a,b\"\t1\n\"Go\" home\t2\n"}) {
    dir.write("late", late);
    CHECK_HAS(dir.warns("cat plain late | bloomtool build - --p 1e-9 --headroom 10%"),
              "--quotes none keeps all");
    CHECK(dir.ok("bloomtool match late") == late);
    const std::string before = dir.digests("filters.bloom")[0];
    dir.ok("bloomtool add late");
    CHECK(dir.digests("filters.bloom")[0] == before);
  }
  CHECK_LACKS(dir.warns("cat plain late | bloomtool build - --quotes none"), "--quotes");
}

TEST_CASE("a quoted CSV of one column is a doubt and the option then holds") {
  const Workdir dir;
  dir.write("emails", "\"email\"\n\"a@x.example\"\n");
  CHECK_HAS(dir.warns(kBuild + "emails"), "--quotes csv");
  CHECK(dir.run("bloomtool match emails").err.empty());
  CHECK_LACKS(dir.warns(kBuild + "emails --lines"), "--quotes");
  for (const std::string option : {"--quotes csv", "--key email"}) {
    dir.ok(concat(kBuild, "emails ", option, "\necho '\"b@x.example\"' | bloomtool add -"));
    CHECK(dir.held({"a@x.example", "b@x.example"}).size() == 2);
  }
  dir.ok("echo a@x.example | " + kBuild + "-");
  CHECK_HAS(dir.run("bloomtool match emails").err, "--quotes csv");
}

TEST_CASE("a build without rows keeps its options for the first that come") {
  const Workdir dir;
  dir.write("empty", "");
  dir.write("row", "a\tb\n");
  const auto after = [&](const std::string& options, const std::string& input) {
    dir.ok(kBuild + "empty " + options + "\nbloomtool add empty\nbloomtool add " + input);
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

TEST_CASE("a filter of lines takes any of its lines for one") {
  const Workdir dir;
  const Keys awkward{"tconst", "tt1\t5.0", "a,b;c", "{\"a\": 1}", "x,tconst"};
  std::string list = numbered("k", 1, 50);
  for (const std::string& line : awkward) list += line + "\n";
  dir.write("list", list + "tt2\n");
  dir.ok(kBuild + "list");
  for (const std::string& line : awkward) {
    dir.write("one", line + "\n");
    CHECK(dir.ok("bloomtool match one --count") == "1\n");
  }
  CHECK(dir.ok(R"(printf 'tconst\tx\ntt2\ty\ntt3\tz\n' | bloomtool match)") == "tconst\tx\ntt2\ty\n");
  CHECK_HAS(dir.warns("echo p,q | bloomtool add -"), "--key chooses a column");
  CHECK_HAS(dir.fails(R"(echo '{"b": 2}' | bloomtool match)"), "is JSON Lines");
}

TEST_CASE("a stored encoding applies unless the input shows itself to be UTF-8") {
  const Workdir dir;
  dir.write("old", "caf\xe9\n");
  dir.ok(kBuild + "old --encoding windows-1252\nseq 30000 > plain");
  CHECK(dir.ok("bloomtool match old") == "caf\xe9\n");
  CHECK(dir.ok("echo café | bloomtool match") == "café\n");
  CHECK(dir.ok("{ cat plain old; echo café; } | bloomtool match") == "caf\xe9\ncafé\n");
  CHECK(dir.ok("bloomtool query < old | cut -f2") == "maybe\n");
  dir.ok(R"(printf '\x80 5\n' | bloomtool add -)");
  CHECK_HAS(dir.warns("echo naïve | bloomtool add -"), "--encoding windows-1252");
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
  for (const std::string file : {"narrow", "wide", "turned", "packed"}) {
    CAPTURE(file);
    dir.ok(kBuild + file);
    CHECK(dir.held({"a", "b", "c", "d"}).size() == 4);
    CHECK(dir.json("bloomtool join -o out right " + file)["rows"] == 1);
    CHECK(dir.json("bloomtool join -o out " + file + " right")["rows"] == 1);
  }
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
        "iconv -t utf-16 long; cat odd", "iconv -t utf-16be long; cat long",
        "iconv -t utf-16 long; cat long; iconv -t utf-16 short",
        R"(iconv -t utf-16 long; printf '\xef\xbb\xbfx')", "iconv -t utf-16le long; iconv -t utf-16be short",
        "cat long; gzip < short"}) {
    CAPTURE(joined);
    dir.ok("{ " + joined + "; } > both");
    CHECK_HAS(dir.fails("bloomtool build both --skip-bad-rows"), "one by one");
  }
  for (const std::string joined : {"cat long; iconv -t utf-16le short", "cat long; iconv -t utf-16be short",
                                   R"(cat long; tr '\n' '\r' < short)", R"(cat short; tr '\n' '\r' < long)",
                                   R"(sed 's/$/\r/' long; tr '\n' '\r' < short)",
                                   R"(printf 'a'; printf '\xef\xbb\xbfb\n')", R"(echo é; printf '\xe9\n')"}) {
    CAPTURE(joined);
    CHECK_HAS(dir.warns("{ " + joined + "; } | bloomtool build -"), "one by one");
  }
  CHECK_HAS(dir.fails(R"(printf '\xe9\n\xef\xbb\xbfb\n' | bloomtool build - --encoding latin-1)"),
            "one by one");
  for (const std::string order : {"le", "be"}) {
    dir.ok(concat("printf 'ਨਾਮ ਹੈ\\nੳਠ 1\\n晚上\\n上海\\n你好上' | iconv -f utf-8 -t utf-16", order, " | ",
                  kBuild, "- --encoding utf-16", order));
    CHECK(dir.held({"ਨਾਮ ਹੈ", "晚上", "上海"}).size() == 3);
  }
}

TEST_CASE("the more regular of two delimiters is not taken on that alone") {
  const Workdir dir;
  for (const std::string table :
       {"Doe, Jane;1;\nRoe, Kim;2\n", "a,b|1|x\nc,d|2\ne,f|3|y|z\n", "1,5;a\n2,5;b;c\n", "a,b;x;\nc,d;y\n"}) {
    dir.write("t", table);
    CHECK_HAS(dir.fails("bloomtool build t --key 1"), "the delimiter could be");
  }
  dir.write("quoted", "\"a\tb\",1\n\"c\td\",2\n");
  dir.ok(kBuild + "quoted --key 1");
  CHECK(dir.held({"a\tb"}).size() == 1);
  dir.write("films", "1,Heat,crime|drama\n2,Up,family|comedy|adventure\n");
  CHECK_HAS(dir.warns(kBuild + "films --key 1"), "could be pipe");
  CHECK(dir.held({"1", "2"}).size() == 2);
  dir.write("names", "Doe, Jane\t1\nRoe, Kim\t2\n");
  CHECK_LACKS(dir.warns(kBuild + "names"), "--delimiter");
  CHECK_HAS(dir.warns(R"(printf 'a\tb,1\nc\td,2\n' | bloomtool build -)"), "could be comma");
}

TEST_CASE("ratings under other names get a hint that works") {
  const Workdir dir;
  dir.write("t", "id\taverageRating\ntt1\t5\ntt2\t6.5\n");
  CHECK_HAS(dir.warns("bloomtool build t"), "--group averageRating --round half-up");
  CHECK(dir.build("t --group averageRating --round half-up") == Counts{{"5", 1}, {"7", 1}});
  CHECK_LACKS(dir.warns("bloomtool build t --no-group"), "--group");
  CHECK_HAS(dir.warns("head -2 t | bloomtool build -"), "--group");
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

TEST_CASE("among several stored delimiters and a guess the filter's keys decide") {
  const Workdir dir;
  dir.write("first", "aa;1\n");
  dir.write("second", "x;y:1\nz;w:2\n");
  dir.ok(kBuild + "first --key 1\nbloomtool add second -d :");
  CHECK(dir.ok("bloomtool match first second") == dir.read("first") + dir.read("second"));
  CHECK_HAS(dir.warns("echo 'p;q:3' | bloomtool add -"), "--delimiter ':', which gives the key 'p;q'");
  for (const std::string table : {"tt1,5:1\ntt2,6:1\n", "sep=;\na;b:1\n"}) {
    dir.write("t", table);
    dir.ok(kBuild + "t -d : --key 1");
    CHECK(dir.ok("bloomtool match t | tail -1") == lines_of(table)[1] + "\n");
  }
  dir.write("names", "\"Smith, J\",1\n\"Doe, J\",2\nCher,3\n");
  dir.ok(kBuild + "names --key 1");
  CHECK(dir.ok(R"(printf 'Smith, J\nDoe, J\nCher\nRoe, K\n' | bloomtool match --count)") == "3\n");
  CHECK_HAS(dir.fails("{ seq -f 'k%g,1' 20; echo short; } | bloomtool add -"), "line 21");
}

TEST_CASE("quotes that stay by precedent are reported even beyond the sample") {
  const Workdir dir;
  dir.write("raw", "a\t1\n12\" single\t2\n");
  dir.ok(
      R"({ seq -f $'pad%g\t1' 12000; printf '"a,b"\t1\n'; } > long; bloomtool build raw --p 1e-9 --capacity 20000)");
  CHECK_HAS(dir.warns("bloomtool add long"), "1 key is in quotes");
  CHECK(dir.run("bloomtool match long").err.empty());
}

TEST_CASE("the choices of two filters without rows both outlast their merge") {
  const Workdir dir;
  dir.ok(kBuild + "/dev/null -o plain\n" + kBuild + "/dev/null --lines -o lines");
  for (const std::string order : {"plain lines", "lines plain"}) {
    dir.ok("bloomtool merge " + order + R"(; printf 'a\tb\n' | bloomtool add -)");
    CHECK(dir.held({"a", "a\tb"}) == Keys{"a\tb"});
  }
}

TEST_CASE("commas of prose and decimals are no stored delimiter") {
  const Workdir dir;
  dir.write("csv", "a,1\nb,2\n");
  dir.write("prose", "c\tSmith, J\nd\tDoe, A\n");
  dir.write("decimals", "e;x;1,5\nf;y;2,5\n");
  dir.ok(kBuild + "csv prose decimals --key 1");
  CHECK(dir.held({"a", "c", "d", "e", "f"}).size() == 5);
  dir.ok(kBuild + R"(csv --key 1; { seq 9000 | sed 's/$/\tSmith, J/'; printf 'b\tDoe, A\n'; } > log)");
  CHECK(dir.ok("bloomtool match log") == "b\tDoe, A\n");
}

TEST_CASE("a TSV that is quoted otherwise than the filter's is matched by its keys or is a doubt") {
  const Workdir dir;
  dir.write("raw", "id\tt\nO\"Neil\t1\n\"Heroes\"\t2\n");
  dir.write("excel", "id\tt\n\"O\"\"Neil\"\t1\n");
  dir.write("r", "\"id\"\t\"t\"\n\"x\"\t\"a\"\n");
  dir.ok(kBuild + "raw --key id");
  CHECK(dir.ok("bloomtool match excel") == dir.read("excel"));
  CHECK_HAS(dir.warns("sed 2d raw | " + kBuild + "r - --key id"), "which gives the key '\"Heroes\"'");
  CHECK_LACKS(dir.warns("sed 1d r | " + kBuild + "-"), "--quotes");
  CHECK_HAS(dir.warns(R"({ seq 30000; echo '"a,b"'; } | bloomtool build -)"), "1 key is in quotes");
}

TEST_CASE("a column that the filter cannot store is pointed out") {
  const Workdir dir;
  dir.write("a", "ann\tx\n");
  dir.write("b", "7\tbob\n");
  dir.ok(kBuild + "a\nbloomtool add b --key 2");
  CHECK_HAS(dir.run("bloomtool match b").err, "went into it with --key 2");
  CHECK(dir.run("bloomtool match a").err.empty());
  CHECK_HAS(dir.warns(kBuild + "b --key 2 --format guava"), "here with --key");
}

TEST_CASE("joined tables whose columns are in another order are pointed out") {
  const Workdir dir;
  for (const std::string table : {"id,n\nx,1\nn,id\n2,y\n", "id,n\nx,1\n\"n\",\"id\"\n2,y\n"}) {
    dir.write("t", table);
    CHECK_HAS(dir.warns(kBuild + "t --key id"), "columns in another order");
    CHECK_HAS(dir.warns("bloomtool match t"), "columns in another order");
  }
  dir.write("r", "tconst,averageRating,numVotes\ntt1,5,9\nnumVotes,averageRating,tconst\n9,5,tt2\n");
  CHECK_HAS(dir.warns(kBuild + "r"), "columns in another order");
  dir.write("t", "id,n\nn,1\nid,n\nn,n\n");
  CHECK_LACKS(dir.warns(kBuild + "t --key id"), "order");
}
