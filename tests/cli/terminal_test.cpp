#include <algorithm>
#include <iterator>
#include <set>
#include <sstream>

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// What a terminal of that width shows.
Outcome on_terminal(const Workdir& dir, const std::string& command, int columns = 80) {
  Outcome outcome = dir.run(
      concat("NO_COLOR=1 script -qec 'stty cols ", std::to_string(columns), "; ", command, "' /dev/null"));
  std::erase(outcome.out, '\r');
  return outcome;
}

std::set<std::string> words_in(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

}  // namespace

TEST_CASE("reports fit a terminal and lose nothing by it") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 3000 -o r; bloomtool build r");
  dir.write("t", "a\t" + std::string(70, 'g') + "\nb\tshort\n");
  for (const std::string command :
       {"fpr-report --sample 0.5", "info", "size -n 1e10", "count t --group 2", "build t --group 2 -o f",
        "fpr-report -f f", "study p-sweep --keys 500 --trials 1 --probes 500"}) {
    CAPTURE(command);
    const std::string piped = dir.ok("bloomtool " + command);
    const std::string without_messages = concat("bloomtool ", command, " 2>/dev/null");
    const std::string shown = on_terminal(dir, without_messages).out;
    for (const std::string& line : lines_of(shown)) CHECK(line.size() <= 80);
    CHECK(words_in(shown) == words_in(piped));
    CHECK(on_terminal(dir, without_messages, 300).out == piped);
  }
}

TEST_CASE("a terminal gets no binary output") {
  const Workdir dir;
  dir.ok(
      "echo a > keys; bloomtool build keys; for name in t.gz t.zst t.parquet; do ln -s /dev/stdout $name; "
      "done");
  for (const std::string command :
       {"build keys -o -", "build keys -o /dev/stderr", "build keys --format guava -o -",
        "merge filters.bloom filters.bloom -o -", "add keys -f - < filters.bloom", "spark build keys -o -",
        "match keys -o t.gz", "generate --rows 1 -o t.zst", "match keys -o t.parquet"}) {
    CAPTURE(command);
    const Outcome outcome = on_terminal(dir, "bloomtool " + command);
    CHECK(outcome.status == 2);
    CHECK_HAS(outcome.out, "is a terminal, and");
  }
  CHECK(on_terminal(dir, "bloomtool build keys -o - > copy").status == 0);
  CHECK(dir.read("copy") == dir.read("filters.bloom"));
  CHECK(Json::parse(on_terminal(dir, "bloomtool build -q keys --format pyspark-json -o -").out).is_object());
}

TEST_CASE("man shows a terminal a page, with or without the program man") {
  const Workdir dir;
  dir.ok(R"(mkdir bin; printf '#!/bin/sh\necho "$@"; exec /bin/cat > given\n' > bin/man; chmod +x bin/man)");
  CHECK(on_terminal(dir, "PATH=bin:$PATH bloomtool man").out == "-l -\n");
  CHECK(dir.read("given") == dir.ok("bloomtool man"));
  CHECK(dir.read("given").starts_with(".TH BLOOMTOOL 1"));
  const std::string plain = on_terminal(dir, "PATH=${PATH%%:*} bloomtool man").out;
  CHECK_HAS(plain, dir.ok("bloomtool join --help"));
  CHECK_LACKS(plain, ".TH");
}
