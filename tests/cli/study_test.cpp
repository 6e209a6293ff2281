#include <algorithm>
#include <set>

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// Margin: each rate's own interval, at a confidence that lets a whole table pass by chance.
void check_rates_against(const Json& rows, const std::string& theory) {
  REQUIRE(
      std::any_of(rows.begin(), rows.end(), [](const Json& row) { return !row.at("measured").is_null(); }));
  for (const Json& row : rows) {
    INFO(row.dump());
    if (row["measured"].is_null()) continue;
    CHECK(number(row["measured"]["ci_low"]) <= number(row[theory]));
    CHECK(number(row["measured"]["ci_high"]) >= number(row[theory]));
  }
}

Json run_study(const Workdir& dir, const std::string& arguments) {
  Json result =
      dir.json("bloomtool study " + arguments + " --confidence 0.99999 --probes 40000 --plot plot.svg");
  CHECK_HAS(dir.read("plot.svg"), "</svg>");
  CHECK(dir.read("plot.svg").find("nan") == std::string::npos);
  return result;
}

}  // namespace

TEST_CASE("threads: k-sweep follows the curve and depends on the seed alone") {
  const Workdir dir;
  const Json result = run_study(dir, "k-sweep --keys 5000 --trials 4 --threads 3");
  CHECK(result["rows"].size() == 2 * (7 + 10));
  check_rates_against(result["rows"], "theory");
  CHECK(result["best"][0]["theory_k"] == 7);
  CHECK(result["best"][1]["theory_k"] == 10);
  CHECK(run_study(dir, "k-sweep --keys 5000 --trials 4 --threads 1") == result);
  CHECK(run_study(dir, "k-sweep --keys 5000 --trials 4 --seed 1")["rows"] != result["rows"]);
}

TEST_CASE("p-sweep reads a pipe once and builds what build does") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 30000 -o r");
  const Json rows = run_study(dir, "p-sweep --trials 2 --input <(cat r)")["rows"];
  REQUIRE(rows.size() == 40);
  check_rates_against(rows, "expected_fpr");
  CHECK(rows[39]["bits"] == dir.json("bloomtool build r --p 0.001")["groups"][9]["bits"]);
}

// Margin: 4.5 standard deviations of a chi-square with 1,008 degrees, and of a correlation over 20,000 keys.
TEST_CASE("hashes finds the good families uniform and the linear one too even") {
  const Workdir dir;
  const Json result = run_study(dir, "hashes --keys 20000 --trials 1");
  REQUIRE(result["uniformity"].size() == 21);
  for (const Json& row : result["uniformity"]) {
    INFO(row.dump());
    if (row["hash"] == "universal" && row["keys"] == "even numbers")
      CHECK(std::abs(row["chi_square"].get<double>() - 1008) > 202);
    if (row["hash"] == "universal") continue;
    CHECK_NEAR(row["chi_square"], 1008, 202);
    CHECK_NEAR(row["correlation"], 0, 0.032);
  }
}

TEST_CASE("structures measures what each fill predicts") {
  const Workdir dir;
  const Json rows = run_study(dir, "structures --keys 8000 --filter-size 16KiB")["rows"];
  REQUIRE(rows.size() == 8);
  check_rates_against(rows, "expected_fpr");
  for (const Json& row : rows) CHECK(row["fits"] == (row["structure"] == "exact set" ? "no" : "yes"));
  CHECK_HAS(dir.ok("bloomtool study structures --keys 2000 --probes 1000 --bits 1M"), "< 0.003827");
}

TEST_CASE("fingerprint finds the width at which two known MD5 sums part") {
  const Workdir dir;
  // RFC 1321: these end in 0x61 and 0x72, and 0x3b for the alphabet. Only 0x61 and 0x3b share a low bit.
  dir.write("keys", "a\nabc\nabcdefghijklmnopqrstuvwxyz\na\n");
  const Json result = run_study(dir, "fingerprint --hash md5 --input keys");
  CHECK(result["keys"] == 3);
  CHECK(result["min_bits"] == 2);
}

TEST_CASE("cardinality's estimate is unbiased") {
  const Workdir dir;
  const Json rows = run_study(dir, "cardinality --keys 30000")["rows"];
  REQUIRE(rows.size() == 15);
  for (const Json& row : rows)
    CHECK_NEAR(row["relative_error"], 0, 4.5 * row["theory_deviation"].get<double>() / std::sqrt(20));
}

TEST_CASE("growth shows only the scalable filter keeping p") {
  const Workdir dir;
  const Json rows = run_study(dir, "growth --keys 63000")["rows"];
  check_rates_against(rows, "theory");
  std::set<bool> outcomes;
  for (const Json& row : rows) {
    if (row["keys"] != 63000) continue;
    const bool keeps_p = number(row["measured"]["fpr"]) < 0.01;
    CHECK(keeps_p == (row["filter"] == "scalable"));
    outcomes.insert(keeps_p);
  }
  CHECK(outcomes.size() == 2);
}

TEST_CASE("replay runs given coefficients") {
  const Workdir dir;
  dir.write("linear", "# 2x + 1 mod 11 mod 5\nN=11\nm=1\nn=5\nk=1\na_0=2\nb_0=1\n");
  dir.write("keys", "1\n2\n9\n\n");
  dir.write("want", "True\nFalse\nTrue\n");
  CHECK(dir.ok("bloomtool study replay --config linear --input keys --expect want --plot p.svg") ==
        dir.read("want"));
  // The Mersenne Twister's first draws for the seeds 1, 2 and 9 are odd, even and even.
  dir.write("twister", "m=1\nn=2\nk=1\nseed_0=0\n");
  const Outcome outcome = dir.run("bloomtool study replay --config twister --input keys --expect want");
  CHECK(outcome.out == "True\nFalse\nFalse\n");
  CHECK(outcome.status == 1);
  CHECK_HAS(outcome.err, "line 3");
  CHECK_HAS(dir.fails("sed -i /b_0/d linear; bloomtool study replay --config linear --input keys"), "b_0");
}
