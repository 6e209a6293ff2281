#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

struct Vector {
  std::string name;
  std::string suffix;
  std::string reading;
  std::string building;
};

std::vector<Vector> all_vectors() {
  const std::string seeds = " --hash-seeds -503806681,1492063390,-870885939,-822212371,0,1,-1";
  std::vector<Vector> vectors{
      {"strings/hadoop_json", ".json", "--match-case", "--format hadoop-json" + seeds},
      {"strings/pyspark_json", ".json", "--match-case", "--format pyspark-json"},
      {"strings/hadoop_writable", ".bin", "", "--format hadoop"},
      {"strings/dcso", ".bloom", "", "--format dcso"}};
  for (const std::string folder : {"strings/", "longs/"}) {
    const std::string type = folder == "longs/" ? "--key-type int64" : "";
    vectors.insert(vectors.end(), {{folder + "spark_v1", ".bin", type, "--format spark-v1"},
                                   {folder + "spark_v2", ".bin", type, "--format spark"},
                                   {folder + "spark_v2_seed42", ".bin", type, "--format spark --seed 42"},
                                   {folder + "guava", ".bin", type, "--format guava"},
                                   {folder + "parquet_sbbf", ".bin", type + " --format parquet", ""}});
  }
  return vectors;
}

}  // namespace

TEST_CASE("vectors: each gives exactly the listed answers and is rebuilt byte for byte") {
  for (const Vector& vector : all_vectors()) {
    CAPTURE(vector.name);
    const Workdir dir;
    const std::string base = "\"$VECTORS\"/" + vector.name;
    dir.ok("cp " + base + vector.suffix + " filter");
    dir.ok("cp " + base + ".maybe.txt want");
    dir.ok("cp \"$(dirname " + base + ")\"/{keys,probes}.txt .");
    const std::string match = "bloomtool match -f filter --lines " + vector.reading;
    CHECK(dir.ok(match + " keys.txt") == dir.read("keys.txt"));
    CHECK(dir.ok(match + " probes.txt") == dir.read("want"));
    const std::string build = "bloomtool build " + vector.reading + " " + vector.building;
    dir.ok(vector.suffix == ".json"
               ? R"(sed 's/$/\t7/' keys.txt | )" + build + " - --group 2 -o folder; mv folder/* built"
               : build + " keys.txt --lines -o built");
    std::string expected = dir.read("filter");
    // DCSO counts the insertions that set a new bit, where we count them all.
    if (vector.suffix == ".bloom") expected.replace(40, 2, "\xe8\x03");
    CHECK((dir.read("built") == expected));
  }
}

TEST_CASE("a Parquet bitset must have the size that its Thrift header gives") {
  const Workdir dir;
  dir.ok(R"(seq 999 | bloomtool build - --format parquet --bits 33554432 -o bare.sbbf
            (printf '\x15\x80\x80\x80\x04'; tail -c 13 "$VECTORS"/strings/parquet_sbbf.header.bin; cat bare.sbbf) > headed)");
  CHECK(dir.ok("cat headed | bloomtool match -f - <(seq 999) --count") == "999\n");
  // At a whole number of blocks it could pass for a bare bitset, and would lose keys.
  for (const std::string size : {"1M", "5M"}) {
    dir.ok("cp headed other.sbbf; truncate -s " + size + " other.sbbf");
    CHECK_HAS(dir.fails("bloomtool info -f other.sbbf"), "cut short or padded");
  }
}

TEST_CASE("vectors: a shortened vector and a Thrift header and a gzipped DCSO file are read") {
  const Workdir dir;
  dir.ok(
      R"(cp "$VECTORS"/strings/* .; cat parquet_sbbf.header.bin parquet_sbbf.bin > headed; gzip < dcso.bloom > packed)");
  CHECK(dir.ok("bloomtool match -f hadoop_json_sparse.json keys.txt --lines") == "tt0000001\n");
  CHECK(dir.ok("bloomtool match -f headed probes.txt --lines") == dir.read("parquet_sbbf.maybe.txt"));
  CHECK(dir.ok("bloomtool match -f packed probes.txt --lines") == dir.read("dcso.maybe.txt"));
  CHECK(dir.ok("bloomtool match -f parquet_sbbf.bin probes.txt --lines") ==
        dir.read("parquet_sbbf.maybe.txt"));
  dir.ok(
      R"(head -1 keys.txt | sed 's/$/\t7/' | bloomtool build - --format hadoop-json --capacity 1000 -o sparse \
            --hash-seeds -503806681,1492063390,-870885939,-822212371,0,1,-1; cmp sparse/* hadoop_json_sparse.json)");
}

TEST_CASE("vectors: RedisBloom's dumps give the listed answers and the one of a single layer is rebuilt") {
  const Workdir dir;
  dir.ok(R"(cp "$VECTORS"/strings/{redisbloom_*,keys.txt,probes.txt} .)");
  for (const auto& [filter, name] :
       std::map<std::string, std::string>{{"redisbloom_single.resp", "single"},
                                          {"redisbloom_grown.resp", "grown"},
                                          {"\"$GOLDEN\"/redisbloom.bloom", "grown"}}) {
    CHECK(dir.ok("bloomtool match --lines keys.txt -f " + filter) == dir.read("keys.txt"));
    CHECK(dir.ok("bloomtool match --lines probes.txt -f " + filter) ==
          dir.read("redisbloom_" + name + ".maybe.txt"));
  }
  dir.ok("bloomtool build keys.txt --lines --format redisbloom -o single.resp");
  CHECK((dir.read("single.resp") == dir.read("redisbloom_single.resp")));
}

TEST_CASE("a RedisBloom dump that lacks a chunk or has two keys is refused") {
  const Workdir dir;
  dir.ok(R"(cp "$VECTORS"/strings/redisbloom_* .; cat redisbloom_*.resp > both)");
  const std::string whole = dir.read("redisbloom_grown.resp");
  dir.write("cut", whole.substr(0, whole.rfind("*4\r\n")));
  CHECK_HAS(dir.fails("bloomtool query -f cut a"), "cannot use cut as a");
  CHECK_HAS(dir.fails("bloomtool query -f both a"), "more than one key");
}

TEST_CASE("a file with a server's log opens with its changes") {
  const Workdir dir;
  CHECK(dir.held({"built", "added", "deleted"}, "-f \"$GOLDEN\"/logged.bloom") == Keys{"built", "added"});
}

TEST_CASE("threads: every format makes a folder that the commands open") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 220000 -o r");
  for (const std::string format : {"hadoop-json", "pyspark-json", "hadoop", "spark", "spark-v1", "guava",
                                   "parquet", "dcso", "redisbloom"}) {
    CAPTURE(format);
    dir.ok("bloomtool build r -o folder --threads 3 --format " + format);
    CHECK(dir.json("bloomtool info -f folder")["format"] == format);
    const Json report = dir.json("bloomtool fpr-report r --sample 0.1 --strangers 1000 -f folder");
    CHECK(sum_of(report, "keys") == 220000);
    CHECK(report["groups"][9]["name"] == "10");
    dir.ok("bloomtool merge -o twice folder folder");
    CHECK(dir.digests("twice") == dir.digests("folder"));
    CHECK(dir.ok("bloomtool match r --count -f twice") == "220000\n");
  }
}

TEST_CASE("a folder with other files is not replaced") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 100 -o r; mkdir out; echo mine > out/bf-notes.bin");
  CHECK_HAS(dir.fails("bloomtool build r --format guava -o out"), "holds other files");
  CHECK(dir.read("out/bf-notes.bin") == "mine\n");
  CHECK_HAS(dir.fails("ulimit -f 1; bloomtool build r --format guava --capacity 9999 -o new"),
            "cannot write");
  CHECK(dir.files() == std::vector<std::string>{"out", "r"});
}

TEST_CASE("the JSON formats lower-case and may have other seeds in each file") {
  const Workdir dir;
  dir.ok(R"(printf 'ÉTÉ\t1\n' | bloomtool build - --group 2 --format hadoop-json --p 1e-6 --capacity 99 -o a
            printf 'b\t2\n' | bloomtool build - --group 2 --format hadoop-json --hash-seeds 9,8,1 --capacity 99 -o b; cp b/* a; touch a/_SUCCESS)");
  CHECK(dir.ok("bloomtool query -f a Été B") == "Été\tmaybe\t1\nB\tmaybe\t2\n");
  CHECK(dir.run("bloomtool query -f a Été --match-case").status == 1);
}

TEST_CASE("what a format cannot hold is refused or said") {
  const Workdir dir;
  dir.write("t", " A\tred\n");
  for (const std::string format : {"hadoop", "hadoop-json", "spark-v1"})
    CHECK_HAS(dir.fails("bloomtool build t --capacity 3e8 --format " + format), "can address at most");
  CHECK_HAS(dir.fails("bloomtool build t --group 2 --format pyspark-json"), "integer");
  CHECK_HAS(dir.fails("bloomtool build t --format guava --layout fuse"), "fixes the layout");
  CHECK_HAS(dir.fails("bloomtool build t --format guava --key-type int64"), "line 1");
  const std::string notes = dir.run("bloomtool build t --format guava --ignore-case --trim").err;
  CHECK_HAS(notes, "case of keys was folded");
  CHECK_HAS(notes, "keys were trimmed");
  CHECK_HAS(dir.run("seq 99999 | bloomtool build - --format hadoop --p 0.1").err, "above p");
}

TEST_CASE("malformed files of other formats give clear errors") {
  const Workdir dir;
  for (const std::string file : {"guava.bin", "spark_v1.bin", "spark_v2.bin", "hadoop_writable.bin",
                                 "dcso.bloom", "pyspark_json.json", "redisbloom_grown.resp"}) {
    CHECK_HAS(dir.fails("head -c -3 \"$VECTORS\"/strings/" + file + " > cut; bloomtool info -f cut"),
              "cannot use cut as a");
  }
  dir.write("absurd", std::string("\1\7\x7f\xff\xff\xff", 6));
  CHECK_HAS(dir.fails("bloomtool query -f absurd x"), "cut short");
  dir.write("zero",
            R"({"rating":1,"hash_function":"mmh2","filter_lenght":0,"hash_seeds":[1],"bitvector":""})");
  CHECK_HAS(dir.fails("bloomtool query -f zero x"), "0 bits");
}

TEST_CASE("a Parquet bitset opens without --format and other bytes of its size do not") {
  const Workdir dir;
  for (const std::uint64_t keys : {1U, 3U, 20U, 100U, 1000U, 50'000U}) {
    for (const std::string size : {"--p 0.3", "--p 0.01", "--p 1e-6", "--filter-size 3000"}) {
      if (keys > 1000 && size.starts_with("--filter")) continue;
      CAPTURE(keys, size);
      dir.write("keys", numbered("k", 1, keys));
      dir.ok("bloomtool build keys --format parquet " + size);
      CHECK(dir.ok("bloomtool match keys --count") == std::to_string(keys) + "\n");
    }
  }
  CHECK_HAS(dir.warns("bloomtool build /dev/null --format parquet --force"), ".sbbf");
  CHECK(dir.json("cp filters.bloom zeros.sbbf; bloomtool info zeros.sbbf")["format"] == "parquet");
  for (const std::string bytes : {"cat /dev/zero", "seq 9999", "seq 9999 | iconv -t utf-16le",
                                  "seq 99999 | gzip | tail -c +99", "cat \"$BUILD\"/bloomtool"}) {
    dir.ok("head -c 4096 <(" + bytes + ") > other");
    CHECK_HAS(dir.fails("bloomtool query -f other k1"), "give --format parquet");
  }
  for (const std::string format : {"guava", "spark", "hadoop", "dcso"}) {
    dir.ok("bloomtool build keys --force --format " + format + "\nhead -c 4096 filters.bloom > cut");
    CHECK_HAS(dir.fails("bloomtool query -f cut k1"), "as a " + format + " filter");
  }
}

TEST_CASE("a Parquet size that Arrow cannot load is pointed out") {
  const Workdir dir;
  dir.write("keys", "a\n");
  CHECK_HAS(dir.warns("bloomtool build keys --format parquet --filter-size 3000"),
            "2,976 bytes is not a power of two");
  CHECK_LACKS(dir.warns("bloomtool build keys --format parquet --bits 32768"), "power of two");
  CHECK(dir.read("filters.bloom").size() == 4096);
}

TEST_CASE("info says which of Guava's funnels are read") {
  const std::string info = Workdir().ok(R"(bloomtool info "$VECTORS"/strings/guava.bin)");
  for (const char* funnel : {"stringFunnel", "longFunnel", "integerFunnel", "unencodedCharsFunnel"})
    CHECK_HAS(info, funnel);
}

// The answers are those of Python 3.11's lower() and Java 17's toLowerCase().
TEST_CASE("the JSON formats lower a final sigma as their writers do") {
  const Workdir dir;
  dir.write("upper", "ΟΔΟΣ\nΣ\nΣΑΣ ΣΑΣ.\nΑΣ'Α\nΑΣ-Α\nΑ1Σ\nΑΣ:Α\n");
  dir.write("pyspark-json", "οδος\nσ\nσας σας.\nασ'α\nας-α\nα1σ\nασ:α\n");
  dir.write("hadoop-json", "οδος\nσ\nσας σας.\nασ'α\nασ-α\nα1ς\nας:α\n");
  for (const std::string format : {"pyspark-json", "hadoop-json"}) {
    const std::string build = "bloomtool build --p 1e-9 --format " + format;
    dir.ok(build + " upper -o ours");
    dir.ok(concat(build, " --match-case -o theirs ", format));
    CHECK(dir.read("ours") == dir.read("theirs"));
    CHECK(dir.ok("bloomtool match -f theirs upper") == dir.read("upper"));
  }
}
