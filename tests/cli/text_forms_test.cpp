// Hosts files, checksums, comments, ragged rows and Spark's quotes; and the advice that leads to each.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("a hosts file stops the run, and as one it gives every name after each address") {
  const Workdir dir;
  for (const std::string gap : {" ", "\t"}) {
    dir.write("hosts", concat("# ads\n127.0.0.1", gap, "localhost\n0.0.0.0", gap, "A.example\n0.0.0.0", gap,
                              "b.example  # tracker\n"));
    CHECK_HAS(dir.fails("bloomtool build hosts"),
              "give --input-format blocklist, or for a filter of text --input-format hosts");
    CHECK(dir.build("hosts --input-format hosts --p 1e-9") == Counts{{"all", 2}});
    CHECK(dir.held({"a.example", "B.EXAMPLE", "localhost", "0.0.0.0", "tracker"}) ==
          Keys{"a.example", "B.EXAMPLE"});
  }
  CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  CHECK(dir.ok("printf 'c.example\\nb.example\\n' | bloomtool match") == "b.example\n");
  CHECK(dir.ok("printf 'n,host\\n1,a.example\\n' | bloomtool match --key host") == "n,host\n1,a.example\n");

  dir.write("several",
            "::1 ip6-localhost\nfe80::1%lo0 c.example a.example b.example\n0.0.0.0 d.example e.example#x\n");
  CHECK(dir.ok("bloomtool match several") == "fe80::1%lo0 c.example a.example b.example\n");
  CHECK(dir.ok("bloomtool match several -v --count") == "1\n");
  CHECK(dir.build("several --input-format hosts") == Counts{{"all", 5}});
  CHECK_HAS(dir.fails("echo a.example b | bloomtool build - --input-format hosts"),
            "line 1: 'a.example b' is not a name, or an address");
}

TEST_CASE("a list of checksums stops the run, and as one it gives the digests") {
  const Workdir dir;
  dir.ok(
      "echo 1 > 'a file'; echo 2 > 'back\\slash'; md5sum a* back* > sums; sha256sum --tag a* back* > tagged\n"
      "cut -c-32 sums | head -1 > bare; sed 's/.*/\\U&:12\\r/' bare > counted; bloomtool build bare --p "
      "1e-9");
  CHECK_HAS(dir.fails("bloomtool match sums --key 1"), "give --input-format checksums");
  CHECK(dir.ok("bloomtool match sums --key 1 --input-format checksums") ==
        lines_of(dir.read("sums"))[0] + "\n");
  for (const std::string input : {"sums", "tagged", "counted", "counted --key 1"})
    CHECK_HAS(dir.fails("bloomtool build " + input), "give --input-format checksums");
  CHECK_LACKS(dir.warns("bloomtool build counted --key 1 -d :"), "checksums");
  CHECK(dir.build("sums tagged counted --input-format checksums --p 1e-9") == Counts{{"all", 5}});
  CHECK(dir.ok("sha256sum < 'a file' | cut -c-64 | cat - bare | tr a-f A-F | bloomtool match --count") ==
        "2\n");
  CHECK(dir.ok("bloomtool match --count sums tagged counted") == "5\n");
}

TEST_CASE("a list with remarks stops the run, passwords do not, and the filter remembers its comment") {
  const Workdir dir;
  dir.write("passwords", "#1fan\np#ss\nuser:pass\n!bang\n");
  CHECK_LACKS(dir.warns("bloomtool build passwords"), "--comment");
  for (const std::string mark : {"#", ";", "//"}) {
    dir.write("list", concat(mark, " a list, of things\na", mark, "b\nc ", mark, " why, and how\n  ", mark,
                             " indented\nd\t", mark, " tab\n"));
    CHECK_HAS(dir.fails("sed 2d list | cat - <(seq 9) | bloomtool build -"),
              concat("--comment '", mark, "'"));
    CHECK(dir.json(concat("bloomtool build list --p 1e-9 --comment '", mark, "'"))["rows_read"] == 3);
    CHECK(dir.held({concat("a", mark, "b"), "c", "d", "a"}).size() == 3);
    CHECK(dir.ok("bloomtool match list --count") == "3\n");
    CHECK(dir.ok("bloomtool match list --count --comment none -q --lines") == "1\n");
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  }
  dir.write("late", numbered("k", 1, 20'000) + "last # remark\n");
  CHECK_HAS(dir.fails("bloomtool build late"), "line 20001: 'last # remark' seems to have a remark");
  CHECK_LACKS(dir.warns("bloomtool build late --comment none"), "remark");
  dir.write("licensed", numbered("# clause, ", 1, 20'000) + "id,n\na,1\n");
  CHECK(dir.build("licensed --comment '#' --key id") == Counts{{"all", 1}});
}

TEST_CASE("a commented header is found, and a quoted line is no comment") {
  const Workdir dir;
  dir.write("feed", "# feed\n# id,url\n1,http://a.example/\n# end\n");
  CHECK_HAS(dir.fails("bloomtool build feed --key id"), "--comment '#'");
  CHECK(dir.build("feed --key url --comment '#' --p 1e-9") == Counts{{"all", 1}});
  CHECK(dir.held({"http://a.example/", "url"}) == Keys{"http://a.example/"});
  CHECK(dir.ok("bloomtool match feed") == "# id,url\n1,http://a.example/\n");
  CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  dir.write("quoted", "id,text\n#,\"never closed\n1,\"two\n# lines\"\n2,x\n");
  CHECK_HAS(dir.fails("bloomtool build quoted --key text"), "--comment '#'");
  dir.build("quoted --key text --comment '#' --p 1e-9");
  CHECK(dir.held({"two\n# lines", "x"}).size() == 2);
}

TEST_CASE("Spark's CSV names the quotes that read it, in every mode") {
  const Workdir dir;
  dir.write("spark",
            "id,title\n1,\"The \\\"Big\\\" One, again\"\n2,\"back\\\\slash, "
            "too\"\n3,plain\\one\n4,\"two\nlines\"\n5,\"ends \\\"\"\n");
  for (const std::string mode : {"auto", "none", "csv", "field"}) {
    const std::string error = dir.fails("bloomtool build spark --key title --quotes " + mode);
    CHECK_HAS(error, "give --quotes backslash");
    CHECK_LACKS(error, "--skip-bad-rows");
  }
  CHECK(dir.build("spark --key title --quotes backslash --p 1e-9") == Counts{{"all", 5}});
  CHECK(dir.held({"The \"Big\" One, again", "back\\slash, too", "plain\\one", "two\nlines", "ends \""})
            .size() == 5);
  CHECK(dir.ok("bloomtool match spark") == dir.read("spark"));
  CHECK(
      dir.ok("bloomtool join spark spark --quotes backslash --on id --select id,right.title | sed -n 2,3p") ==
      dir.ok("sed -n 2,3p spark"));
}

TEST_CASE("ragged rows need only the key and the group") {
  const Workdir dir;
  dir.write("t", "id,kind,note\na,x\nb,y,1,2,3\nc,x,1\n");
  CHECK_HAS(dir.fails("bloomtool build t --key id --group kind"), "give --ragged");
  CHECK(dir.build("t --key id --group kind --ragged") == Counts{{"x", 2}, {"y", 1}});
  CHECK(dir.ok("bloomtool match t") == dir.read("t"));
  CHECK_HAS(dir.fails("bloomtool build t --key note --ragged"),
            "line 2: the row has 2 fields where 3 are needed");
  CHECK_LACKS(dir.fails("bloomtool build t --key note"), "--ragged");
  CHECK(dir.build("<(printf '1,a\\n2,b,c,d\\n3,e,f\\n') --key 2 --ragged") == Counts{{"all", 3}});
}

TEST_CASE("join warns of two columns of one name, and suffixes rename them") {
  const Workdir dir;
  dir.ok("printf 'id,v,a\\n1,l,x\\n' > left; printf 'id,v\\n1,r\\n' > right");
  CHECK_HAS(dir.warns("bloomtool join left right --on id"), "two columns named 'v'; --suffixes _l,_r");
  const Outcome renamed = dir.run("bloomtool join left right --on id --suffixes _l,_r");
  CHECK(renamed.out == "id,v_l,a,v_r\n1,l,x,r\n");
  CHECK_LACKS(renamed.err, "two columns");
  CHECK(dir.ok("bloomtool join left right --on id --suffixes ,2") == "id,v,a,v2\n1,l,x,r\n");
}

TEST_CASE("bare names and hosts lines may be mixed, and neither is lost in silence") {
  const Workdir dir;
  dir.write("hosts", "0.0.0.0 a.example dot.example.\n");
  dir.write("mixed", "b.example\nc.example\n0.0.0.0 d.example\n");
  CHECK_HAS(dir.fails("bloomtool build mixed"), "give --input-format blocklist");
  CHECK_HAS(dir.fails("seq -f %g.example 20000 | cat - mixed | bloomtool build -"),
            "line 20003: '0.0.0.0 d.example' looks like a line of a hosts file");
  CHECK(dir.build("hosts mixed --input-format hosts --group-by-file") == Counts{{"hosts", 3}, {"mixed", 3}});
  dir.build("hosts --input-format hosts --capacity 99 --p 1e-9");
  dir.ok(
      R"(bloomtool add mixed; printf '10.0.0.1\te.example\n10.0.0.2\tf.example\n' | bloomtool add - --key 1)");
  const Keys all{"a.example", "dot.example", "dot.example.", "b.example", "d.example", "10.0.0.1"};
  CHECK(dir.held(all) == all);
  dir.write("remarks", "0.0.0.0 a.example #x\nb.example #why\nbücher.example #why\n");
  CHECK(dir.ok("bloomtool match remarks --count") == "2\n");
  CHECK(dir.run("echo '127.0.0.1 - - [x] GET' | bloomtool count -").err.find("hosts") == std::string::npos);
  CHECK_HAS(
      dir.fails(
          R"(printf '0.0.0.0 a.x\n0.0.0.0 b.x\n# c\r0.0.0.0 c.x\n' | bloomtool build - --input-format hosts)"),
      "may be several lines");
  CHECK_HAS(dir.fails(R"(printf 'a\rb\nc\r\n' | bloomtool build -)"), "another kind of line end");
  CHECK_HAS(dir.fails("sha256sum -z hosts mixed | bloomtool build - --input-format checksums"),
            "a zero byte");
}

TEST_CASE("the label before a commented header is no column, and a mark inside a table's key is no remark") {
  const Workdir dir;
  dir.write("zeek",
            "#path\tdns\n#fields\tts\tquery\tqtype\n#types\ttime\tstring\tcount\n1.1\ta.example\t1\n"
            "1.2\tb.example\t28\n1.3\tc.example\t28\n#close\t2024\n");
  CHECK_HAS(dir.fails("bloomtool build zeek --key query"), "--comment '#'");
  for (const std::string more : {"", " --ragged"}) {
    dir.build("zeek --key query --comment '#' --p 1e-9" + more);
    CHECK(dir.held({"a.example", "b.example", "28"}) == Keys{"a.example", "b.example"});
  }
  dir.write("flats", "# export\nApt #4\t1\nUnit #5\t2\n");
  dir.ok("bloomtool build flats --comment '#' --p 1e-9");
  CHECK(dir.held({"Apt #4", "Apt"}) == Keys{"Apt #4"});
  for (const char* list :
       {"cat flats | bloomtool build - --lines", "echo 'Apt # a, b' | bloomtool build -"}) {
    dir.ok(concat(list, " --comment '#' --p 1e-9"));
    CHECK(dir.held({"Apt #4", "Apt"}) == Keys{"Apt"});
  }
  dir.write("flawed", "#v,id\n1,a\n2,b\n3,c,oops\n");
  CHECK_HAS(dir.fails("bloomtool build flawed --key id --comment '#'"), "line 4");
  CHECK(dir.build("flawed --key id --comment '#' --skip-bad-rows") == Counts{{"all", 2}});
}

TEST_CASE("skipping bad rows is not advised where the command cannot") {
  const Workdir dir;
  dir.ok(R"(printf 'a,b\n1,2\n' | bloomtool build - --key a,b)");
  CHECK_LACKS(dir.fails("echo 1 | bloomtool query"), "--skip-bad-rows");
}

TEST_CASE("a zero byte in a table of one column is no delimiter, so a quote after it opens nothing") {
  const Workdir dir;
  dir.ok(R"({ printf 'a\0"b\n'; seq -f '"%g' 300000 | sed 's/$/\nx"/'; } > t)");
  for (const std::string quotes : {"csv", "backslash"})
    CHECK(dir.build("t -d none --no-header --skip-bad-rows --quotes " + quotes) == Counts{{"all", 300000}});
}
