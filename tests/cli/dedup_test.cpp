#include <cmath>
#include <random>
#include <set>

#include "support/streams.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

struct Stream {
  std::string rows;
  std::string unique;
};

// Half of the rows repeat an earlier one, from near or far.
Stream repeating_stream(std::size_t rows) {
  std::mt19937_64 random(rows);
  Stream stream;
  for (std::size_t row = 0, keys = 0; row < rows; ++row) {
    const bool is_new = keys == 0 || random() % 2 == 0;
    const std::size_t reach = random() % 2 == 0 ? keys : std::min<std::size_t>(keys, 3);
    const std::string line =
        "https://example.org/" + std::to_string(is_new ? keys++ : keys - 1 - random() % reach) + "\n";
    stream.rows += line;
    if (is_new) stream.unique += line;
  }
  return stream;
}

}  // namespace

TEST_CASE("threads: dedup prints the first of each row, on any threads and from a file or a pipe") {
  const Workdir dir;
  const Stream stream = repeating_stream(150'000);
  dir.write("rows", stream.rows);
  for (const std::string options :
       {"--p 1e-12", "--p 1e-12 --capacity 1M", "--p 1e-12 --window 1M", "", "--exact --max-memory 1MiB"}) {
    CAPTURE(options);
    CHECK((dir.ok("bloomtool dedup rows -t 3 " + options) == stream.unique));
    CHECK((dir.ok("cat rows | bloomtool dedup -t 1 " + options) == stream.unique));
  }
  // Even which rows are lost does not depend on them.
  for (const std::string options : {"--p 0.1", "--window 1000"})
    dir.ok(concat("cmp <(bloomtool dedup rows -t 1 ", options, ") <(gzip -1 < rows | bloomtool dedup -t 4 ",
                  options, ")"));
}

TEST_CASE("dedup keeps p, and says how many new rows it expects to have lost") {
  const Workdir dir;
  dir.ok("seq 400000 > keys; bloomtool build /dev/null --capacity 400000 --p 0.05 -o classic");
  for (const std::string options : {"--p 0.05", "--p 0.05 --window 50000", "-f classic"}) {
    CAPTURE(options);
    const Json report = dir.json("bloomtool dedup keys -o out " + options);
    const double lost = number(report["rows_dropped"]);
    CHECK(report["rows_read"] == 400'000);
    CHECK(report["rows_printed"] == lines_of(dir.read("out")).size());
    CHECK(lost < 0.05 * 400'000);
    // Four standard deviations, and 3% for summing by chunks.
    CHECK(std::abs(number(report["expected_lost"]) - lost) < 4 * std::sqrt(lost) + 0.03 * lost);
  }
  CHECK_HAS(dir.warns("seq 3 | bloomtool dedup - keys"),
            "read 400,003 rows, printed 400,000, dropped 3; new rows expected to be lost: 0\n");
}

TEST_CASE("without a key, dedup takes whole lines as awk does") {
  const Workdir dir;
  const std::string mode = GENERATE("", " --p 1e-9", " --max-memory 1");
  for (const std::string& lines :
       Keys{"\n\na\n a\na \n\n\\N\n\\N\n \n \nA", "\n\n",
            "tconst\taverageRating\ntt1\t5\nTT1\t5\ntt1\t6\ntt1\t5\n", "a,b\n\"x\n\"x\na,b\n",
            "{\"a\": 1}\n{\"a\":1}\n{\"a\": 1}\n",
            concat(std::string(700'000, 'x'), "\ny\n", std::string(700'000, 'x'), "\n")}) {
    dir.write("lines", lines);
    CHECK((dir.ok("bloomtool dedup lines" + mode) == dir.ok("awk '!s[$0]++' lines")));
  }
  CHECK(dir.ok(R"(printf 'a\r\nb\na\n' | bloomtool dedup)" + mode) == "a\r\nb\n");
  CHECK(dir.ok(R"(printf 'a\n A\n' | bloomtool dedup -i --trim)" + mode) == "a\n");
  CHECK(dir.run("bloomtool dedup /dev/null" + mode).status == 1);
}

TEST_CASE("with a key, dedup keeps the header and prints the rows that have none") {
  const Workdir dir;
  const std::string mode = GENERATE("", " --p 1e-9", " --max-memory 1");
  dir.write("a.csv", "n,id\n1,x\n2,\n3,\" x\"\n4,\\N\n\"5\n5\",y\n");
  dir.write("b.jsonl", "{\"id\": \"y\"}\n{\"id\": null}\n{\"id\": \"z\"}\n");
  const Json report = dir.json("bloomtool dedup a.csv a.csv b.jsonl --key id -o out.gz" + mode);
  CHECK(dir.ok("gzip -dc out.gz") ==
        "n,id\n1,x\n2,\n4,\\N\n\"5\n5\",y\n2,\n4,\\N\n{\"id\": null}\n{\"id\": \"z\"}\n");
  CHECK(report["rows_missing_key"] == 5);
  CHECK(report["rows_dropped"] == 5);
  dir.write("ratings", "tconst\taverageRating\ntt1\t5.0\ntt1\t9.0\ntt1\t9.0\n");
  CHECK(dir.json("bloomtool dedup ratings --key tconst -o out" + mode)["rows_printed"] == 1);
  CHECK(dir.json("bloomtool dedup ratings --key tconst --group 2 -o out" + mode)["rows_printed"] == 2);
  CHECK(dir.json("bloomtool dedup ratings --key 1,2 -o out" + mode)["rows_printed"] == 2);
  dir.write("hosts", "0.0.0.0 a b\n0.0.0.0 B a\n0.0.0.0 a c\n");
  CHECK(dir.ok("bloomtool dedup hosts --input-format hosts" + mode) == "0.0.0.0 a b\n0.0.0.0 a c\n");
  dir.write("bad.csv", "id,n\na,1\nb,2,3\na,4\n");
  const Json skipping = dir.json("bloomtool dedup bad.csv -d , --key id --skip-bad-rows -o out" + mode);
  CHECK(skipping["rows_read"] == 3);
  CHECK(skipping["rows_skipped"] == 1);
}

TEST_CASE("dedup remembers across runs, in an ordinary filter") {
  const Workdir dir;
  dir.write("rows.csv", "n,id\n1,Ann\n2,Bo\n");
  // A run without rows decides nothing.
  CHECK(dir.run("bloomtool dedup /dev/null -f seen").status == 1);
  dir.ok("bloomtool dedup rows.csv -f seen --key id -i");
  CHECK(dir.ok(R"(printf 'id\tm\n ANN\t1\ncy\t2\n' | bloomtool dedup -f seen --p 1e-6 --capacity 9)") ==
        "id\tm\ncy\t2\n");
  CHECK(dir.held({"ann", "bo", "CY", "dee"}, "-f seen") == Keys{"ann", "bo", "CY"});
  const Json info = dir.json("bloomtool info -f seen");
  CHECK(info["layout"] == "exact");
  CHECK(sum_of(info, "keys") == 3);
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f seen --key n"), "from the column 'id'");
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f seen --lines"), "--lines chooses others");
  CHECK(dir.ok("echo $'name\\nann\\neve' | bloomtool dedup -f seen --key name --force") == "name\neve\n");
  CHECK_LACKS(dir.run("bloomtool dedup rows.csv -f seen --key ID").err, "chooses others");
  CHECK(dir.json("seq 9 | bloomtool dedup -f loose --p 1e-6 > out; bloomtool info -f loose")["layout"] ==
        "growing");
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f loose --p 0.1"), "made for p = 1e-06");
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f loose --exact"), "has the growing layout");
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f seen --window 5"), "forgets no key");
  CHECK(dir.ok(": > recent; seq 9 | bloomtool dedup -f recent --window 2 > out; printf '9\\n1\\n' | "
               "bloomtool dedup -f recent") == "1\n");
  CHECK_HAS(dir.fails("bloomtool dedup rows.csv -f recent --window 3"), "a window of 2 keys");
  for (const std::string layout : {"classic", "blocked", "scalable"}) {
    dir.ok("seq 5 | bloomtool build - -o known --capacity 100 --p 1e-9 --layout " + layout);
    CHECK(dir.ok("seq 4 7 | bloomtool dedup -f known; seq 8 | bloomtool dedup -f known") == "6\n7\n8\n");
  }
}

TEST_CASE("dedup refuses what would lose rows, and leaves no file behind") {
  const Workdir dir;
  dir.ok(
      "seq 9 > keys; bloomtool build keys --layout removable -o removable; bloomtool build keys --layout "
      "fuse -o fuse");
  for (const auto& [arguments, cause] : std::vector<std::pair<std::string, std::string>>{
           {"keys -f removable", "its twin is removed"},
           {"keys -f fuse", "static"},
           {"keys --exact --window 5", "does not go with --exact"},
           {"keys --checkpoint 1", "needs -f"},
           {"keys -f new -o out --checkpoint 1", "appears only at the end"},
           {"keys -f new -o new", "also the filter"},
           {"keys -o keys", "also the input"},
           {". -f new", "also an input"},
           {"missing -f new", "cannot open"},
           {"keys -f /dev/null", "no file in which"},
           {"keys -f -", "no file in which"},
           {"keys -f new --group 1", "--key"},
           {"keys -f new --p 1e-15", "below 1e-13"},
           {"keys -f new --p 1e-6 --capacity 1e15", "limit"}}) {
    CHECK_HAS(dir.fails("bloomtool dedup " + arguments), cause);
  }
  CHECK(dir.files() == Keys{"fuse", "keys", "removable"});
}

TEST_CASE("after a failure, dedup has saved exactly the rows that are out") {
  const Workdir dir;
  dir.ok(
      "seq 200000 > numbers; (cat numbers; echo x) > bad; bloomtool build /dev/null --capacity 100000 --p "
      "1e-9 -o small");
  CHECK_HAS(dir.fails("bloomtool dedup bad --key-type int64 --p 1e-12 -f seen > first"), "line 200001");
  CHECK_HAS(dir.fails("bloomtool dedup numbers -f small > part"), "overfull, so it takes no more keys");
  dir.ok(R"(test -s first; test -s part
            (bloomtool dedup numbers -f seen || true) | cat first - | cmp - numbers
            bloomtool match -v numbers -f small | cat part - | cmp - numbers)");
  CHECK_HAS(dir.fails("bloomtool dedup bad --key-type int64 -f other -o out"), "line 200001");
  CHECK_HAS(dir.fails("bloomtool dedup numbers -f other > /dev/full"), "No space");
  dir.ok("test ! -e out; test ! -e other");
  CHECK_HAS(dir.fails("bloomtool dedup bad --key-type int64 --max-memory 1MiB > exact"), "line 200001");
  dir.ok("cmp exact numbers; cmp first numbers");
  CHECK(dir.run(R"(printf '{"id":1}\n{"id":2}\nbad\n' | bloomtool dedup --key id -f json)").out ==
        "{\"id\":1}\n{\"id\":2}\n");
  CHECK(dir.held({"1", "2"}, "-f json").size() == 2);
  CHECK(dir.ok("printf 'a\\nhel' > torn; echo hello | bloomtool dedup -f words >> torn; cat torn") ==
        "a\nhel\nhello\n");
  CHECK(dir.ok(R"(printf 'a\r\nb\r' > torn; echo c | bloomtool dedup -f words >> torn; cat torn)") ==
        "a\r\nb\r\nc\n");
}

TEST_CASE("a reader that has gone costs dedup no row") {
  const Workdir dir;
  dir.ok("seq 300000 > many; echo 0 | bloomtool dedup -f seen");
  const std::string before = dir.read("seen");
  CHECK_HAS(dir.warns("bloomtool dedup many -f seen | head -n 1"), "may repeat rows");
  // These fit in the pipe, and the reader takes only the first.
  CHECK_HAS(dir.warns("seq 100 | bloomtool dedup -f seen | read -r first"), "reader has gone");
  const std::string late =
      dir.warns("seq 100 | bloomtool dedup -f seen --checkpoint 0.1 | (read -r first; sleep 2.5)");
  CHECK_HAS(late, "reader has gone");
  dir.ok(
      "bash -c 'exec < <(seq 100 | bloomtool dedup -f seen); read -r first; sleep 1.5; true'; flock seen "
      "true");
  CHECK(dir.read("seen") == before);
}

TEST_CASE("dedup saves no key until a reader has taken its row") {
  const Workdir dir;
  CHECK(dir.ok(kStreams + R"(mkfifo pipe; exec 4<> pipe; : > err
    seq 2 | bloomtool dedup -f seen > pipe 2> err 4>&- & pid=$!
    await grep -q "'waiting for the output'" err; ! bloomtool query -q -f seen 1 || echo saved
    head -n 2 <&4; wait $pid)") == "1\n2\n");
  CHECK(dir.held({"1", "2"}, "-f seen").size() == 2);
}

TEST_CASE("a filter that mv has replaced is not overwritten") {
  const Workdir dir;
  const Outcome outcome = dir.run(kStreams + R"(start dedup -f seen; echo a >&3; await grep -q a out
    echo b | bloomtool build -q - --p 1e-9 -o other; mv other seen; stop)");
  CHECK(outcome.out == "2\n");
  CHECK_HAS(outcome.err, "another program has replaced");
  CHECK(dir.held({"a", "b"}, "-f seen") == Keys{"b"});
}

TEST_CASE("threads: dedup answers when its input pauses, and saves by the clock and at a signal") {
  const Workdir dir;
  for (const std::string options : {"", "--p 1e-6", "--key 1 --no-header"}) {
    CHECK(dir.ok(concat(kStreams, "start dedup ", options, R"(
      echo a >&3; await grep -q a out; printf 'a\nb\n' >&3; await grep -q b out; stop; cat out)")) ==
          "0\na\nb\n");
  }
  CHECK(dir.ok(kStreams + "start dedup; echo a | gzip >&3; await grep -q a out; stop") == "0\n");
  CHECK(dir.ok(kStreams + "start dedup -f never -o rows; echo a >&3; sleep 0.3; stop TERM; test ! -e rows") ==
        "143\n");
  CHECK(dir.ok(kStreams + R"(start dedup -f timed --checkpoint 0.05
    echo a >&3; await bloomtool query -q -f timed a
    echo b >&3; await bloomtool query -q -f timed b; stop KILL)") == "137\n");
  for (const auto& [signal, status] : {std::pair{"TERM", "143\n"}, {"INT", "130\n"}}) {
    const Outcome outcome = dir.run(concat(
        kStreams, R"(rm -f seen; start dedup -f seen; printf 'a\nb\na\n' >&3; await grep -q b out; stop )",
        signal));
    CHECK(outcome.out == status);
    CHECK_HAS(outcome.err, "read 3 rows, printed 2, dropped 1");
    CHECK(dir.held({"a", "b", "c"}, "-f seen") == Keys{"a", "b"});
  }
}

TEST_CASE("a signal ends dedup behind a reader that takes nothing, and saves no unwritten row") {
  const Workdir dir;
  const Outcome outcome = dir.run(kStreams + R"(seq 2000000 > many; mkfifo stuck; : > err
    bloomtool dedup many -f seen > stuck 2>&1 & pid=$!
    exec 4< stuck; read -r first <&4; sleep 0.3; stop TERM; cat <&4 > out; echo "$first" >> out
    bloomtool match many -f seen | grep -cvxFf out)");
  CHECK(outcome.out == "143\n0\n");
}

TEST_CASE("a checkpoint that fails ends dedup, even while its input is silent") {
  const Workdir dir;
  const Outcome outcome = dir.run(kStreams + R"(mkdir home; start dedup -f home/seen --checkpoint 0.05
    await test -e home/seen; first=$(stat -c %s.%i home/seen); echo a >&3
    await '[[ $(stat -c %s.%i home/seen) != "$first" ]]'; mv home moved; echo b >&3; await grep -q error err; stop)");
  CHECK(outcome.out == "2\n");
  CHECK_HAS(outcome.err, "cannot write");
}

TEST_CASE("killed at random moments, dedup repeats rows but loses none") {
  const Workdir dir;
  const Stream stream = repeating_stream(200'000);
  dir.write("rows", stream.rows);
  // The rows come slowly, so that the kills fall among checkpoints. A last line that was cut does not count.
  dir.ok(R"sh(RANDOM=1; split -l 4000 rows part.; : > printed; saved=0
    for round in $(seq 24); do
      : > out; rm -f feed; mkfifo feed
      (for part in part.*; do cat $part; sleep 0.002; done > feed) 2> /dev/null & feeder=$!
      bloomtool dedup -f seen --p 1e-12 --checkpoint 0.003 < feed > out & pid=$!
      sleep 0.$(printf %03d $((10 + RANDOM % (12 * round))))
      signals=(KILL KILL TERM); kill -${signals[round % 3]} $pid 2> /dev/null || true
      wait $pid || true; kill $feeder 2> /dev/null || true; wait $feeder || true
      head -n $(wc -l < out) out >> printed
      test -e seen || continue
      bloomtool match rows -f seen --lines > remembered || test $? = 1
      test -z "$(LC_ALL=C comm -23 <(LC_ALL=C sort -u remembered) <(LC_ALL=C sort -u printed))"
      if ((round % 3 < 2)) && test -s remembered; then saved=1; fi
    done
    test $saved = 1
    bloomtool dedup rows -f seen >> printed || test $? = 1)sh");
  const Keys printed = lines_of(dir.read("printed"));
  const Keys unique = lines_of(stream.unique);
  CHECK((std::set(printed.begin(), printed.end()) == std::set(unique.begin(), unique.end())));
}

TEST_CASE("threads: a second writer says that it waits, through the first one's checkpoints") {
  const Workdir dir;
  CHECK(dir.ok(kStreams + R"(start dedup -f seen --checkpoint 0.01; echo a >&3; await grep -q a out
    printf 'a\nb\nc\n' | bloomtool dedup -f seen > second 2> waiting 3>&- & second=$!
    await grep -q "'waiting for another program that is changing seen'" waiting
    echo b >&3; await bloomtool query -q -f seen b; sleep 0.1; test ! -s second
    stop; wait $second; cat second)") == "0\nc\n");
  dir.ok(R"(seq 20000 > keys
    for i in 1 2 3 4; do (bloomtool dedup keys -f shared --p 1e-12 > out$i || test $? = 1) & runs+=($!); done
    for run in "${runs[@]}"; do wait $run; done; cat out? | cmp - keys)");
}

TEST_CASE("memory: exact dedup keeps within its budget, and a window within its size") {
  const Workdir dir;
  dir.ok("seq -f 'https://example.org/a/rather/long/path/%.0f' 1500000 > once");
  const Outcome exact = dir.run("bloomtool dedup once once --max-memory 20MiB -t 2 | cmp - once");
  CHECK(exact.status == 0);
  CHECK(exact.peak_bytes < 20 << 20);
  dir.ok("head -c 3000000 /dev/zero | tr '\\0' '\\n' > blank");
  CHECK(dir.run("bloomtool dedup blank --max-memory 48MiB -t 8").peak_bytes < 48 << 20);
  // The same with a state that is larger than the budget.
  dir.ok("bloomtool dedup once -f kept > /dev/null");
  const Outcome kept = dir.run("seq 9 | bloomtool dedup once - -f kept --max-memory 32MiB -t 2");
  CHECK(kept.out == dir.ok("seq 9"));
  CHECK(kept.peak_bytes < 32 << 20);
  // A state that is read and then grows is held once.
  dir.ok("bloomtool dedup once -f seen --p 1e-13 --capacity 4.8M > /dev/null");
  const std::uint64_t state_bytes = std::stoull(dir.ok("wc -c < seen"));
  CHECK(dir.run("seq 4000000 | bloomtool dedup -f seen -t 2 > /dev/null").peak_bytes <
        state_bytes * 3 / 2 + (28 << 20));
  const auto peak = [&](const std::string& inputs) {
    return dir.run("bloomtool dedup --window 10000 -t 2 -o /dev/null " + inputs).peak_bytes;
  };
  CHECK(peak("once once") < peak("<(head -n 100000 once)") + (3 << 20));
}
