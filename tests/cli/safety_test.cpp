#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("version 1 files open whole and the same input still gives their bytes") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/ratings.tsv .; seq 120000 > numbers)");
  for (const std::string& line : lines_of(dir.ok(R"(cat "$GOLDEN"/recipes)"))) {
    CAPTURE(line);
    const std::string golden = "\"$GOLDEN\"/" + line.substr(0, line.find(' '));
    CHECK(dir.json("bloomtool info -f " + golden)["version"] == 1);
    CHECK_HAS(dir.ok("bloomtool fpr-report --strangers 1000 -f " + golden), "No false negatives");
    dir.ok("bloomtool build -o " + line);
    CHECK(dir.digests(line.substr(0, line.find(' '))) == dir.digests(golden));
  }
}

TEST_CASE("damage is found by info and by any lookup that would read it") {
  const Workdir dir;
  dir.ok("seq 400000 > keys");
  const std::string layout = GENERATE("classic", "blocked", "fuse", "map", "scalable", "classic --hash prng");
  CAPTURE(layout);
  dir.ok("bloomtool build keys -o good --layout " + layout);
  std::string bytes = dir.read("good");
  dir.write("cut", bytes.substr(0, bytes.size() - 1));
  CHECK_HAS(dir.fails("bloomtool query -f cut 1"), "cut short");
  std::fill_n(bytes.begin() + 200'000, 50'000, '\0');
  dir.write("bad", bytes);
  for (const char* command : {"info", "test", "match keys", "query < keys"})
    CHECK_HAS(dir.fails(std::string("bloomtool ") + command + " -f bad"), "damaged");
  const std::string statuses =
      dir.ok("for key in $(seq 40); do bloomtool query -q -f bad $key; echo -n $?; done");
  CHECK(statuses.find('1') == std::string::npos);
  CHECK_HAS(statuses, "2");
}

TEST_CASE("memory: one lookup in a 240 MB filter reads little of it") {
  const Workdir dir;
  dir.ok("echo key | bloomtool build - --filter-size 240MB");
  const Outcome outcome = dir.run("bloomtool query key");
  CHECK(outcome.status == 0);
  CHECK(outcome.peak_bytes < 30 << 20);
}

TEST_CASE("a signal while writing leaves the old filter") {
  const Workdir dir;
  dir.ok("echo old | bloomtool build -");
  const std::string before = dir.read("filters.bloom");
  for (const std::string signal : {"INT", "TERM", "HUP", "KILL"}) {
    CAPTURE(signal);
    const Outcome outcome = dir.run(R"(set -m; bloomtool build - --filter-size 300MB <<< new & pid=$!
      until [[ -s $(echo .bloomtool-*) ]] || ! kill -0 $pid; do :; done; kill -)" +
                                    signal + " $pid; wait $pid");
    CHECK(outcome.status > 128);
    CHECK(dir.read("filters.bloom") == before);
    CHECK(dir.files().size() == (signal == "KILL" ? 2 : 1));
  }
}

TEST_CASE("a failed write exits 2 and leaves the old filter and no temporary file") {
  const Workdir dir;
  dir.ok("seq 200000 > keys; echo 1 | bloomtool build -");
  const std::string before = dir.read("filters.bloom");
  CHECK_HAS(dir.fails("ulimit -f 100; bloomtool build keys"), "cannot write filters.bloom");
  CHECK_HAS(dir.fails("ulimit -f 500; bloomtool build keys --max-memory 0 --temp-dir ."), "--temp-dir");
  CHECK(dir.read("filters.bloom") == before);
  CHECK(dir.files() == std::vector<std::string>{"filters.bloom", "keys"});
  for (const char* command : {"query 1", "query < keys", "info", "match keys", "generate", "--help",
                              "build keys -o -", "size -n 5", "count keys --json"}) {
    CHECK_HAS(dir.fails(std::string("bloomtool ") + command + " > /dev/full"), "No space left");
  }
  CHECK_HAS(dir.fails("bloomtool info >&-"), "cannot write standard output");
}

TEST_CASE("a closed pipe ends the program quietly") {
  const Workdir dir;
  const Outcome outcome = dir.run("bloomtool generate | head -1");
  CHECK(outcome.status == 0);
  CHECK(outcome.err.empty());
}

TEST_CASE("outputs respect links and permissions and pipes and inputs") {
  const Workdir dir;
  dir.write("keys", "a\n");
  CHECK(dir.ok("touch real; chmod 640 real; ln -s real link; bloomtool build -q keys -o link; stat -c %a "
               "real; readlink link") == "640\nreal\n");
  dir.ok("mkfifo pipe; cat pipe > copy & bloomtool build keys -o pipe; wait; test -p pipe && cmp copy real");
  for (const char* command : {"build keys -o ./keys", "build - -o keys < keys", "match keys -f real >> keys",
                              "join keys keys -o keys"}) {
    CHECK_HAS(dir.fails(std::string("bloomtool ") + command), "also the input");
  }
  CHECK(dir.read("keys") == "a\n");
}
