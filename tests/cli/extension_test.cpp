// The seams, by way of tests/extension: a layout and an input format that the product has never heard of.

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// Makes `bloomtool` the extended program of the same build, and `plain` the product.
void use_extended_program(const Workdir& dir) {
  dir.ok(R"sh(ln -s "$(readlink ../bin/bloomtool)" ../bin/plain
              extended=$(dirname "$(readlink ../bin/plain)")/tests/bloomtool-extended
              [ -x "$extended" ] || extended=$BUILD/tests/bloomtool-extended
              ln -sf "$extended" ../bin/bloomtool)sh");
}

std::string netstring(const std::string& value) {
  return concat(std::to_string(value.size()), ":", value, ",");
}

// The same records, as NAME.nets and NAME.tsv.
void write_records(const Workdir& dir, const std::string& name, int first, int last) {
  std::string nets = "\x89NETS";
  std::string table = "key\tgroup\n";
  for (int i = first; i <= last; ++i) {
    const std::string key = "Key " + std::to_string(i);
    const std::string group = i % 3 == 0 ? "thirds" : "others";
    nets += concat(netstring(key), netstring(group));
    table += concat(key, "\t", group, "\n");
  }
  dir.write(name + ".nets", nets);
  dir.write(name + ".tsv", table);
}

}  // namespace

TEST_CASE("threads: a layout of one file is built, saved, opened, asked and described") {
  const Workdir dir;
  use_extended_program(dir);
  write_records(dir, "a", 1, 30'000);
  const std::string build = "a.tsv --key key --group group --layout sorted";
  CHECK(dir.build(build + " --threads 3") == Counts{{"others", 20'000}, {"thirds", 10'000}});
  dir.ok("bloomtool build --threads 1 --max-memory 0 -o again " + build + "\ncmp again filters.bloom");

  const Json info = dir.json("bloomtool info");
  CHECK(info["layout"] == "sorted");
  CHECK(info["version"] == 2);
  CHECK(number(groups_in(info)[0]["expected_fpr"]) <= 0.01);
  CHECK(dir.ok("bloomtool query 'Key 3' 'Key 4'") == "Key 3\tmaybe\tthirds\nKey 4\tmaybe\tothers\n");
  CHECK(dir.ok("bloomtool match a.tsv") == dir.read("a.tsv"));
  CHECK_HAS(dir.ok("bloomtool fpr-report --check"), "No false negatives. p = 0.005 holds");
  CHECK(dir.json("bloomtool size -n 1000 --layout sorted")["layouts"][0]["bits"] == 64'000);
  CHECK_HAS(dir.ok("bloomtool build --help"), "sorted");

  CHECK_HAS(dir.fails("bloomtool build --bits 99 " + build), "does not go with --layout sorted");
  CHECK_HAS(dir.fails("bloomtool add a.tsv"), "cannot take more");
  CHECK_HAS(dir.fails("bloomtool merge filters.bloom again -o both"),
            "only classic, blocked, growing, removable and exact");
  CHECK_HAS(dir.fails("plain info"), "the layout 'sorted' is unknown");
}

TEST_CASE(
    "an input format of one file is read by every command, and gives the bits of the same table as text") {
  const Workdir dir;
  use_extended_program(dir);
  write_records(dir, "a", 1, 900);
  write_records(dir, "b", 901, 1200);
  dir.write("empty", "");
  for (const std::string layout : {"classic", "blocked", "fuse", "ribbon", "map", "scalable", "sorted"}) {
    CAPTURE(layout);
    const std::string options = " --key key --group group --ignore-case --p 1e-6 --layout " + layout;
    CHECK(dir.build("empty a.nets b.nets" + options) == Counts{{"others", 800}, {"thirds", 400}});
    dir.build("a.tsv b.tsv -o text.bloom" + options);
    CHECK(dir.digests("filters.bloom") == dir.digests("text.bloom"));
    CHECK(dir.ok("bloomtool query 'KEY 3' stranger") == "KEY 3\tmaybe\tthirds\nstranger\tno\t\n");
    CHECK(dir.json("bloomtool info")["inputs"] == Json{"empty", "a.nets", "b.nets"});
  }
  CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  CHECK(dir.json("cat a.nets | bloomtool count - --key key")["rows"] == 900);
  dir.ok("gzip -k a.nets; zstd -q b.nets");
  CHECK(dir.build("a.nets.gz b.nets.zst --key key --group group") ==
        Counts{{"others", 800}, {"thirds", 400}});
  CHECK(dir.json("gzip < empty > empty.gz; : | bloomtool count - empty.gz a.nets <(:) --key key")["rows"] ==
        900);
  CHECK(dir.json("bloomtool study fingerprint a.nets --key 1 --probes 10")["keys"] == 900);

  dir.build("a.nets --key key --group group --capacity 1000 --p 1e-9");
  CHECK(dir.ok("bloomtool match a.nets b.nets") == dir.read("a.tsv"));
  CHECK(dir.ok("bloomtool match -v a.nets b.nets") == dir.read("b.tsv"));
  dir.ok("bloomtool add <(cat b.nets)");
  CHECK(dir.ok("bloomtool match --count a.tsv b.tsv") == "1200\n");
}

TEST_CASE("an input format of one file follows the rules for keys and groups, or refuses them") {
  const Workdir dir;
  use_extended_program(dir);
  dir.write("r.nets", "\x89NETS1:1,3:6.4,1:2,5: 5.6 ,0:,1:6,1:3,0:,");
  dir.write("bad.nets", "\x89NETS1:x,1:6,1:4,3:six,1:5,3:6.5,");
  CHECK(dir.build("r.nets --key key --group group --round half-up --key-type int64 --capacity 99") ==
        Counts{{"6", 2}, {"(none)", 1}});
  CHECK_HAS(dir.fails("bloomtool add bad.nets"), "bad.nets, record 1: the key 'x'");
  dir.ok("bloomtool add bad.nets --skip-bad-rows");
  CHECK(dir.ok("bloomtool query 01 3 4 5") == "01\tmaybe\t6\n3\tmaybe\t(none)\n4\tno\t\n5\tmaybe\t7\n");
  CHECK(dir.ok("bloomtool match -v r.nets") == "key\tgroup\n\t6\n");
  CHECK_HAS(dir.fails("bloomtool build r.nets --key other"), "Its columns are: 1 'key', 2 'group'");
}

TEST_CASE("lines, asked for or stored, outrank a format's signature") {
  const Workdir dir;
  use_extended_program(dir);
  dir.write("list", "\x89NETS\nother\n");
  CHECK(dir.build("list --lines --key-type bytes") == Counts{{"all", 2}});
  CHECK(dir.ok("bloomtool match --count list") == "2\n");
  dir.ok(
      "bloomtool build --lines --key-type bytes --capacity 9 -o waiting - < /dev/null; bloomtool add -f "
      "waiting list");
  CHECK(dir.ok("bloomtool match --count -f waiting list") == "2\n");
  write_records(dir, "a", 1, 9);
  dir.build("a.nets --key key --key-type bytes");
  CHECK(dir.ok("(cat list; echo 'Key 1') | bloomtool query | wc -l") == "3\n");
}

TEST_CASE("each input is read in its own format, also in an archive and in a join") {
  const Workdir dir;
  use_extended_program(dir);
  write_records(dir, "a", 1, 9);
  CHECK(dir.json("bloomtool count a.nets a.tsv --key key")["rows"] == 18);
  CHECK(dir.json("tar c a.tsv a.nets | bloomtool count a.tsv - --key key")["rows"] == 27);
  CHECK(dir.ok("bloomtool join a.nets a.tsv --on key --how semi") == dir.read("a.tsv"));
  CHECK_HAS(dir.fails("head -c 20 a.nets | bloomtool build - --key key"),
            "a netstring is malformed; write the file again");
  CHECK(dir.files() == Keys{"a.nets", "a.tsv"});
}

TEST_CASE("every setting that a message can name is an option") {
  const Workdir dir;
  const std::string manual = dir.ok(R"(bloomtool man | sed 's/\\-/-/g; s/\\fR/ /g; s/,/ /g')");
  const Keys names = lines_of(dir.ok(
      R"(cd "$SOURCE"/src/base && sed -sn '/Not options/q; /^BLOOMTOOL_OPTION/p; /^inline constexpr Setting/p' )"
      R"(options.def error.h | cut -s -d'"' -f2 | tr _ -)"));
  REQUIRE(names.size() > 30);
  for (const std::string& name : names) {
    if (name == "key-parts" || name == "shared" || name == "keep-rules") continue;  // the library's alone
    CAPTURE(name);
    CHECK(manual.find(concat("--", name, " ")) != std::string::npos);
  }
}
