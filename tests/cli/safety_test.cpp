#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("damage is found by info and by any lookup that would read it") {
  const Workdir dir;
  dir.ok("seq 400000 > keys");
  const std::string layout = GENERATE("classic", "blocked", "fuse", "ribbon", "map", "scalable", "growing",
                                      "removable", "classic --hash prng");
  CAPTURE(layout);
  dir.ok("bloomtool build keys -o good --layout " + layout);
  CHECK(dir.ok("bloomtool match keys -f good --count") == "400000\n");
  std::string bytes = dir.read("good");
  dir.write("cut", bytes.substr(0, bytes.size() - 1));
  CHECK_HAS(dir.fails("bloomtool query -f cut 1"), "cut short");
  std::fill_n(bytes.begin() + 200'000, 50'000, '\0');
  dir.write("bad", bytes);
  for (const char* command : {"info", "test", "match keys", "match keys --count", "query < keys"})
    CHECK_HAS(dir.fails(std::string("bloomtool ") + command + " -f bad"), "damaged");
  const std::string statuses =
      dir.ok("for key in $(seq 40); do bloomtool query -q -f bad $key || echo -n $?; done");
  CHECK(statuses.find('1') == std::string::npos);
  CHECK_HAS(statuses, "2");
}

TEST_CASE("memory: one lookup in a 240 MB filter reads little of it") {
  const Workdir dir;
  for (const std::string options : {"", " --hash prng"}) {
    dir.ok("echo key | bloomtool build - --filter-size 240MB" + options);
    for (const std::string ask : {"bloomtool query key", "echo key | bloomtool query"}) {
      const Outcome outcome = dir.run(ask);
      CHECK(outcome.out == "key\tmaybe\tall\n");
      CHECK(outcome.peak_bytes < 30 << 20);
    }
  }
}

TEST_CASE("a signal while writing leaves the old filter") {
  const Workdir dir;
  dir.ok("echo old | bloomtool build - --p 1e-9");
  const std::string before = dir.read("filters.bloom");
  for (const std::string signal : {"INT", "TERM", "HUP", "KILL"}) {
    CAPTURE(signal);
    const Outcome outcome = dir.run(R"(set -m; bloomtool build - --filter-size 300MB <<< new & pid=$!
      until [[ -s $(echo .bloomtool-*) ]] || ! kill -0 $pid; do :; done; kill -)" +
                                    signal + " $pid; wait $pid");
    CHECK(outcome.status > 128);
    CHECK(dir.read("filters.bloom") == before);
    CHECK(dir.held({"old", "new"}) == Keys{"old"});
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
  CHECK(dir.held({"1"}) == Keys{"1"});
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
  dir.ok("mkfifo pipe; cat pipe > copy & bloomtool build keys -o pipe; wait $!; test -p pipe; cmp copy real");
  CHECK(dir.held({"a"}, "-f copy") == Keys{"a"});
  for (const char* command : {"build keys -o ./keys", "build - -o keys < keys", "match keys -f real >> keys",
                              "join keys keys -o keys"}) {
    CHECK_HAS(dir.fails(std::string("bloomtool ") + command), "also the input");
  }
  CHECK(dir.read("keys") == "a\n");
}

TEST_CASE("a filter that is overwritten in place gives right answers or an error") {
  const Workdir dir;
  const std::string overwrite =
      GENERATE("cp other filter", "cp small filter", ": > filter",
               "dd if=/dev/zero of=filter bs=1M count=9 conv=notrunc", "mv other filter");
  dir.ok(R"(seq 5000 > keys; bloomtool build keys --filter-size 8MiB -o good
            echo x | bloomtool build - --filter-size 8MiB -o alike; echo x | bloomtool build - -o small)");
  for (const std::string command : {"query", "match"}) {
    CAPTURE(overwrite, command);
    // The first answer shows that the filter is open.
    const Outcome outcome = dir.run(
        concat("cp good filter; cp alike other; rm -f ask answer; mkfifo ask answer\nbloomtool ", command,
               R"( -f filter < ask > answer & asked=$!
      exec 3> ask 4< answer; echo 1 >&3; read -r first <&4; echo "$first"
      )",
               overwrite, " 2> /dev/null\ntail -n +2 keys >&3 || true; exec 3>&-; cat <&4; wait $asked"));
    CHECK_LACKS(outcome.out, "\tno\t");
    if (command == "match" || overwrite.starts_with("mv")) {
      CHECK(outcome.status == 0);
      CHECK(lines_of(outcome.out).size() == 5000);
    } else {
      CHECK(outcome.status == 2);
      CHECK_HAS(outcome.err, "filter was overwritten or cut short while it was open");
    }
  }
}

TEST_CASE("a filter that goes to a descriptor is sound whatever else goes there") {
  const Workdir dir;
  dir.ok("seq 99 > keys; bloomtool build keys --capacity 200 -o want; ln -s /dev/stdout link");
  for (const std::string output :
       {"/dev/stdout > f", "/proc/self/fd/1 > f", "link > f", "/dev/fd/3 > f 3>&1", "- > f 2>&1",
        "/dev/stderr 2> f", "/dev/stdout --json > f", "- 2>&1 | cat > f", "f > f"}) {
    CAPTURE(output);
    dir.ok("bloomtool build keys --capacity 100 --capacity 200 -o " + output);
    CHECK((dir.read("f") == dir.read("want")));
  }
  for (const std::string command : {"merge want want -o /dev/stdout", "add keys -f - < want"}) {
    dir.ok("bloomtool " + command + " > f 2>&1");
    CHECK(dir.ok("bloomtool match keys -f f --count") == "99\n");
  }
  dir.ok("echo 100 | bloomtool add - -f /dev/fd/3 3< f");
  CHECK(dir.held({"1", "100"}, "-f f").size() == 2);
  CHECK(dir.ok("bloomtool fpr-report -f want --plot /dev/stdout").ends_with("</svg>\n"));
  CHECK_HAS(dir.fails("bloomtool build keys -o - >> f"), "holds other bytes");
  CHECK_HAS(dir.fails("exec 3> f; for twice in 1 2; do bloomtool build keys -o /dev/fd/3; done"),
            "holds other bytes");
  CHECK_HAS(dir.fails("bloomtool build keys -o /dev/fd/3 3<> f"), "holds other bytes");
  CHECK_HAS(dir.fails("bloomtool build keys --filter-size 9MB -o >(head -c 1 > /dev/null)"),
            "only a part of the filter");
  CHECK(dir.run("bloomtool build keys -o - --json > f 2>&1").status == 2);
}

TEST_CASE("rows that go to a descriptor are written through it") {
  const Workdir dir;
  dir.ok("echo a > keys; bloomtool build keys");
  for (const std::string output :
       {"/dev/fd/3 3>> log", "/dev/stderr 2>> log", "/proc/self/fd/4 4>> log", "/proc/$$/fd/5 5>&-"}) {
    CAPTURE(output);
    dir.ok("echo before > log; exec 5>> log; bloomtool match keys -o " + output + "; true");
    CHECK(dir.read("log") == "before\na\n");
  }
  CHECK(dir.ok("exec 3> gone 4< gone; rm gone; bloomtool match keys -o /dev/fd/3; cat <&4") == "a\n");
  CHECK_HAS(dir.fails("bloomtool match keys -o /dev/fd/3 3< log"), "cannot write /dev/fd/3");
  CHECK(dir.files() == std::vector<std::string>{"filters.bloom", "keys", "log"});
}

TEST_CASE("a verdict stands though nobody reads the report") {
  const Workdir dir;
  dir.ok("seq 5000 > keys; bloomtool build keys --sizing textbook -k 2; echo False > wrong; echo 1 > one");
  dir.write("config", "m=1\nn=2\nk=1\nseed_0=0\n");
  const auto status_of = [&](const std::string& command) {
    return dir.run("rm -f pipe; mkfifo pipe; exec 3<> pipe 4> pipe 3<&-; bloomtool " + command + " >&4")
        .status;
  };
  for (const std::string options : {"", " --json", " --plot -"})
    CHECK(status_of("fpr-report --check" + options) == 1);
  CHECK(status_of("fpr-report <(seq 9000)") == 1);
  CHECK(status_of("study replay --config config --input one --expect wrong") == 1);
  CHECK(status_of("fpr-report") == 0);
  CHECK(status_of("match keys") == 0);
}

TEST_CASE("odd file systems are coped with or explained") {
  const Workdir dir;
  dir.ok("echo a > a; echo b > b; printf 'c\\tred\\n' > t");
  const std::string preload =
      R"(export LD_PRELOAD="$BUILD"/tests/libfailing_calls.so ASAN_OPTIONS=verify_asan_link_order=0 FAILING_CALL=)";
  for (const std::string fault : {"flock-read-only", "fsync-interrupted", "fsync-unsupported", "mmap-file"}) {
    CAPTURE(fault);
    const std::string said = dir.warns(preload + fault + R"(
      bloomtool build a --filter-size 2MiB; bloomtool add b; bloomtool build t --group 2 --format guava -o folder)");
    // No file is mapped, so that fault is never met.
    if (fault != "mmap-file") CHECK_HAS(said, "injected");
    CHECK(dir.held({"a", "b", "c"}) == Keys{"a", "b"});
    CHECK(dir.held({"c"}, "-f folder") == Keys{"c"});
  }
  CHECK_HAS(dir.fails(preload + "fsync-failed; bloomtool build t"), "Input/output error");
  for (const std::string command : {"build t", "add t", "build t --group 2 --format guava -o folder"})
    CHECK_HAS(dir.fails(concat(preload, "rename-busy; bloomtool ", command)),
              "Mount the folder that holds it");
  CHECK(dir.held({"a", "b", "c"}) == Keys{"a", "b"});
  CHECK(dir.files() == std::vector<std::string>{"a", "b", "filters.bloom", "folder", "t"});
}

TEST_CASE("match overwrites no file of the folder of filters that it asks") {
  const Workdir dir;
  dir.write("t", "a\t1\n");
  dir.ok("bloomtool build t --group 2 --format spark -o folder");
  CHECK_HAS(dir.fails("bloomtool match t -f folder -o folder/bf-1.bin"), "also the input");
  CHECK(dir.ok("bloomtool query a -f folder") == "a\tmaybe\t1\n");
}
