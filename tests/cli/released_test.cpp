// What a released bloomtool wrote or offered, and every later one must too. The files in tests/golden came
// from that release, and are never made again.

#include <iterator>
#include <set>
#include <sstream>

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// Each member by its path, with the type of its value.
void collect_members(const Json& value, const std::string& path, std::set<std::string>& members) {
  members.insert(path + ":" + value.type_name());
  if (value.is_object()) {
    for (const auto& [name, member] : value.items())
      collect_members(member, concat(path, ".", name), members);
  }
  if (value.is_array()) {
    for (const Json& item : value) collect_members(item, path + "[]", members);
  }
}

std::vector<std::string> words_of(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

// Lines of a golden file that have a head, a tab and a tail.
std::vector<std::pair<std::string, std::string>> entries_of(const Workdir& dir, const std::string& name) {
  std::vector<std::pair<std::string, std::string>> entries;
  for (const std::string& line : lines_of(dir.ok("cat \"$GOLDEN\"/" + name)))
    entries.emplace_back(line.substr(0, line.find('\t')), line.substr(line.find('\t') + 1));
  REQUIRE(entries.size() > 10);
  return entries;
}

}  // namespace

TEST_CASE("version 1 files open whole and the same input still gives their digests") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/ratings.tsv .; seq 120000 > numbers)");
  const std::vector<std::string> recipes = lines_of(dir.ok(R"(cat "$GOLDEN"/recipes)"));
  REQUIRE(recipes.size() == 13);
  for (const std::string& line : recipes) {
    CAPTURE(line);
    const std::vector<std::string> words = words_of(line);
    const std::string golden = "\"$GOLDEN\"/" + words[0];
    CHECK(dir.json("bloomtool info -f " + golden)["version"] == 1);
    const Json report = dir.json("bloomtool fpr-report --strangers 1000 -f " + golden);
    CHECK(sum_of(report, "false_negatives") == 0);
    CHECK(report["input_changed"] == false);
    CHECK(dir.ok("bloomtool match --count " + words[1] + " -f " + golden) ==
          (words[1] == "numbers" ? "120000\n" : "300\n"));
    dir.ok("bloomtool build -o " + line);
    CHECK(dir.digests(words[0]) == dir.digests(golden));
  }
}

TEST_CASE("in a version 1 file what was typed is a fact and what was detected is unknown") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/v1-{colon,quoted,raw,empty}.bloom .; chmod u+w *)");
  dir.write("colon", "AAAA:1\nBBBB:2\n");
  CHECK(dir.ok("bloomtool match -f v1-colon.bloom colon") == dir.read("colon"));
  dir.write("quoted", "\"a\"\t\"1\"\n\"b\"\t\"2\"\n");
  dir.write("raw", "\"a,b\"\t1\n\"Go\" home\t2\n");
  for (const std::string name : {"quoted", "raw"}) {
    const std::string filter = " -f v1-" + name + ".bloom";
    CHECK(dir.ok(concat("bloomtool match ", name, filter)) == dir.read(name));
    CHECK(dir.ok(concat("head -1 ", name, " | bloomtool match --count", filter)) == "1\n");
    CHECK(dir.json("bloomtool fpr-report --strangers 0" + filter)["input_changed"] == false);
  }
  dir.ok(R"(printf 'a\tb\n' | bloomtool add - -f v1-empty.bloom)");
  CHECK(dir.held({"a", "b"}, "-f v1-empty.bloom") == Keys{"b"});
}

TEST_CASE("keys that version 1 stored with a byte-order mark or undecoded are found as before") {
  const Workdir dir;
  dir.write("latin", "caf\xe9\n");
  dir.write("undecoded", "na\xefve\n");
  dir.write("joined", "one\n\xef\xbb\xbftwo\n");
  const std::string filter = R"( -f "$GOLDEN"/v1-bytes.bloom)";
  CHECK(dir.ok("bloomtool match latin undecoded joined --count" + filter) == "4\n");
  CHECK(dir.json("bloomtool fpr-report --strangers 0" + filter)["input_changed"] == false);
}

TEST_CASE("JSON filters that got a plain sigma for a final one keep their keys") {
  const Workdir dir;
  dir.write("keys", "ΟΔΟΣ\nοδος ΟΔΟΣ\n");
  for (const std::string format : {"pyspark", "hadoop"}) {
    const std::string filter = " -f \"$GOLDEN\"/v1-sigma-" + format + ".json";
    CHECK(dir.held({"ΟΔΟΣ", "οδος ΟΔΟΣ", "ΑΛΛΟΣ"}, filter).size() == 2);
    CHECK(dir.ok("bloomtool query < keys" + filter + " | cut -f2") == "maybe\nmaybe\n");
    CHECK(dir.ok("bloomtool match keys" + filter) == dir.read("keys"));
    CHECK(sum_of(dir.json("bloomtool fpr-report keys --strangers 0" + filter), "false_negatives") == 0);
  }
}

TEST_CASE("every released command still has its options and their choices") {
  const Workdir dir;
  for (const auto& [command, offered] : entries_of(dir, "v1-options")) {
    const std::vector<std::string> words =
        words_of(dir.ok("bloomtool " + command + " --help | tr -c 'a-zA-Z0-9-' ' '"));
    const std::set<std::string> known(words.begin(), words.end());
    for (const std::string& word : words_of(offered)) {
      CAPTURE(command, word);
      // That release listed it, and refused it too.
      if (command == "spark build" && word == "scalable") continue;
      CHECK(known.contains(word));
    }
  }
}

TEST_CASE("every released command still gives its exit status and JSON members") {
  const Workdir dir;
  dir.ok(R"(cp "$GOLDEN"/ratings.tsv .)");
  for (const auto& [command, promised] : entries_of(dir, "v1-results")) {
    const Outcome outcome = dir.run(command);
    std::set<std::string> found{std::to_string(outcome.status)};
    if (command.ends_with("--json")) collect_members(Json::parse(outcome.out), "", found);
    for (const std::string& each : words_of(promised)) {
      CAPTURE(command, each, outcome.err);
      CHECK(found.contains(each));
    }
  }
}
