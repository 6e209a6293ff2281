// The JSON reader, with its parser and its patterns, against nlohmann's tree.

#include <nlohmann/json.hpp>
#include <regex>

#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// Lines of a few patterns, of which some have had a byte changed.
std::string random_json_line(SplitMix64& random) {
  static const std::vector<std::string> values{"\"k\"",
                                               "\"a longer key, of several words\"",
                                               "\"\\u00e9\\n\\\"\"",
                                               "\"é😀\"",
                                               "\"\\ud83d\\ude00\"",
                                               "\"\"",
                                               "0",
                                               "-12",
                                               "120",
                                               "true",
                                               "false",
                                               "null",
                                               "[]",
                                               "{\"id\": 1}",
                                               "[1, \"x\", [{}]]"};
  const auto value = [&] { return values[random.below(random.below(3) == 0 ? values.size() : 2)]; };
  std::string line = random.below(4) == 0 ? R"({"n": -0.5, "w": {"id": )" : R"({"n":1.25e+3,"w":{"id":)";
  if (random.below(2) == 0) line = R"({"w":{"id":)";
  line += value();
  line += R"(},"x":)" + value() + "}";
  constexpr std::string_view kBytes = "\"\\{}[]:,. -+0e1tu\t\x01\xc3\xff";
  const std::size_t at = random.below(line.size());
  if (random.below(3) == 0)
    line.replace(at, random.below(2), random.below(2), kBytes[random.below(kBytes.size())]);
  return line;
}

const std::regex kBeyondTheTree(R"(\\ud[89ab]..(?!\\ud[c-f])|(?!\\ud[89ab]).{6}\\ud[c-f]|[0-9]e\+?[0-9]{3})");

// Empty for a row that is bad or has no key; and nothing for a number whose text the tree does not keep.
std::optional<std::string> plain_key_of(const std::string& line, bool& is_bad) {
  const nlohmann::json tree = nlohmann::json::parse(line, nullptr, false);
  // The reader takes more than the tree does: half of a surrogate pair, and a number beyond a double's range.
  if (tree.is_discarded() && std::regex_search(line, kBeyondTheTree)) return std::nullopt;
  is_bad = !tree.is_object();
  if (is_bad || !tree.contains("w") || !tree["w"].is_object() || !tree["w"].contains("id")) return "";
  const nlohmann::json& key = tree["w"]["id"];
  is_bad = key.is_structured();
  if (key.is_number_float() || key == 0) return std::nullopt;
  return is_bad || key.is_null() ? "" : key.is_string() ? key.get<std::string>() : key.dump();
}

}  // namespace

TEST_CASE("threads: the JSON reader takes the lines that a plain parser takes, and gives their keys") {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    SplitMix64 random(seed);
    std::string lines;
    std::map<std::uint64_t, std::string> expected;
    for (std::uint64_t number = 1; number <= 2000;) {
      const std::string line = random_json_line(random);
      bool is_bad = false;
      const std::optional<std::string> key = plain_key_of(line, is_bad);
      if (!key) continue;
      if (!is_bad) expected[number] = *key;
      lines += line + "\n";
      ++number;
    }
    const MemoryFile file(lines);
    DataRequest request;
    request.inputs = {{file.path(), {}}};
    TableSpec& options = request.inputs[0].options;
    options.format = "jsonl";
    options.key_column = "w.id";
    options.skip_bad_rows = true;
    const ScanOutcome outcome = scan_rows(request, 1 + seed % 3, 100 + random.below(30'000));
    REQUIRE(outcome.error.empty());
    const std::vector<std::string> all = split(lines, '\n');
    for (const ScannedRow& row : outcome.rows) {
      const auto found = expected.find(row.line);
      if (found == expected.end() || found->second != row.fields[0]) FAIL("misread: " << all[row.line - 1]);
    }
    CHECK(outcome.rows.size() == expected.size());
    CHECK(expected.size() > 1300);
    CHECK(expected.size() < 1900);
  }
}
