// `remove`, `drop-group`, and the options of `add` for filters that change.

#include <random>

#include "support/streams.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("threads: random adds, removes and merges follow a multiset, and give the bits of one build") {
  const Workdir dir;
  const std::string options = " --layout removable --capacity 3000 --key 1 --group 2 --no-header";
  std::mt19937_64 random(5);
  const auto some_rows = [&] {
    Keys rows(1 + random() % 4000);
    for (std::string& row : rows)
      row = concat("k", std::to_string(random() % (1 + random() % 3000)), "\tg", std::to_string(random() % 3),
                   "\n");
    return rows;
  };
  const auto write = [&](const std::string& name, const Keys& rows) {
    std::string text;
    for (const std::string& row : rows) text += row;
    dir.write(name, text);
  };
  // Every group keeps a key, so that a fresh build has it too.
  const Keys anchors{"a\tg0\n", "a\tg1\n", "a\tg2\n"};
  write("anchors", anchors);
  dir.ok("bloomtool build anchors" + options);
  Keys model;
  for (int step = 0; step < 24; ++step) {
    const auto kind = random() % 5;
    CAPTURE(step, kind);
    std::shuffle(model.begin(), model.end(), random);
    if (kind < 2) {
      const auto kept = model.begin() + static_cast<std::ptrdiff_t>(random() % (model.size() + 1));
      write("rows", Keys(kept, model.end()));
      model.erase(kept, model.end());
      dir.ok("bloomtool remove rows -t 3");
    } else {
      const Keys rows = some_rows();
      write("rows", rows);
      model.insert(model.end(), rows.begin(), rows.end());
      dir.ok(kind == 2   ? "bloomtool add rows -t 3"
             : kind == 3 ? "bloomtool add rows --checkpoint 0.001"
                         : "bloomtool build rows -o more" + options + "; bloomtool merge filters.bloom more");
    }
    write("model", model);
    dir.ok("bloomtool build anchors model -t 1 -o fresh" + options);
    REQUIRE(dir.json("bloomtool info")["groups"] == dir.json("bloomtool info -f fresh")["groups"]);
    REQUIRE(sum_of(dir.json("bloomtool fpr-report anchors model --strangers 10"), "false_negatives") == 0);
  }
}

TEST_CASE("a key that was added twice survives one removal, and one that is absent is refused") {
  const Workdir dir;
  dir.ok(
      R"(printf 'a\na\nb\n' | bloomtool build - --layout removable --p 1e-9; echo a | bloomtool remove -)");
  CHECK(dir.held({"a", "b"}) == Keys{"a", "b"});
  const std::string before = dir.read("filters.bloom");
  CHECK_HAS(dir.fails(R"(printf 'b\nzz\n' | bloomtool remove -)"),
            "standard input, line 2: the key 'zz' is not in the filter");
  CHECK_HAS(dir.fails(R"(printf 'a\na\n' | bloomtool remove -)"), "--force");
  CHECK(dir.read("filters.bloom") == before);
  CHECK_HAS(dir.warns(R"(printf 'zz\na\n' | bloomtool remove - --force)"), "passed over 1 absent key");
  CHECK(dir.held({"a", "b"}) == Keys{"b"});
  CHECK_HAS(dir.fails("echo a | bloomtool build -; echo a | bloomtool remove -"), "--layout removable");
}

TEST_CASE("threads: one key a million times neither fills nor breaks a removable filter") {
  const Workdir dir;
  dir.ok(R"(seq 999 > keys; (yes hot || true) | head -n 1000000 > hot
            bloomtool build keys --layout removable --capacity 1000 --p 1e-9; cp filters.bloom plain
            bloomtool add hot; cp filters.bloom heated; tail -n +2 hot | bloomtool remove -)");
  CHECK(dir.read("heated").size() < dir.read("plain").size() + 2000);
  CHECK(dir.ok("bloomtool match keys hot -f heated --count") == "1000999\n");
  CHECK(dir.held({"hot"}) == Keys{"hot"});
  dir.ok("echo hot | bloomtool remove -");
  CHECK(dir.digests("filters.bloom") == dir.digests("plain"));
  CHECK_HAS(dir.fails("seq 1000 1001 | bloomtool add -"), "overfull");
}

TEST_CASE("removable filters merge by their copies, and shares give the bits of one build") {
  const Workdir dir;
  dir.ok(R"(seq 2000 > a; seq 1001 3000 > b
            for part in a b; do bloomtool count $part --json > $part.json; done
            for part in a b; do bloomtool build $part --layout removable --p 1e-9 --sizes-from a.json --sizes-from b.json -o $part.bloom; done
            bloomtool merge a.bloom b.bloom; bloomtool build b a --layout removable --p 1e-9 -o whole)");
  CHECK(dir.digests("filters.bloom") == dir.digests("whole"));
  dir.ok("bloomtool merge a.bloom a.bloom -o twice; bloomtool remove a -f twice");
  CHECK(dir.digests("twice") == dir.digests("a.bloom"));
  CHECK(dir.ok("bloomtool merge -q --intersect a.bloom b.bloom; seq 3000 | bloomtool match") ==
        numbered("", 1001, 2000));
  CHECK_HAS(dir.fails("seq 5000 9000 | bloomtool add -"), "overfull");
  CHECK_HAS(dir.fails("bloomtool build a --layout removable -o other; bloomtool merge a.bloom other"),
            "differ in size");
}

TEST_CASE("a group that only one removable filter has is empty in an intersection, and whole in a union") {
  const Workdir dir;
  dir.ok(R"(seq 5000 > x; cp x y; options='--layout removable --p 0.01 --group-by-file'
            bloomtool build x $options -o one; bloomtool build x y $options -o two
            bloomtool merge --intersect one two -o first; bloomtool merge --intersect two one -o second)");
  CHECK(dir.digests("first") == dir.digests("second"));
  dir.ok("bloomtool add y -f first; bloomtool merge one two --force; bloomtool remove x");
  CHECK(dir.digests("first") == dir.digests("two"));
  CHECK(dir.digests("filters.bloom") == dir.digests("two"));
}

TEST_CASE("a removable filter that is far past its capacity still follows its keys") {
  const Workdir dir;
  dir.ok(R"(seq 150000 > a; seq 150001 300000 > b; echo 0 | bloomtool build - --layout removable --p 1e-9
            bloomtool add a --force; cp filters.bloom before; bloomtool add b --force --checkpoint 9)");
  CHECK(dir.ok("bloomtool match a b --count; bloomtool query -q 7 150007; bloomtool remove -q b") ==
        "300000\n");
  CHECK(dir.digests("filters.bloom") == dir.digests("before"));
}

TEST_CASE("drop-group leaves the other groups' bits, in every layout but map") {
  const Workdir dir;
  dir.write("t", "tconst\taverageRating\ntt1\t2.0\ntt2\t5.0\ntt3\t9.0\ntt4\t10.0\n");
  for (const std::string layout :
       {"classic", "blocked", "fuse", "ribbon", "scalable", "growing", "removable"}) {
    CAPTURE(layout);
    dir.ok("bloomtool build t --p 1e-9 --layout " + layout);
    const Keys before = dir.digests("filters.bloom");
    CHECK_HAS(dir.fails("bloomtool drop-group 2 7"), "no group '7'");
    CHECK(dir.json("bloomtool drop-group 2 9.0")["groups"].size() == 2);
    CHECK(dir.digests("filters.bloom") == Keys{before[1], before[3]});
    CHECK(dir.held({"tt1", "tt2", "tt3", "tt4"}) == Keys{"tt2", "tt4"});
    CHECK(dir.run("bloomtool drop-group -q 5,10; bloomtool query tt2").out == "tt2\tno\t\n");
  }
  CHECK_HAS(dir.fails("bloomtool build t --layout map; bloomtool drop-group 2"), "numbers of its groups");
  CHECK_HAS(dir.fails("bloomtool build t --no-group; bloomtool drop-group all"), "has no groups");
  CHECK_HAS(dir.fails("bloomtool build t --format guava -o java; bloomtool drop-group 2 -f java"),
            "a file for each group");
}

TEST_CASE("add and remove take one group for all keys") {
  const Workdir dir;
  dir.write("t", "tconst\taverageRating\ntt1\t2.0\n");
  dir.ok(R"(bloomtool build t --layout removable --capacity 9 --p 1e-9
            echo TT2 | bloomtool add - --to 6.6; bloomtool add t --to 7)");
  CHECK(dir.ok("bloomtool query tt1 tt2") == "tt1\tmaybe\t2,7\ntt2\tmaybe\t7\n");
  CHECK_HAS(dir.fails("echo tt2 | bloomtool remove - --from 2"), "not in the group '2'");
  CHECK_HAS(dir.fails("echo tt2 | bloomtool remove - --from 3"), "no group '3'");
  CHECK_HAS(dir.warns("echo tt2 | bloomtool remove - --from 3 --force"), "no group '3'");
  CHECK(dir.ok("bloomtool remove -q t --from 7; bloomtool query tt1") == "tt1\tmaybe\t2\n");
  CHECK(dir.json("bloomtool info")["inputs"].empty());
  for (const std::string group : {"11", "x", "'\\N'"})
    CHECK_LACKS(dir.fails("bloomtool add t --skip-bad-rows --to " + group), "line");
  CHECK_HAS(dir.fails("bloomtool add t --to 7 --group 2"), "leave out --group");
  CHECK_HAS(dir.fails("bloomtool build t --no-group --capacity 9; bloomtool add t --to x"), "has no groups");
  dir.ok(
      R"(bloomtool build /dev/null --force --group land --layout growing --p 1e-9; echo a | bloomtool add - --to no
            printf 'id\tland\nb\tse\n' | bloomtool add -)");
  CHECK(dir.ok("bloomtool query a b") == "a\tmaybe\tno\nb\tmaybe\tse\n");
}

TEST_CASE("threads: a streaming add saves only with checkpoints, and each passes the capacity check") {
  const Workdir dir;
  dir.ok("seq 300000 > many; bloomtool build /dev/null --capacity 100000 --p 1e-9 -o empty");
  const auto run = [&](const std::string& script) {
    return dir.run(kStreams + "cp empty filters.bloom\n" + script);
  };
  CHECK(run("start add -; cat many >&3; stop TERM; cmp empty filters.bloom").out == "143\n");
  CHECK(run("start add - --checkpoint 0.05; echo a >&3; await bloomtool query -q a; stop KILL").out ==
        "137\n");
  // Once more than the pipe holds has been written, the first keys are in.
  const Outcome stopped =
      run("start add - --checkpoint 999 -t 2; (yes a || true) | head -n 3000000 >&3; stop TERM; bloomtool "
          "query a");
  CHECK(stopped.out == "143\na\tmaybe\tall\n");
  CHECK_HAS(stopped.err, "saved the first");

  const Outcome full = run("bloomtool add many --checkpoint 0.001");
  CHECK(full.status == 2);
  CHECK_HAS(full.err, "overfull");
  const Json group = dir.json("bloomtool info")["groups"][0];
  CHECK(number(group["expected_fpr"]) <= 1e-9);
  CHECK_HAS(full.err, "saved the first " + group["keys"].dump().substr(0, 2));
  dir.ok("bloomtool match many | cmp - <(seq " + group["keys"].dump() + ")");

  for (const std::string layout : {"classic", "scalable", "growing", "removable"}) {
    dir.ok("seq 9 > few; bloomtool build few --capacity 400000 --layout " + layout +
           "; cp filters.bloom plain; bloomtool add many -f plain; bloomtool add many --checkpoint 0.001");
    CHECK(dir.digests("filters.bloom") == dir.digests("plain"));
    CHECK(dir.json("bloomtool info")["inputs"] == Json{"few", "many"});
  }
}
