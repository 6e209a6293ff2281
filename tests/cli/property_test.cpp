// No false negative, on generated tables. With p = 1e-9 a run of these meets a false positive less than once
// in 10,000 times, and the seeds are fixed. BLOOMTOOL_TEST_SEEDS sets their number.

#include <algorithm>
#include <array>
#include <numeric>
#include <set>
#include <utility>

#include "support/model_forms.h"
#include "support/model_table.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// Unlike empty(), a comparison shows the keys when it fails.
const Keys kNone;

std::uint32_t seeds_to_try(std::uint32_t usual) {
  const char* more = std::getenv("BLOOMTOOL_TEST_SEEDS");
  return more != nullptr ? static_cast<std::uint32_t>(std::stoul(more)) : usual;
}

std::string shown(const std::string& file) {
  return Json(file.substr(file.size() - std::min<std::size_t>(file.size(), 400)))
      .dump(-1, ' ', true, Json::error_handler_t::replace);
}

Keys missing_from(const Workdir& dir, const ModelRows& rows, const std::string& options = "") {
  const Keys keys = keys_in(rows);
  const Keys found = dir.held(keys, options);
  const std::set<std::string> held(found.begin(), found.end());
  Keys missing;
  std::copy_if(keys.begin(), keys.end(), std::back_inserter(missing),
               [&](const std::string& key) { return !held.contains(key); });
  return missing;
}

void check_holds(const Workdir& dir, const ModelTable& table) {
  if (!table.is_grouped()) {
    CHECK(missing_from(dir, table.rows()) == kNone);
    return;
  }
  std::map<std::string, ModelRows> groups;
  for (const ModelRow& row : table.rows()) groups[row.group].push_back(row);
  for (const auto& [name, rows] : groups) CHECK(missing_from(dir, rows, "--in " + name) == kNone);
}

void check_match_count(const Workdir& dir, const std::string& file, std::size_t count) {
  dir.write("asked", file);
  const Outcome outcome = dir.run("bloomtool match asked --count");
  INFO("asked: " << shown(file) << "\n" << outcome.err);
  CHECK(outcome.out == std::to_string(count) + "\n");
}

// Builds as a user would who leaves the dialect to be guessed, and heeds the warnings when a key is lost.
// Returns whether the first guess was right.
bool build_heeding_warnings(const Workdir& dir, const ModelTable& table, const std::string& inputs) {
  const std::string build = "bloomtool build --p 1e-9 " + inputs + table.least_options();
  std::string messages;
  for (std::string heeded;;) {
    const Outcome built = dir.run(build + heeded);
    if (built.status == 0) CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
    if (built.status == 0 && missing_from(dir, table.rows()).empty()) return heeded.empty();
    // An error loses nothing, even if it cannot tell which option would help.
    messages += built.err + (built.status == 0 ? "" : "--delimiter --quotes --no-header\n");
    const std::string more = table.answers_to(messages);
    INFO(messages);
    CHECK(more != heeded);
    if (more == heeded) return false;
    heeded = more;
  }
}

// Writes them as piece0, piece1...
std::vector<std::string> write_pieces(const Workdir& dir, ModelTable& table) {
  std::vector<std::string> names;
  for (const ModelRows& rows : table.pieces()) {
    names.push_back("piece" + std::to_string(names.size()));
    dir.write(names.back(), table.file_of(rows));
  }
  return names;
}

}  // namespace

TEST_CASE("property: every subset of a table's rows matches its filter with no option repeated") {
  for (std::uint32_t seed = 0; seed < seeds_to_try(120); ++seed) {
    const Workdir dir;
    ModelTable table(seed);
    dir.write("table", table.file_of(table.rows()));
    CAPTURE(seed, table.all_options(), shown(dir.read("table")));
    dir.ok("bloomtool build table --p 1e-9" + table.all_options());
    check_holds(dir, table);
    CHECK(dir.held(keys_in(table.strangers())) == kNone);
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
    check_match_count(dir, dir.read("table"), table.rows().size());
    for (int trial = 0; trial < 4; ++trial) {
      const ModelRows subset = table.subset_of(table.rows());
      check_match_count(dir, table.file_of(subset), subset.size());
    }
    ModelRows mixed = table.strangers();
    // Beside tabs, a row in quotes rightly matches if the filter holds what is inside them.
    std::erase_if(mixed, [](const ModelRow& row) { return row.key.starts_with('"'); });
    mixed.push_back(table.rows().back());
    check_match_count(dir, table.file_of(mixed), 1);
  }
}

TEST_CASE(
    "property: a guessed dialect is right or names the option that mends it and then holds for every "
    "subset") {
  std::uint32_t right = 0;
  for (std::uint32_t seed = 0; seed < seeds_to_try(120); ++seed) {
    const Workdir dir;
    ModelTable table(seed);
    dir.write("table", table.file_of(table.rows()));
    CAPTURE(seed, table.all_options(), shown(dir.read("table")));
    right += static_cast<std::uint32_t>(build_heeding_warnings(dir, table, "table"));
    for (int trial = 0; trial < 4; ++trial) {
      const ModelRows subset = table.subset_of(table.rows());
      check_match_count(dir, table.file_of(subset), subset.size());
    }
  }
  // Refusing everything would pass the checks above.
  CHECK(right > seeds_to_try(120) * 7 / 10);
}

TEST_CASE("property: any sequence of build and add and merge over a table's pieces holds every key") {
  for (std::uint32_t seed = 1000; seed < 1000 + seeds_to_try(80); ++seed) {
    const Workdir dir;
    ModelTable table(seed);
    const auto layout = std::array{"classic", "blocked", "scalable"}[table.below(3)];
    const std::string options =
        std::string(" --p 1e-9 --capacity 7000 --layout ") + layout + table.all_options();
    std::string script = "touch empty\nbloomtool build empty" + options + "\n";
    bool is_first = table.below(3) > 0;
    for (const std::string& piece : write_pieces(dir, table)) {
      const std::size_t step = layout == std::string("scalable") ? 0 : table.below(4);
      std::string build = "bloomtool build " + piece;
      build += options;
      if (std::exchange(is_first, false))
        script += build + "\n";
      else if (step < 2)
        script += "bloomtool add " + piece + table.options_to_repeat(dir.read(piece)) + "\n";
      else
        script += build + " -o share\nbloomtool merge " +
                  (step == 2 ? "share filters.bloom\n" : "filters.bloom share\n");
      if (step == 1 && table.below(2) == 0)
        script += "bloomtool merge --intersect filters.bloom filters.bloom\n";
    }
    CAPTURE(seed, script, shown(table.file_of(table.rows())));
    dir.ok(script);
    check_holds(dir, table);
    CHECK(dir.held(keys_in(table.strangers())) == kNone);
    check_match_count(dir, table.file_of(table.rows()), table.rows().size());
  }
}

// Margin: none. The rate is computed from the real fill, and the model is the set of keys itself.
TEST_CASE("property: any sequence of add and merge keeps p or warns or changes nothing") {
  std::map<std::string, int> endings;
  for (std::uint32_t seed = 0; seed < seeds_to_try(30); ++seed) {
    const Workdir dir;
    std::mt19937 random(seed);
    const std::uint64_t capacity = std::array{8U, 100U, 1000U}[seed % 3];
    dir.write("counted", numbered("k", 1, capacity));
    dir.ok("bloomtool count counted --json > plan");
    const std::string sizing =
        seed % 2 == 0 ? " --sizes-from plan" : " --capacity " + std::to_string(capacity);
    std::set<std::string> model;
    for (int step = 0; step < 7; ++step) {
      const std::uint64_t first = random() % (3 * capacity);
      dir.write("piece", numbered("k", first, first + random() % capacity));
      const std::size_t kind = step == 0 ? 0 : 1 + random() % 3;
      const std::string command = std::array<std::string, 4>{
          "bloomtool build piece" + sizing, "bloomtool add piece",
          "bloomtool build -q piece -o share" + sizing + "; bloomtool merge share filters.bloom",
          "bloomtool merge --intersect filters.bloom filters.bloom"}[kind];
      const std::string before = dir.read("filters.bloom");
      const Outcome outcome = dir.run(command);
      CAPTURE(seed, step, command, outcome.err);
      if (outcome.status != 0) {
        ++endings["refused"];
        CHECK_HAS(outcome.err, "overfull");
        CHECK(dir.read("filters.bloom") == before);
        continue;
      }
      for (const std::string& key : lines_of(kind == 3 ? "" : dir.read("piece"))) model.insert(key);
      CHECK(dir.held({model.begin(), model.end()}).size() == model.size());
      const double rate = number(dir.json("bloomtool info")["groups"][0]["expected_fpr"]);
      ++endings[rate <= 0.01 ? "kept" : "warned"];
      if (rate > 0.010001) CHECK_HAS(outcome.err, "above p");
      // What passes the capacity by more than chance could explain must have been refused.
      if (capacity == 1000) CHECK(model.size() < 1100);
    }
  }
  CHECK(endings.size() == 3);
}

TEST_CASE("property: splitting a table into files or joining them with cat loses no key") {
  for (std::uint32_t seed = 2000; seed < 2000 + seeds_to_try(80); ++seed) {
    const Workdir dir;
    ModelTable table(seed);
    std::string names;
    const std::vector<std::string> pieces = write_pieces(dir, table);
    for (const std::string& piece : pieces) names += " " + piece;
    const std::string build = "bloomtool build --p 1e-9" + table.all_options();
    CAPTURE(seed, build, shown(table.file_of(table.rows())));
    CHECK(sum_of(dir.json(build + names), "keys") == static_cast<double>(table.rows().size()));
    check_holds(dir, table);
    const Outcome split = dir.run("bloomtool match --count" + names);
    CHECK(split.out == std::to_string(table.rows().size()) + "\n");
    const std::size_t headers = table.has_header() ? pieces.size() - 1 : 0;
    CHECK(sum_of(dir.json(concat("cat", names, " | ", build, " -")), "keys") ==
          static_cast<double>(table.rows().size() + headers));
    check_holds(dir, table);
    check_match_count(dir, table.file_of(table.rows()), table.rows().size());

    build_heeding_warnings(dir, table, names);
  }
}

TEST_CASE(
    "property: under every later rule, pieces in any form give the table's bits and match with no option") {
  for (std::uint32_t seed = 0; seed < seeds_to_try(90); ++seed) {
    const Workdir dir;
    ModelForms model(seed);
    const std::string rules = " --p 1e-9 --capacity 99" + model.rule_options();
    std::vector<FormRows> pieces(2 + model.below(2));
    for (std::size_t i = 0; i < model.rows.size(); ++i) pieces[i % pieces.size()].push_back(model.rows[i]);
    std::erase_if(pieces, [](const FormRows& rows) { return rows.empty(); });
    std::string script = "mkdir plain\n";
    std::string names;
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      const std::string name = "piece" + std::to_string(i);
      dir.write(name + ".text", model.file_of(pieces[i], i == 0));
      dir.write(name + ".tsv", model.plain_tsv(pieces[i]));
      script +=
          concat("mv ", name, ".tsv plain/", name, "\n", model.packer(), " < ", name, ".text > ", name, "\n");
      const std::string build = concat("bloomtool build ", name, rules, model.text_options());
      script += i == 0                ? build
                : model.below(2) == 0 ? "bloomtool add " + name
                                      : build + " -o share\nbloomtool merge share filters.bloom";
      script += "\n";
      names += " " + name;
    }
    script += concat("cd plain\nbloomtool build --quotes none -o ../expected", names, rules);
    CAPTURE(seed, script, dir.read("piece0.text"), dir.read("piece1.text"));
    dir.ok(script);
    CHECK(dir.digests("filters.bloom") == dir.digests("expected"));
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
    Keys members;
    Keys strangers;
    for (const FormRow& row : model.rows) members.push_back(model.key_of(row));
    for (const FormRow& row : model.strangers) strangers.push_back(model.key_of(row));
    CHECK(dir.held(members) == members);
    if (!strangers.empty()) CHECK(dir.held(strangers) == kNone);
    CHECK(dir.ok(concat("tar c", names, " | bloomtool match --count")) ==
          std::to_string(model.rows.size()) + "\n");
    FormRows mixed = model.strangers;
    mixed.push_back(model.rows[model.below(model.rows.size())]);
    check_match_count(dir, model.file_of(mixed, false), 1);
    check_match_count(dir, model.file_of({mixed.back()}, false), 1);
  }
}

TEST_CASE("property: hosts files, checksums and lists with remarks give the bits of their bare keys") {
  for (std::uint32_t seed = 0; seed < seeds_to_try(45); ++seed) {
    const Workdir dir;
    std::mt19937 random(seed);
    const auto any_of = [&](const Keys& choices) { return choices[random() % choices.size()]; };
    const std::size_t kind = seed % 3;
    std::string bare;
    Keys lines;
    for (std::uint32_t count = 1 + random() % 9; count > 0; --count) {
      const std::string key = std::to_string(100'000 + random() % 900'000) +
                              (kind == 1 ? "0123456789abcdef0123456789" : "a.example");
      const std::string remark = any_of({"", " # a, b", "\t#x"});
      bare += key + "\n";
      lines.push_back(
          kind == 0   ? concat(any_of({"0.0.0.0 ", "::1\t", " 127.0.0.1  localhost "}), key, remark)
          : kind == 1 ? any_of({key + "  a b,c", "\\" + key + " *a\\nb", "MD5 (a) = b) = " + key, key + ":3"})
                      : key + remark);
      lines.back() += any_of({"\n", "\n\n", "\n# said, and done\n"});
    }
    const std::string option =
        std::array{" --input-format hosts", " --input-format checksums", " --comment '#'"}[kind];
    dir.write("bare", bare);
    dir.write("list", std::accumulate(lines.begin(), lines.end(), std::string()));
    CAPTURE(seed, dir.read("list"));
    dir.ok("bloomtool build bare --p 1e-9 -o expected; bloomtool build list --p 1e-9" + option);
    CHECK(dir.digests("filters.bloom") == dir.digests("expected"));
    CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
    check_match_count(dir, bare, lines.size());
    check_match_count(dir, dir.read("list"), lines.size());
    check_match_count(dir, any_of(lines), 1);
    // Without the option, the keys are right or the option is named.
    const Outcome guessed = dir.run("bloomtool build list --p 1e-9 -o guessed");
    if (guessed.status != 0 || dir.digests("guessed") != dir.digests("expected"))
      CHECK_HAS(guessed.err, option);
  }
}
