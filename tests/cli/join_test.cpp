#include <algorithm>
#include <random>

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

using Rows = std::vector<std::pair<std::string, std::string>>;

Rows random_rows(std::mt19937& random, std::size_t count, std::size_t keys, const std::string& prefix) {
  Rows rows;
  while (rows.size() < count) {
    const std::size_t key = random() % 9 == 0 && count < 1000 ? 1 : random() % keys;
    rows.emplace_back(key == 0 ? "" : "k" + std::to_string(key), prefix + std::to_string(rows.size()));
  }
  return rows;
}

std::vector<std::string> naive_join(const Rows& left, const Rows& right, const std::string& how) {
  const std::multimap<std::string, std::string> index(right.begin(), right.end());
  const bool pairs = how == "inner" || how == "left";
  std::vector<std::string> lines{pairs ? "id\tl\tr" : "l\tid"};
  for (const auto& [key, value] : left) {
    const bool matches = !key.empty() && index.contains(key);
    const std::string start = std::string(key).append("\t").append(value).append("\t");
    for (auto [row, end] = index.equal_range(key); pairs && matches && row != end; ++row)
      lines.push_back(start + row->second);
    if (how == "left" && !matches) lines.push_back(start);
    if (how == (matches ? "semi" : "anti")) lines.push_back(std::string(value).append("\t").append(key));
  }
  return lines;
}

}  // namespace

TEST_CASE("threads: join equals a naive join with and without spilling") {
  const Workdir dir;
  for (unsigned seed = 0; seed < 6; ++seed) {
    std::mt19937 random(seed);
    const std::size_t scale = seed == 0 ? 45'000 : 1 + random() % 300;
    const Rows left = random_rows(random, scale + random() % 50, scale + 2, "left");
    const Rows right = random_rows(random, scale, scale + 2, "right");
    std::string left_text = "l\tid\n";
    std::string right_text = "id,r\n";
    for (const auto& [key, value] : left) left_text.append(value).append("\t").append(key) += '\n';
    for (const auto& [key, value] : right) right_text.append(key).append(",").append(value) += '\n';
    dir.write("left", left_text);
    dir.write("right", right_text);
    for (const std::string how : {"inner", "left", "semi", "anti"}) {
      CAPTURE(seed, how);
      std::vector<std::string> want = naive_join(left, right, how);
      const std::string command = "bloomtool join left right --on id --threads 3 --how " + how;
      CHECK((lines_of(dir.run(command).out) == want));
      const Outcome spilled = dir.run(command + " --max-memory 0");
      CHECK_HAS(spilled.err, "through the disk");
      std::vector<std::string> got = lines_of(spilled.out);
      std::sort(got.begin() + 1, got.end());
      std::sort(want.begin() + 1, want.end());
      CHECK((got == want));
    }
  }
}

TEST_CASE("join writes LEFT's dialect and the selected columns") {
  const Workdir dir;
  dir.write("l.csv", "name,tconst\r\n\"a,b\",tt1\r\nc,tt2\r\n");
  dir.write("r.tsv", "tconst\tname\tnote\ntt1\tx\t\"Go\" home, now\n");
  CHECK(dir.ok("bloomtool join l.csv r.tsv") ==
        "tconst,name,name,note\r\ntt1,\"a,b\",x,\"\"\"Go\"\" home, now\"\r\n");
  CHECK(dir.ok("bloomtool join l.csv r.tsv --how left --select right.name,tconst") ==
        "name,tconst\r\nx,tt1\r\n,tt2\r\n");
  CHECK_HAS(dir.fails("bloomtool join l.csv r.tsv --select name"), "left.name or right.name");
  CHECK_HAS(dir.fails("bloomtool join l.csv r.tsv --select nope"), "4 'note'");
  CHECK_HAS(dir.fails("bloomtool join l.csv r.tsv --on note"), "l.csv");
  CHECK(dir.run("bloomtool join l.csv r.tsv --left-on name --right-on 2").status == 1);
}

TEST_CASE("join handles blank-separated pairs and repeated keys") {
  const Workdir dir;
  dir.write("a", "x 1\ny  2\nz 3\n");
  dir.write("b", "y p\ny q\nx r\n");
  CHECK(dir.ok("bloomtool join -d space a b") == "x 1 r\ny 2 p\ny 2 q\n");
  for (const std::string memory : {"", " --max-memory 0"}) {
    CHECK_HAS(dir.fails("bloomtool join -d space a b --unique" + memory), "b repeats the key 'y'");
    CHECK_HAS(dir.fails("bloomtool join -d space b a --unique" + memory), "b repeats the key 'y'");
    CHECK(lines_of(dir.ok("bloomtool join -d space a a --unique" + memory)).size() == 3);
  }
}

TEST_CASE("the generated tables match and the pipeline gives the ratings' filter") {
  const Workdir dir;
  dir.ok(
      "bloomtool generate --rows 20000 -o ratings.gz; bloomtool generate --rows 20000 --table basics -o "
      "basics; bloomtool build ratings.gz -o want");
  const Outcome piped = dir.run(
      "bloomtool join basics ratings.gz --select tconst,originalTitle,averageRating | bloomtool build -");
  CHECK_HAS(piped.err, "of LEFT's 160,000");
  CHECK(dir.digests("filters.bloom") == dir.digests("want"));
  CHECK_HAS(dir.run("bloomtool join ratings.gz basics").err, "RIGHT's 160,000 rows");
  for (const char* feature : {"\\N", "é", "\t\""}) CHECK_HAS(dir.read("basics"), feature);
  CHECK(dir.ok("gzip -dc ratings.gz | tail -n +2 | cut -f1 | cut -c3- > ids; sort -cnu ids; awk '{print "
               "length}' ids | uniq") == "7\n8\n");
  CHECK(dir.ok("bloomtool generate --rows 9 --seed 1") != dir.ok("bloomtool generate --rows 9"));
}

TEST_CASE("join prints clean values from lines that end in CR CR LF") {
  const Workdir dir;
  dir.write("l", "id,a\r\r\nk,x\r\r\nq,\"y\r\"\r\r\n");
  dir.write("r", "b\tid\tc\r\r\nu\tk\tv\r\r\nw\tq\tz\r\r\n");
  CHECK(dir.ok("bloomtool join l r --on id") == "id,a,b,c\r\nk,x,u,v\r\nq,\"y\r\",w,z\r\n");
}

TEST_CASE("join says what it assumed") {
  const Workdir dir;
  dir.write("l", "Name,City\nAnn,Oslo\nBo,Rome\n");
  dir.write("r", "Name,Pet\nAnn,cat\n");
  const Outcome outcome = dir.run("bloomtool join l r --how anti");
  CHECK(outcome.out == "Bo,Rome\n");
  CHECK_HAS(outcome.err, "l: comma-separated, no header; key column 1\n");
  CHECK_HAS(outcome.err, "r: comma-separated, no header; key column 1\n");
  CHECK(dir.ok("bloomtool join l r --how anti --header") == "Name,City\nBo,Rome\n");
}

TEST_CASE("threads: rows of any length come back from the disk, in runs of several batches") {
  const Workdir dir;
  std::string table;
  for (std::size_t row = 0; row < 9000; ++row) {
    const std::size_t length = row % 4000 == 1 ? 300'000 : row % 600;
    table +=
        concat(std::to_string(row), std::string(row % 7 * 50, 'k'), "\t", std::string(length, 'v'), ".\n");
  }
  dir.write("t", table);
  dir.ok("cat t t t > thrice");
  const std::string command = "bloomtool join t thrice --no-header --threads 3";
  dir.ok(command + " | sort > want");
  CHECK(dir.ok("wc -l < want") == "27000\n");
  for (const std::string memory : {"0", "12MiB"})
    CHECK_HAS(dir.warns(concat(command, " --max-memory ", memory, " | sort | cmp - want")),
              "through the disk");
}

TEST_CASE("memory: semi and anti read LEFT once, however often RIGHT repeats a key") {
  const Workdir dir;
  dir.ok(
      "{ echo k; seq 99; awk 'BEGIN { while (n++ < 1000000) print \"hot\" }'; } > right; echo cold | cat "
      "right - > left");
  for (const auto& [how, rows] : Counts{{"semi", 1'000'099}, {"anti", 1}}) {
    CAPTURE(how);
    // The shell's count of the bytes that it has read includes those of its children.
    const std::string read =
        dir.ok(concat("bloomtool join left right --header --max-memory 1MiB --json -o out --how ", how,
                      " > report; sed -n 's/^rchar: //p' /proc/$$/io; true"));
    CHECK(Json::parse(dir.read("report"))["rows"] == rows);
    CHECK(std::stoull(read) < 60'000'000);
  }
}

TEST_CASE("join stops where the first columns are not the ones that share a name") {
  const Workdir dir;
  dir.write("orders", "order_id,customer_id\n1,2\n");
  dir.write("customers", "customer_id,name\n1,Ann\n2,Bo\n");
  for (const std::string tables : {"orders customers", "customers orders"})
    CHECK_HAS(dir.fails("bloomtool join " + tables), "name the key with --on customer_id");
  CHECK(dir.ok("bloomtool join orders customers --on customer_id") == "customer_id,order_id,name\n2,1,Bo\n");
  CHECK(dir.ok("bloomtool join orders customers --on 1") == "order_id,customer_id,name\n1,2,Ann\n");
}

TEST_CASE("join takes a list's lines whole") {
  const Workdir dir;
  dir.write("l", "New York\nNew Delhi\n");
  dir.write("r", "New York\n");
  CHECK(dir.ok("bloomtool join l r --how anti") == "New Delhi\n");
}

TEST_CASE("join quotes what a TSV needs, and stops at a value that it cannot hold") {
  const Workdir dir;
  dir.write("l", "id\tl\n1\tx\n2\tx\n");
  dir.write("r", "id,v\n1,\"\"\"open\"\n2,\"a\tb\"\n");
  CHECK(dir.ok("bloomtool join l r") == "id\tl\tv\n1\tx\t\"\"\"open\"\n2\tx\t\"a\tb\"\n");
  dir.write("broken", "id,v\n1,\"a\nb\"\n");
  CHECK_HAS(dir.fails("bloomtool join l broken"), "give --quotes csv");
  CHECK(dir.ok("bloomtool join l broken --quotes csv") == "id\tl\tv\n1\tx\t\"a\nb\"\n");
}

TEST_CASE("join: the header of one column, which only the other table proves, is not a row too") {
  const Workdir dir;
  dir.write("ids", "id\n1\n2\n");
  dir.write("table", "id\tv\n1\ta\n3\tb\n");
  CHECK(dir.ok("bloomtool join ids table --how semi") == "id\n1\n");
  CHECK(dir.ok("gzip < ids | bloomtool join - table --how left") == "id\tv\n1\ta\n2\t\n");
}
