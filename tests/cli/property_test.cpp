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

void check_match_count(const Workdir& dir, const std::string& file, std::size_t count,
                       const std::string& options = "") {
  dir.write("asked", file);
  const Outcome outcome = dir.run("bloomtool match asked --count" + options);
  INFO("asked: " << shown(file) << "\n" << outcome.err);
  CHECK(outcome.out == std::to_string(count) + "\n");
}

void check_match_count(const Workdir& dir, const ModelTable& table, const ModelRows& rows,
                       std::size_t count) {
  check_match_count(dir, table.file_of(rows), count, table.options_to_repeat(table.file_of(rows)));
}

// Builds as a user would who leaves the dialect to be guessed, and heeds the errors.
// Returns whether the first guess was right.
bool build_heeding_errors(const Workdir& dir, const ModelTable& table, const std::string& inputs) {
  const std::string build = "bloomtool build --p 1e-9 " + inputs + table.least_options();
  std::string messages;
  for (std::string heeded;;) {
    const Outcome built = dir.run(build + heeded);
    if (built.status == 0) {
      CHECK(dir.json("bloomtool fpr-report --strangers 0")["input_changed"] == false);
      CHECK(missing_from(dir, table.rows()) == kNone);
      // `match` would print such a row as the header, and not count it.
      if (built.err.find("only looks like one") != std::string::npos) dir.ok(build + heeded + " --no-header");
      return heeded.empty();
    }
    // An error loses nothing, even if it cannot tell which option would help.
    CHECK(built.status == 2);
    messages += built.err + "--delimiter --quotes --no-header\n";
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
    check_match_count(dir, table, table.rows(), table.rows().size());
    for (int trial = 0; trial < 4; ++trial) {
      const ModelRows subset = table.subset_of(table.rows());
      check_match_count(dir, table, subset, subset.size());
    }
    ModelRows mixed = table.strangers();
    // Beside tabs, a row in quotes rightly matches if the filter holds what is inside them.
    std::erase_if(mixed, [](const ModelRow& row) { return row.key.starts_with('"'); });
    mixed.push_back(table.rows().back());
    check_match_count(dir, table, mixed, 1);
  }
}

TEST_CASE(
    "property: a run finds every key of a table in any dialect or exits 2, and the dialect then "
    "holds for every subset") {
  std::uint32_t right = 0;
  for (std::uint32_t seed = 0; seed < seeds_to_try(120); ++seed) {
    const Workdir dir;
    ModelTable table(seed);
    dir.write("table", table.file_of(table.rows()));
    CAPTURE(seed, table.all_options(), shown(dir.read("table")));
    right += static_cast<std::uint32_t>(build_heeding_errors(dir, table, "table"));
    for (int trial = 0; trial < 4; ++trial) {
      const ModelRows subset = table.subset_of(table.rows());
      check_match_count(dir, table, subset, subset.size());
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
    check_match_count(dir, table, table.rows(), table.rows().size());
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
    const Outcome split =
        dir.run("bloomtool match --count" + names + table.options_to_repeat(table.file_of(table.rows())));
    CHECK(split.out == std::to_string(table.rows().size()) + "\n");
    const std::size_t headers = table.has_header() ? pieces.size() - 1 : 0;
    CHECK(sum_of(dir.json(concat("cat", names, " | ", build, " -")), "keys") ==
          static_cast<double>(table.rows().size() + headers));
    check_holds(dir, table);
    check_match_count(dir, table, table.rows(), table.rows().size());

    build_heeding_errors(dir, table, names);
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
    // Without the option, every key is found or the run stops.
    const Outcome guessed = dir.run("bloomtool build list --p 1e-9 -o guessed");
    CHECK((guessed.status == 2 || dir.held(lines_of(bare), "-f guessed") == lines_of(bare)));
  }
}

TEST_CASE(
    "property: with the columns settled, match prints for two tables together what it prints for each") {
  std::uint32_t selected = 0;
  for (std::uint32_t seed = 3000; seed < 3000 + seeds_to_try(100); ++seed) {
    const Workdir dir;
    std::mt19937 random(seed);
    const std::string delimiter = std::array{"\t", "\t", ",", ";"}[random() % 4];
    const Keys fields =
        delimiter == "\t"
            ? Keys{"a",     "\"a\"", "\"Go\" home", "\"a,b\"", "a,b", "5\" disk", "\"\"\"q\"\"\"",
                   "\"q\"", "ABC",   "101",         "tt7",     "#r"}
            : Keys{"a", "\"a\"", "\"a,b;c\"", "5\" disk", "\"two\nlines\"", "x\ty", "ABC", "101", "tt7"};
    const auto table = [&] {
      std::string rows;
      for (std::uint32_t count = 1 + random() % 5; count > 0; --count)
        rows += concat(fields[random() % fields.size()], delimiter, fields[random() % fields.size()], "\n");
      return rows;
    };
    for (const char* name : {"held", "a", "b"}) dir.write(name, table());
    const std::string settled = concat(" -d '", delimiter, "' --key ", std::to_string(1 + random() % 2),
                                       random() % 2 == 0 ? "" : " --no-header");
    CAPTURE(seed, settled, dir.read("held"), dir.read("a"), dir.read("b"));
    dir.ok("cat a b > both; bloomtool build held --p 1e-9" + settled);
    for (const std::string invert : {"", " -v"}) {
      const auto match = [&](const std::string& name) {
        const Outcome outcome = dir.run(concat("bloomtool match ", name, settled, invert));
        CHECK(outcome.status < 2);
        return outcome.out;
      };
      const std::string together = match("both");
      CHECK(together == match("a") + match("b"));
      selected += static_cast<std::uint32_t>(invert.empty() && !together.empty());
    }
  }
  CHECK(selected > seeds_to_try(100) / 2);
}

TEST_CASE("property: what join and match write reads back to the same values") {
  const Keys values{"plain",    "\"open", "shut\"",    "\"whole\"", "\"Go\" home", "5\" disk",
                    "a\tb",     "a,b",    "a;b",       "\"",        "\"\"",        "\"\tx",
                    "a\\\"\tb", "back\\", "two words", "é",         "#r"};
  const auto quoted = [](const std::string& value) {
    std::string field = "\"";
    for (const char c : value) field.append(c == '"' ? 2 : 1, c);
    return field + "\"";
  };
  for (std::uint32_t seed = 0; seed < seeds_to_try(60); ++seed) {
    const Workdir dir;
    std::mt19937 random(seed);
    const std::string delimiter = std::array{"\t", "\t", ",", ";", "|"}[random() % 5];
    std::string left = concat("id", delimiter, "l\n");
    std::string right = "id,v,w\n";
    std::string expected = "id,l,v,w\n";
    for (std::uint32_t row = 1, count = 1 + random() % 6; row <= count; ++row) {
      const std::string id = std::to_string(row);
      std::array<std::string, 3> fields;
      for (std::string& field : fields) field = quoted(values[random() % values.size()]);
      left += concat(id, delimiter, fields[0], "\n");
      right += concat(id, ",", fields[1], ",", fields[2], "\n");
      expected += concat(id, ",", fields[0], ",", fields[1], ",", fields[2], "\n");
    }
    dir.write("left", left);
    dir.write("right", right);
    dir.write("expected", expected);
    dir.ok(
        "bloomtool join left right --on id > joined; bloomtool build right --key id --group v --p 1e-9\n"
        "bloomtool match joined --show-groups > shown");
    CAPTURE(seed, expected, dir.read("joined"), dir.read("shown"));
    // A key of all the columns has the same bits only if every value is the same.
    dir.ok("for t in expected joined shown; do bloomtool build $t --key id,l,v,w --p 1e-9 -o $t.bloom; done");
    CHECK(dir.digests("joined.bloom") == dir.digests("expected.bloom"));
    CHECK(dir.digests("shown.bloom") == dir.digests("expected.bloom"));
    dir.ok(
        "tail -n +2 right | cut -d, -f1 | bloomtool query | cut -f1,3 > listed\n"
        "bloomtool build listed --key 1,2 --no-header --quotes none -o listed.bloom; bloomtool build shown "
        "--key id,groups -o groups.bloom");
    CHECK(dir.digests("groups.bloom") == dir.digests("listed.bloom"));
  }
}
