// Hostile sizes, and the limits that a machine sets.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("memory: the data that is attached to a gzipped DCSO file is checked and not held") {
  const Workdir dir;
  dir.ok(R"(echo a | bloomtool build - --format dcso --p 1e-9 -o plain; head -c 8M /dev/zero | gzip > zeros
            { gzip < plain; for i in {1..32}; do cat zeros; done; } > packed; head -c -4 packed > cut)");
  const Outcome outcome = dir.run("bloomtool query -f packed a b");
  CHECK(outcome.out == "a\tmaybe\tall\nb\tno\t\n");
  CHECK(outcome.peak_bytes < 64 << 20);
  CHECK_HAS(dir.fails("bloomtool query -f cut a"), "corrupt or cut short");
  CHECK_HAS(dir.fails("head -c -1 plain | gzip | bloomtool info -f -"), "cut short (truncated)");
}

TEST_CASE("memory: the limits of a control group and of its ancestors are obeyed") {
  struct Mock {
    std::string groups;  // as in /proc/self/cgroup
    std::string limited;
    bool applies;
  };
  const std::string slurm = "7:cpuset:/\n5:memory:/slurm/job:1/step\n3:cpu,cpuacct:/slurm/job:1/step\n0::/\n";
  const std::string unified = "0::/slurm/job:1/step\n";
  // A container sees its own group as the root.
  for (const Mock& mock :
       {Mock{slurm, "slurm/job:1/step", true}, Mock{slurm, "slurm", true}, Mock{slurm, ".", true},
        Mock{slurm, "slurm/job:2", false}, Mock{unified, "slurm/job:1", true},
        Mock{unified, "slurm/job", false}, Mock{"", ".", true}}) {
    CAPTURE(mock.groups, mock.limited);
    const Workdir dir;
    dir.write("cgroup", mock.groups);
    dir.write("keys", "a\n");
    dir.ok(concat("GROUP=", mock.limited, R"(
      mkdir -p proc/self sys/fs/cgroup; cp cgroup proc/self; cd sys/fs/cgroup; mkdir -p {memory,cpu,.}/$GROUP
      if grep -q memory ../../../cgroup; then
        echo 52428800 > memory/$GROUP/memory.limit_in_bytes
        echo 50000 > cpu/$GROUP/cpu.cfs_quota_us; echo 100000 > cpu/$GROUP/cpu.cfs_period_us
      else
        echo 52428800 > $GROUP/memory.max; echo 50000 100000 > $GROUP/cpu.max
      fi)"));
    const std::string mocked = R"(export LD_PRELOAD="$BUILD"/tests/libfailing_calls.so; )";
    const Outcome large =
        dir.run(mocked + "MOCK_PROCESS=. bloomtool build keys --filter-size 51MiB -k 1 -o /dev/null");
    CHECK(large.status == (mock.applies ? 2 : 0));
    if (mock.applies) CHECK_HAS(large.err, "50.0 MiB is available");
    // With one CPU it starts no worker, and so meets no failure.
    const std::string without_workers = " FAILING_CALL=second-thread bloomtool build keys";
    const int unlimited = dir.run(mocked + without_workers).status;
    CHECK(dir.run(concat(mocked, "MOCK_PROCESS=.", without_workers)).status ==
          (mock.applies ? 0 : unlimited));
  }
}

TEST_CASE("memory: every command runs in 200 MB of address space, with any number of threads") {
  const Workdir dir;
  dir.write("t", "a\t1\n");
  for (const std::string limit : {"ulimit -v 200000", "ulimit -d 200000"}) {
    for (const std::string command : {"build t --layout fuse",
                                      "build t --layout map",
                                      "build t --layout scalable",
                                      "build t --layout growing",
                                      "build t --layout removable --capacity 9",
                                      "remove t",
                                      "build t --group 2 --capacity 9",
                                      "add t",
                                      "add t --checkpoint 1",
                                      "query a",
                                      "match t",
                                      "fpr-report",
                                      "info",
                                      "merge filters.bloom filters.bloom -o m",
                                      "drop-group 1",
                                      "count t",
                                      "dedup t",
                                      "dedup t --exact",
                                      "join t t",
                                      "join t t --max-memory 0",
                                      "size -n 9",
                                      "generate --rows 9 -o g.zst",
                                      "build g.zst -o g",
                                      "study cardinality --keys 99 --trials 1"})
      dir.ok(concat(limit, "; bloomtool ", command, " --threads 1024"));
  }
  CHECK_HAS(dir.warns("ulimit -v 200000; bloomtool build t --threads 1024"),
            "(ulimit -v or -d) leaves room for");
  // These digests would take more than there is.
  dir.ok(
      "bloomtool generate --rows 6M -o large; bloomtool build - -o want < large; ulimit -v 60000; "
      "bloomtool build - < large");
  CHECK(dir.read("filters.bloom") == dir.read("want"));
}

TEST_CASE("memory: a thread that cannot start names its cause") {
  const Workdir dir;
  const std::string build = R"(echo a > keys
    LD_PRELOAD="$BUILD"/tests/libfailing_calls.so FAILING_CALL=second-thread bloomtool build keys --threads )";
  const std::string said = dir.fails(build + "4");
  CHECK_HAS(said, "cannot start a thread: the limit on processes and threads is reached (ulimit -u");
  CHECK_HAS(said, "try --threads 1");
  dir.ok(build + "1");
}

TEST_CASE("memory: long rows are held one at a time, whatever the threads and the inputs") {
  const Workdir dir;
  dir.ok(R"(head -c 32M /dev/zero | tr '\0' X > first; echo >> first; echo a | cat - first > second
            cat second first first first first > whole)");
  for (const auto& [inputs, rows] : Counts{{"whole", 6}, {"second{,,,,}", 10}, {"first{,,,,}", 5}}) {
    CAPTURE(inputs);
    const Outcome outcome = dir.run("bloomtool build --lines -i --threads 8 --max-memory 1MiB " + inputs);
    CHECK_HAS(outcome.err, concat("read ", std::to_string(rows), " rows, skipped 0"));
    CHECK(outcome.peak_bytes < (1 + 56 + 4 * 8 + 2 * 32) << 20);
  }
}

TEST_CASE("memory: a JSON row of 60 MB is held no more than twice") {
  const Workdir dir;
  for (const std::string value : {R"(printf '"'; yes 'line\n' | head -n 10000000 | tr -d '\n'; printf '"')",
                                  R"(printf [; yes 1, | head -n 30000000 | tr -d '\n'; printf 1])"}) {
    dir.ok(concat(R"(set +o pipefail; { echo '{"id":"a"}'; printf '{"v":'; )", value,
                  R"(; echo ',"id":"b"}'; } > rows)"));
    const Outcome outcome = dir.run("bloomtool build rows --key id --threads 2 --max-memory 1MiB");
    CHECK_HAS(outcome.err, "read 2 rows, skipped 0");
    CHECK(outcome.peak_bytes < ((1 + 56 + 4 * 2) << 20) + 2 * 60'000'000);
  }
}

TEST_CASE("memory: the groups' names are held once") {
  const Workdir dir;
  // As many bytes of names as 100,000 of 1 kB have, in a quarter of the time.
  dir.ok(R"(seq 25000 | awk -v tail=$(printf '%4000s' | tr ' ' g) '{print "k" $1 "\t" $1 tail}' > t)");
  for (const std::string command :
       {"build t --group 2 --layout fuse", "build t --group 2 --layout scalable --capacity 9",
        "build t --group 2 --layout growing --capacity 9", "build t --group 2 --normalize nfc",
        "fpr-report --sample 0.0001 --strangers 9"}) {
    CAPTURE(command);
    const Outcome outcome = dir.run("bloomtool " + command + " --threads 2 --max-memory 1MiB | tail -n 1");
    CHECK(outcome.status == 0);
    CHECK(outcome.peak_bytes < std::stoull(dir.ok("stat -c %s filters.bloom")) + ((1 + 56 + 4 * 2) << 20));
  }
  CHECK(dir.ok("bloomtool query k25000 --in $(tail -n 1 t | cut -f2) | cut -f1,3") == dir.ok("tail -n 1 t"));
}

TEST_CASE("threads: a long row in one pipe does not hold up another that has the same writer") {
  const Workdir dir;
  dir.write("start", numbered("k", 1, 20'000));
  dir.write("long", std::string(4 << 20, 'x') + "\n");
  CHECK_HAS(dir.warns(R"(mkfifo a b; (exec 3> a; cat start >&3; exec > b; cat start; tee /dev/fd/3 < long) &
                         timeout 60 bloomtool build a b --threads 4)"),
            "read 40,002 rows");
}

TEST_CASE("memory: neither decoding ahead nor a second pass takes address space that a build needs") {
  const Workdir dir;
  dir.ok(
      "seq 3000000 > keys; head -c 6000000 keys | split -b 200000 --filter 'zstd -q -1 --long=27' > frames");
  for (const std::string limit : {"500000", "2400000"})
    dir.ok("ulimit -v " + limit + "; bloomtool build frames --threads 16");
  // 100 MiB of bits.
  dir.ok("ulimit -v 200000; bloomtool build keys --filter-size 100MiB -k 2 --threads 2");
  CHECK(dir.ok("bloomtool match keys --count") == "3000000\n");
}
