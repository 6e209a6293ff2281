// Keys of several columns, normal forms, a group for each file, and the options of lookups.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("a key of several columns is its parts, each under the rules, escaped and joined by a tab") {
  const Workdir dir;
  dir.write("t", "first,last,\"a,b\"\n Ann ,LEE,1\nx\ty,z,2\nx,y\tz,3\nC:\\temp,t,4\nalone,,5\n");
  CHECK(dir.json("bloomtool build t --key first,last -i --p 1e-9")["rows_skipped"] == 0);
  dir.write("joined", "ann\tlee\nx\\ty\tz\nx\ty\\tz\nc:\\\\temp\tt\nalone\t\n");
  dir.build("joined --lines --no-trim --p 1e-9 -o lines");
  CHECK(dir.digests("filters.bloom") == dir.digests("lines"));
  CHECK(dir.json("bloomtool info")["rules"]["key_parts"] == 2);
  CHECK(dir.held({"ANN \t lee", "lee\tann", "C:\\temp\tt", "ann\t"}) == Keys{"ANN \t lee", "C:\\temp\tt"});
  CHECK(dir.ok("printf 'ann\\tlee\\n\\tlee\\n' | bloomtool query") ==
        "ann\\tlee\tmaybe\tall\n\\tlee\tno\t\n");
  CHECK_HAS(dir.fails("bloomtool query ann"), "has 1 part, and the filter's keys have 2");
  CHECK(dir.ok("bloomtool match t --count") == "5\n");
  CHECK(dir.ok("printf 'last;first\\nlee;ann\\nann;lee\\n' | bloomtool match") == "last;first\nlee;ann\n");
  CHECK(dir.ok(R"(echo '{"a": "ann", "b": {"c": "lee"}}' | bloomtool match --key a,b.c --count)") == "1\n");
  CHECK_HAS(dir.fails("bloomtool match t --key first"), "the filter's keys have 2 parts");
  CHECK_HAS(dir.fails("bloomtool merge filters.bloom lines -o both"), "differ in");
  CHECK_HAS(dir.fails("bloomtool build t --key 1,2 --key-type int64"), "several parts");
  CHECK(dir.json("bloomtool build t --key a,b")["rules"]["key_parts"] == 1);
  CHECK(dir.build("<(printf 'a\\tb\\nc\\td\\n') --key 2,1") == Counts{{"all", 2}});
  dir.write("right", "last,first,v\nz,x\ty,found\n");
  CHECK(dir.ok("bloomtool join t right --on first,last") == "first,last,\"a,b\",v\nx\ty,z,2,found\n");
}

TEST_CASE("a normal form is stored and applied") {
  const Workdir dir;
  dir.write("keys", "cafe\u0301\n\ufb01n\n\u212b\n");
  dir.ok("bloomtool build keys --p 1e-9 --normalize none");
  CHECK(dir.held({"caf\u00e9"}).empty());
  CHECK_HAS(dir.fails("bloomtool query a --normalize nfc"), "the filter stores its own rule for normalising");
  dir.ok("bloomtool build keys --normalize nfc --p 1e-9 --capacity 9 -o nfc");
  const Keys asked{"caf\u00e9", "cafe\u0301", "A\u030a", "fin", "CAF\u00c9"};
  CHECK(dir.held(asked, "-f nfc") == Keys(asked.begin(), asked.begin() + 3));
  dir.build("keys --normalize nfkc -i --p 1e-9 --capacity 9 -o nfkc");
  CHECK(dir.held(asked, "-f nfkc") == asked);
  CHECK_HAS(dir.fails("bloomtool merge nfc nfkc"), "differ in");
  dir.ok(
      "bloomtool count keys --normalize nfc --json > counts; bloomtool build keys --normalize nfc "
      "--sizes-from counts");
  CHECK_HAS(dir.fails("bloomtool build keys --sizes-from counts"), "normal form (nfc and standard)");
  CHECK_HAS(dir.warns("bloomtool build keys --normalize nfc --format guava -o guava"),
            "here with --normalize nfc");
  CHECK(dir.held({"cafe\u0301"}, "-f guava --normalize nfc").size() == 1);
}

TEST_CASE("each file may be a group, in every layout, and later files follow") {
  const Workdir dir;
  dir.ok("mkdir d; printf 'a\\nb\\n' > ads; printf 'b\\nc\\n' > d/malware; echo e > later; touch empty");
  for (const std::string layout : {"classic", "blocked", "fuse", "ribbon", "scalable"}) {
    CAPTURE(layout);
    CHECK(dir.build("ads empty ./d/malware --group-by-file --p 1e-9 --layout " + layout) ==
          Counts{{"ads", 2}, {"empty", 0}, {"./d/malware", 2}});
    CHECK(dir.ok("bloomtool query b") == "b\tmaybe\t./d/malware,ads\n");
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  }
  dir.ok(
      "bloomtool build empty --force --group-by-file --p 1e-9 --capacity 9; bloomtool add ads; bloomtool add "
      "later");
  CHECK(dir.ok("bloomtool query a e") == "a\tmaybe\tads\ne\tmaybe\tlater\n");
  CHECK_HAS(dir.fails("bloomtool add later --group 1"), "a group for each file");
  CHECK_HAS(dir.fails("bloomtool build ads --group-by-file --no-group"), "does not go with");
}

TEST_CASE("match shows the groups as a last column or member, unless there is one") {
  const Workdir dir;
  dir.ok(
      "printf 'id\\tkind\\na\\tx\\na\\ty,z\\nb\\tx\\n' | bloomtool build - --key id --group kind --p 1e-9");
  const auto shown = [&](const std::string& input, const std::string& options = "") {
    dir.write("input", input);
    return dir.ok("bloomtool match input --show-groups " + options);
  };
  CHECK(shown("a\nb\nc\n") == "a\tx,y\\,z\nb\tx\n");
  CHECK(shown("n,id\r\n1,a\r\n2,b") == "n,id,groups\r\n1,a,\"x,y\\,z\"\r\n2,b,x\r\n");
  CHECK(shown("n,id\n1,a\n2,c\n", "-v") == "n,id,groups\n2,c,\n");
  CHECK(shown("a\nb\n", "--in y,z") == "a\ty\\,z\n");
  CHECK(shown("{\"id\": \"a\" } \n{}\n") == "{\"id\": \"a\" ,\"groups\":[\"x\",\"y,z\"]} \n");
  CHECK(shown("{\"id\": \"a\"}\n{ }\n", "-v") == "{ \"groups\":[]}\n");
  CHECK_HAS(dir.fails("printf 'id,groups\\na,1\\n' | bloomtool match --show-groups"), "named groups already");
  CHECK_HAS(
      dir.fails(R"((seq -f '{"id": %.0f}' 9000; echo '{"groups": null}') | bloomtool match --show-groups)"),
      "line 9001: it has a member named groups");

  // More groups than one lookup takes keys for.
  dir.ok("seq 3000 | awk '{print $1 \"\\t\" $1 % 300}' > many; bloomtool build many --group 2 --p 1e-12");
  CHECK(dir.ok("cut -f1 many | bloomtool match --show-groups -t 3") == dir.read("many"));
}

TEST_CASE("subdomains try each domain above a name") {
  const Workdir dir;
  dir.ok(
      "echo B.example > ads; printf 'example\\na.b.example\\n' > all; bloomtool build ads all "
      "--group-by-file -i --p 1e-9");
  CHECK(dir.ok("bloomtool query --subdomains x.A.b.example b.example. xb.example example.org . ''") ==
        "x.A.b.example\tmaybe\tads,all\nb.example.\tmaybe\tads,all\nxb.example\tmaybe\tall\nexample."
        "org\tno\t\n.\tno\t\n\tno\t\n");
  dir.write("asked", "a.b.example\nab.example\nb.example.org\n");
  CHECK(dir.ok("bloomtool match asked --subdomains --in ads") == "a.b.example\n");
  CHECK(dir.ok("bloomtool match asked --subdomains -v") == "b.example.org\n");
  CHECK(dir.run("bloomtool match asked --in ads").status == 1);
  CHECK_HAS(dir.fails("seq 3 | bloomtool build - --key-type int64; bloomtool query 1 --subdomains"),
            "not domain names");
}

TEST_CASE("a filter with the later rules opens whole") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/v2-rules.* .)");
  const Json rules = dir.json("bloomtool info v2-rules.bloom")["rules"];
  CHECK(rules["normalize"] == "nfkc");
  CHECK(rules["key_columns"][1]["name"] == "last");
  CHECK(rules["group_by_file"] == true);
  CHECK(dir.ok("bloomtool match -f v2-rules.bloom v2-rules.csv --count") == "3\n");
  CHECK(dir.held({"Zo\u00eb\tfin", "Zoe\tfin"}, "-f v2-rules.bloom") == Keys{"Zo\u00eb\tfin"});
  CHECK(dir.json("bloomtool fpr-report -f v2-rules.bloom --strangers 0")["input_changed"] == false);
}

TEST_CASE("the parts of a key are found by their exact names") {
  const Workdir dir;
  dir.write("latin", "a,b\n\xc3\xa9x,y\n\xe9,z\n");
  dir.build("latin --encoding latin-1 --key a,b --p 1e-9");
  CHECK(
      dir.ok(
          "{ echo a,b; seq -f %g,y 20000; tail -n 2 latin; } | bloomtool match --count --encoding latin-1") ==
      "2\n");
  dir.ok(R"(printf 'userid,user_id\n1,2\n' | bloomtool build - --key user_id --p 1e-9)");
  CHECK(dir.ok(R"(printf 'user_id,userid\n2,1\n' | bloomtool match --count)") == "1\n");
}

TEST_CASE("blanks that NFKC makes are trimmed too") {
  const Workdir dir;
  dir.write("keys", "ann\u00a0\n\u3000\n");
  dir.build("keys --normalize nfkc --p 1e-9");
  const Keys spellings{"ann", "ann ", "ann\u00a0", "\u3000"};
  CHECK(dir.held(spellings) == spellings);
}

TEST_CASE("the groups that are shown lie under their heading in rows of any length") {
  const Workdir dir;
  dir.write("t", "id,a,b\nx,1\ny,1,2,\nz,1,\"2,\",3\n");
  dir.build("t --key id --ragged");
  const std::string wide = "x," + std::string(99'999, 'w');
  dir.write("wide", concat("id,a,b\n", wide, "\n"));
  CHECK(dir.ok("bloomtool match wide --show-groups") == concat("id,a,b,groups\n", wide, ",,all\n"));
  CHECK(dir.ok("bloomtool match t --show-groups") ==
        "id,a,b,groups\nx,1,,all\ny,1,2,all\nz,1,\"2,\",all,3\n");
}
