// Compression, archives and folders. The files in vectors/packed hold key1 to key600, and were written by
// Hadoop's codecs, snappy-java, bgzip and pyarrow.

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// The names of files that each hold those keys, packed in another way.
Keys write_packed_keys(const Workdir& dir) {
  dir.write("keys", numbered("key", 1, 600));
  dir.ok(
      R"(cp "$VECTORS"/packed/* .; xz -k keys; xz -k --format=lzma keys; bzip2 -k keys; lz4 -q keys keys.lz4
            lz4 -q -l keys legacy; zip -q keys.zip keys; tar czf keys.tgz keys; tar cJf keys.txz keys; tar cf keys.tar keys)");
  return {"keys.xz",        "keys.lzma", "keys.bz2",    "keys.lz4",      "legacy",
          "keys.bgz",       "framed.sz", "java.snappy", "hadoop.snappy", "hadoop.lz4",
          "hadoop.deflate", "keys.zip",  "keys.tgz",    "keys.txz",      "keys.tar"};
}

// Hadoop's snappy and lz4 have no signature, and are known by their names' endings.
std::string input_for(const std::string& name) {
  return name == "hadoop.snappy" ? "input.snappy" : name == "hadoop.lz4" ? "input.lz4" : "input";
}

}  // namespace

TEST_CASE("every codec and archive gives the bits of the plain keys, by content and from a pipe") {
  const Workdir dir;
  const Keys names = write_packed_keys(dir);
  dir.build("keys -o plain");
  for (const std::string& name : names) {
    CAPTURE(name);
    if (const std::string input = input_for(name); input != "input") {
      dir.ok(concat("bloomtool build -o file ", name, "; cat ", name, " ", name, " > ", input));
      CHECK(dir.digests("file") == dir.digests("plain"));
      CHECK(dir.ok("bloomtool match -f plain " + input) == dir.read("keys") + dir.read("keys"));
      dir.fails("bloomtool build - < " + name);
      continue;
    }
    dir.ok(concat("cp ", name,
                  " input; bloomtool build input -o file; cat input | bloomtool build - --lines -o piped"));
    CHECK(dir.digests("file") == dir.digests("plain"));
    CHECK(dir.digests("piped") == dir.digests("plain"));
    if (name == "keys.zip")
      CHECK_HAS(dir.fails("cat input input | bloomtool match -f plain"), "joined to other data");
    else
      CHECK(dir.ok("cat input input | bloomtool match -f plain") == dir.read("keys") + dir.read("keys"));
  }
}

TEST_CASE("a stream or archive that is cut short or damaged is an error, and leaves no filter") {
  const Workdir dir;
  for (const std::string& name : write_packed_keys(dir)) {
    const std::string whole = dir.read(name);
    // A tar archive ends in padding.
    const std::size_t size = name == "keys.tar" ? 4700 : whole.size();
    for (const std::size_t kept : {size - 1, size / 2, size / 3 + 1}) {
      CAPTURE(name, kept);
      dir.write(input_for(name), whole.substr(0, kept));
      CHECK_HAS(dir.fails("bloomtool build " + input_for(name)), "cut short");
    }
  }
  for (const std::string name :
       {"keys.xz", "keys.bz2", "keys.lz4", "framed.sz", "hadoop.deflate", "keys.zip"}) {
    CAPTURE(name);
    std::string damaged = dir.read(name);
    damaged[damaged.size() * 2 / 3] ^= 0x10;
    dir.write("input", damaged);
    CHECK_THAT(dir.fails("bloomtool build input"),
               Catch::Contains("corrupt") || Catch::Contains("cut short"));
  }
  CHECK_HAS(dir.fails("head -c -28 keys.bgz | bloomtool build -"), "lacks its end marker");
  CHECK_HAS(dir.fails("head -c 4608 keys.tar | bloomtool build -"), "lacks its end marker");
  CHECK_HAS(dir.fails("ls filters.bloom"), "No such file");
}

TEST_CASE("a file that is too short for what its name says is cut short") {
  const Workdir dir;
  dir.ok("seq 9 > good; bzip2 < good > whole; head -c 8 whole > eight; head -c 3 whole > three.bz2");
  for (const std::string name : {"b.txt.gz", "c.parquet", "d.ZIP", "e.tar", "f.zst", "eight", "three.bz2"}) {
    CAPTURE(name);
    CHECK_HAS(dir.fails(concat("touch ", name, "; bloomtool build good ", name)), "cut short");
  }
  CHECK(dir.build("$(cp good plain.gz; echo plain.gz)") == Counts{{"all", 9}});
}

TEST_CASE("old and labelled tar archives are read, and a zip member whatever its mode bits say") {
  const Workdir dir;
  dir.write("keys", numbered("key", 1, 5000));
  dir.ok(
      "bloomtool build keys -o plain; tar cf v7 --format=v7 keys; tar cf labelled -V week1 keys; zip -q "
      "all.zip keys");
  std::string zip = dir.read("all.zip");
  Keys names{"v7", "labelled"};
  for (const int kind : {0, 1, 2, 4, 6, 12, 15}) {
    zip[zip.rfind("PK\1\2") + 41] = static_cast<char>(kind << 4);
    dir.write(names.emplace_back("mode" + std::to_string(kind)), zip);
  }
  for (const std::string& name : names) {
    CAPTURE(name);
    CHECK(dir.ok("bloomtool match -f plain " + name) == dir.read("keys"));
  }
}

TEST_CASE("a table whose log says which rows count is refused, in a folder and in an archive") {
  for (const auto& [log, kind] : std::map<std::string, std::string>{{"_delta_log/0.json", "Delta"},
                                                                    {"metadata/v1.metadata.json", "Iceberg"},
                                                                    {".hoodie/1.commit", "Hudi"}}) {
    const Workdir dir;
    dir.ok(concat("mkdir -p t/data $(dirname t/", log, "); seq 3 > t/data/a; touch t/", log,
                  "; tar cf t.tar t"));
    CHECK_HAS(dir.fails("bloomtool build t"), kind + " table");
    CHECK_HAS(dir.fails("bloomtool build t.tar"), kind + " table");
    CHECK(dir.build("t/data/a") == Counts{{"all", 3}});
  }
}

TEST_CASE("memory: a window that does not fit is not called corrupt") {
  const Workdir dir;
  CHECK_HAS(dir.fails("seq 9 | zstd -q --long=31 > long; ulimit -v 1000000; bloomtool build long"),
            "not enough memory for the window");
}

TEST_CASE("a compressed format that is not read is refused, and text that starts like one is not") {
  const Workdir dir;
  dir.ok(R"(cp "$VECTORS"/packed/* .; cp keys.br nameless; seq 20 | gzip | tail -c +11 > deflated)");
  CHECK_HAS(dir.fails("bloomtool build raw.snappy --lines"), "snappy, without any framing");
  CHECK_HAS(dir.fails("bloomtool build keys.br"), "brotli -dc");
  CHECK_HAS(dir.fails("bloomtool build nameless"), "compressed in a way that is not read");
  CHECK_HAS(dir.fails("bloomtool build deflated"), "compressed in a way that is not read");
  for (const std::string first : {"x^2", "hC", "HK", "BZh9", "PAR1", "PK", "]", "8O", "(S", "LZ4Block"}) {
    dir.write("text", concat(first, "\nother\n"));
    dir.build("text --p 1e-9");
    CHECK(dir.held({first, "other"}).size() == 2);
  }
}

TEST_CASE("threads: each member of an archive is an input, with its own header and format, and in order") {
  const Workdir dir;
  dir.ok(
      "mkdir -p in/sub in/__MACOSX; printf 'id,n\\na,1\\n' > in/1.csv; printf 'n\\tid\\n2\\tb' > in/2.tsv; : "
      "> in/3.empty\n"
      "echo '{\"id\": \"c\"}' | xz > in/sub/é.xz; printf '\\0\\5junk' > in/__MACOSX/._1.csv\n"
      "(cd in; zip -qr ../all.zip .; tar cf ../all.tar --sort=name .; tar czf ../nested.tgz -C .. all.zip)");
  for (const std::string name : {"all.zip", "all.tar", "nested.tgz"}) {
    CAPTURE(name);
    CHECK(dir.build(name + " --key id --p 1e-9 -t 3") == Counts{{"all", 3}});
    CHECK(dir.held({"a", "b", "c", "id"}) == Keys{"a", "b", "c"});
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  }
  CHECK(dir.ok("bloomtool match all.tar -t 3") == "id,n\na,1\nn\tid\n2\tb\n{\"id\": \"c\"}\n");
  CHECK(dir.build("all.zip --key id --group-by-file") ==
        Counts{{"all.zip/1.csv", 1}, {"all.zip/2.tsv", 1}, {"all.zip/3.empty", 0}, {"all.zip/sub/é.xz", 1}});

  dir.write("long", numbered("k", 1, 90'000));
  dir.ok("split -l 3000 long part-; tar czf parts.tgz part-*; bloomtool build parts.tgz -t 4");
  CHECK(dir.ok("bloomtool match parts.tgz -t 4") == dir.read("long"));
  dir.ok(
      "printf 'id\\nx\\n' > good; printf '{\"id\":1}\\n{\\n' | tee bad1 > bad2; tar cf bad.tar good bad1 "
      "bad2");
  CHECK_HAS(dir.fails("bloomtool build bad.tar --key id -t 4"), "bad.tar/bad1, line 2");
  CHECK_HAS(dir.fails("ln -s good link; tar c good link | bloomtool build -"),
            "standard input/link is a link");
  CHECK_HAS(dir.fails("touch '[Content_Types].xml'; zip -q -nw b.xlsx '[Content_Types].xml'\n"
                      "bloomtool build b.xlsx"),
            "save it as CSV");
  CHECK_HAS(dir.fails("zip -q -P secret locked.zip good; bloomtool build locked.zip"), "is encrypted");
}

TEST_CASE(
    "a folder means the data files below it, as Spark picks them, and its partitions may be the group") {
  const Workdir dir;
  dir.ok(
      "mkdir -p t/day=1 t/day=a%2Fb/_hour=2 t/day=__HIVE_DEFAULT_PARTITION__ t/_temporary empty\n"
      "printf 'a\\tx\\n' > t/day=1/part-0; printf 'b\\tx\\n' > t/day=a%2Fb/_hour=2/part-0\n"
      "printf 'c\\tx\\n' > t/day=__HIVE_DEFAULT_PARTITION__/part-0; touch t/_SUCCESS; echo junk > "
      "t/day=1/.part-0.crc\n"
      "echo d | tee t/_temporary/part-9 > t/day=1/part-1._COPYING_");
  CHECK_HAS(dir.fails("bloomtool build t"), "part-1._COPYING_ may hold data");
  dir.ok("rm t/day=1/part-1._COPYING_; bloomtool build t --p 1e-9");
  CHECK(dir.held({"a", "b", "c", "d", "junk"}) == Keys{"a", "b", "c"});
  CHECK(dir.build("t/ --group day") == Counts{{"1", 1}, {"a/b", 1}, {"(none)", 1}});
  CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
  CHECK(dir.build("t/day=1/part-0 --group day") == Counts{{"1", 1}});
  CHECK(dir.build("t t/day=1 --group-by-file") == Counts{{"t", 3}, {"t/day=1", 1}});
  CHECK(dir.ok("printf 'b\\ty\\n' > right; bloomtool join t right") == "b\tx\ty\n");
  CHECK_HAS(dir.fails("bloomtool build empty"), "holds no data file");
  CHECK_HAS(dir.fails("bloomtool match t -o t/day=1/part-0"), "the output is also the input");
  CHECK_HAS(dir.fails("ln -s .. t/day=1/up; bloomtool build t"), "a link to a folder above it");
}

TEST_CASE("a file is read whatever size it claims, and from where it stands") {
  const Workdir dir;
  CHECK(dir.build("/sys/devices/system/cpu/online --lines") == Counts{{"all", 1}});
  dir.ok("seq 9 | bloomtool build -; (echo title; cat filters.bloom) > after");
  CHECK(dir.ok("(read -r; bloomtool query -f - 7) < after") == "7\tmaybe\tall\n");
}

TEST_CASE("memory: endless junk is refused quickly") {
  const Workdir dir;
  dir.ok("seq 9 > keys; bloomtool build keys");
  for (const std::string command :
       {"tr '\\0' x < /dev/zero | bloomtool build - --skip-rows 1", "yes | bloomtool query -f - a",
        "(printf '\\x15'; yes) | bloomtool info -f -", "bloomtool info -f /dev/zero",
        "cat filters.bloom /dev/zero | bloomtool info -f -", "yes | bloomtool build keys --sizes-from -",
        "yes '{\"a\": 1}' | bloomtool build keys --sizes-from -"}) {
    const Outcome outcome = dir.run("set +o pipefail; " + command);
    CAPTURE(command, outcome.err);
    CHECK(outcome.status == 2);
    CHECK(outcome.peak_bytes < 200'000'000);
    CHECK_LACKS(outcome.err, "memory");
  }
}

TEST_CASE("other systems' filters may have hundreds of hashes, and DCSO's several gzip members") {
  const Workdir dir;
  dir.ok(R"(cp "$VECTORS"/strings/*_hashes.* .
            (head -c 5 dcso_266_hashes.bloom | gzip; tail -c +6 dcso_266_hashes.bloom | gzip) > members)");
  for (const std::string name : {"spark_581_hashes.bin", "dcso_266_hashes.bloom", "members"})
    CHECK(dir.held({"key1", "key10", "key11"}, "-f " + name) == Keys{"key1", "key10"});
  std::string beyond = dir.read("spark_581_hashes.bin");
  beyond[6] = 9;
  dir.write("beyond", beyond);
  CHECK_HAS(dir.fails("bloomtool info -f beyond"), "1 to 2048 are possible");
}

TEST_CASE("Hive's text, short UTF-16 and Latin-1 with a codec's ending are still text") {
  const Workdir dir;
  dir.ok(R"(seq -f $'x\1%g' 99 > hive; printf 'HK\1a\n' > tiny; printf 'Jo\xe3o\nMaria\n' > nomes.br
            printf 'name山田\n' | iconv -f utf-8 -t utf-16be > wide)");
  CHECK(dir.build(R"(hive tiny -d $'\1' --key 2 --no-header)") == Counts{{"all", 100}});
  CHECK(dir.build("nomes.br --encoding latin-1") == Counts{{"all", 2}});
  CHECK(dir.build("wide --encoding utf-16be") == Counts{{"all", 1}});
}

TEST_CASE(
    "what cat has joined to text or to a zip archive is not dropped, nor data that is named like a marker") {
  const Workdir dir;
  write_packed_keys(dir);
  dir.ok("touch -d '2020-02-02 20:20' keys; rm keys.zip; zip -qX keys.zip keys");
  for (const std::string name : {"keys.xz", "keys.bz2", "keys.lz4", "keys.zip"})
    CHECK_HAS(dir.fails(concat("seq 20000 | cat - ", name, " | bloomtool build -")), "line 20001");
  CHECK_HAS(dir.fails("cat keys.zip keys | bloomtool build -"), "joined to other data");
  dir.ok("zip -q -fz wide.zip keys; echo remark | zip -qz keys.zip; head -c 999 /dev/zero >> keys.zip");
  dir.write("none.zip", "PK\5\6" + std::string(18, '\0') + "\n");
  CHECK(dir.build("wide.zip none.zip") == dir.build("keys.zip"));
  CHECK_HAS(dir.fails("cat wide.zip wide.zip | bloomtool build -"), "joined to other data");
  dir.ok(
      "mkdir -p d/_metadata; for f in a _started_users _started_12 _metadata/c; do echo $f > d/$f; done; tar "
      "cf d.tar d");
  CHECK(dir.build("d.tar") == Counts{{"all", 3}});
  CHECK_HAS(dir.fails("bloomtool build d"), "d/_metadata may hold data");
}

TEST_CASE("threads: many members are decoded side by side, in order, and their damage is met") {
  const Workdir dir;
  dir.ok(
      "bloomtool generate --rows 200k -o rows; echo | bloomtool build - -o none; split -b 130000 rows part-");
  for (const std::string packer : {"gzip -1", "zstd -1", "bzip2 -1"}) {
    CAPTURE(packer);
    dir.ok("for part in part-*; do " + packer + " < $part; done > packed");
    dir.ok("bloomtool match -v packed -f none --key 1 --threads 4 | cmp - rows");
    CHECK(dir.ok("{ bloomtool build -q -; wc -c; } < packed") == "0\n");
    std::string bytes = dir.read("packed");
    bytes[bytes.size() / 3 * 2] ^= 4;
    dir.write("damaged", bytes);
    CHECK_HAS(dir.fails("bloomtool build damaged --threads 4"), "corrupt");
  }
  // The whole of a small bgzip file, many times over; then one more without its end marker.
  dir.ok(
      R"(cp "$VECTORS"/packed/keys.bgz one; cp one many; for _ in $(seq 9); do cat many many > more; mv more many; done)");
  CHECK(dir.build("many --threads 4") == Counts{{"all", 600 * 512}});
  CHECK_HAS(dir.fails("head -c -28 one >> many; bloomtool build many --threads 4"), "lacks its end marker");
}
