#include "support/streams.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("threads: query and match move to a replaced filter, and keep the old one for a bad one") {
  const Workdir dir;
  dir.ok(R"sh(printf 'k\told\n' | bloomtool build - --group 2 --no-header --p 1e-9 -o old
            printf 'k\tnew\n' | bloomtool build - --group 2 --no-header --p 1e-9 --layout growing --seed 5 -o new
            printf 'k\tfolded\n' | bloomtool build - --group 2 --no-header -i -o folded
            seq -f "%.0f$(printf '\tbig')" 2000000 | bloomtool build - --group 2 -o damaged
            printf x | dd of=damaged bs=1 seek=2000000 conv=notrunc)sh");
  const std::string command = GENERATE("query", "match --lines --show-groups");
  const Outcome outcome = dir.run(kStreams + "cp old filters.bloom; start " + command + R"( --reload
    asked=0
    ask() { echo k >&3; asked=$((asked + 1)); await '(($(wc -l < out) == asked))'; }
    ask
    cp new next; mv next filters.bloom; await grep -q reloaded err; ask
    cp damaged filters.bloom; await grep -q "'stays in use.*damaged'" err; ask
    rm filters.bloom; await grep -q "'stays in use.*No such file'" err; ask
    cp folded filters.bloom; await grep -q "'stays in use.*case'" err; ask
    cp old filters.bloom; await '(($(grep -c reloaded err) == 2))'; ask
    stop; awk '{ print $NF }' out)");
  CHECK(outcome.out == "0\nold\nnew\nnew\nnew\nnew\nold\n");
  // Before the first key, too.
  CHECK(dir.ok(kStreams + "start " + command + R"( --reload; sleep 0.2; cp new next; mv next filters.bloom
    echo k >&3; stop; awk '{ print $NF }' out)") == "0\nnew\n");
  CHECK_HAS(dir.fails("bloomtool query --reload -f - k < old"), "a file or a folder");
}

TEST_CASE("threads: while filters are replaced, no answer mixes two, and none goes back") {
  const Workdir dir;
  dir.ok(kStreams + R"sh(
    edition() { printf "k\t$1a\nk\t$1b\n" | bloomtool build -q - --group 2 --no-header --seed $1 --p 1e-9; }
    edition 1; : > err; mkfifo feed
    (while test ! -e done; do (yes k || true) | head -n 300000; done > feed) &
    bloomtool query --reload -t 4 < feed 2> err | uniq > out &
    for number in 2 3 4; do sleep 0.05; edition $number; await '(($(grep -c reloaded err) == number - 1))'; done
    (yes k || true) | head -n 300000 > feed; touch done; wait)sh");
  const Keys answers = lines_of(dir.read("out"));
  REQUIRE(answers.size() >= 2);
  CHECK(std::is_sorted(answers.begin(), answers.end()));
  for (const std::string& answer : answers)
    CHECK(answer == concat("k\tmaybe\t", answer.substr(8, 1), "a,", answer.substr(8, 1), "b"));
  CHECK(answers.back() == "k\tmaybe\t4a,4b");
}
