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
