#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

const std::string kRatings = R"("$DATA"/imdb/title.ratings.2017-11.tsv.gz)";
const std::string kWords = R"("$DATA"/words/words_alpha.txt)";

}  // namespace

TEST_CASE("real data: the ratings give the known counts and keep every p") {
  if (!has_real_data()) return;
  const Workdir dir;
  CHECK(dir.build(kRatings) ==
        by_rating({1369, 4234, 11179, 27036, 62609, 133536, 227389, 222999, 74896, 10709}));
  CHECK(sum_of(dir.json("bloomtool info"), "bits") / 775956 <= 9.65);
  CHECK_HAS(dir.ok("bloomtool query tt0111161"), "9");
  CHECK(dir.build(kRatings + " --round half-even") ==
        by_rating({1369, 4893, 10520, 30884, 58761, 150601, 210324, 236317, 61578, 10709}));
  CHECK(sum_of(dir.json("bloomtool build --layout map " + kRatings), "bits") / 775956 <= 8.0);
  const std::string build = "bloomtool build -q " + kRatings + " --p ";
  for (const std::string p : {"0.1", "0.05", "0.01", "0.001"}) {
    const Json report = dir.json(build + p + "; bloomtool fpr-report");
    for (const Json& group : groups_in(report)) {
      CHECK(group["false_negatives"] == 0);
      CHECK(number(group["expected_fpr"]) <= std::stod(p));
      CHECK(group["within_target"] == true);
    }
  }
}

TEST_CASE("real data: resaved files build with no option") {
  if (!has_real_data()) return;
  const Workdir dir;
  for (const std::string file :
       {"ratings.all-quoted.csv.gz", "ratings.pandas-index.csv", "ratings.excel-style.csv"}) {
    const std::string path = "\"$DATA\"/resaved/" + file;
    const char* column = file == "ratings.pandas-index.csv" ? "3" : "2";
    Counts want;
    for (const std::string& line : lines_of(dir.ok(
             "gzip -dcf " + path + " | tr -d '\"' | awk -F, 'NR > 1 {print int($" + column + " + 0.5)}'")))
      ++want[line];
    CHECK(dir.build(path) == want);
  }
  CHECK(dir.build(R"("$DATA"/resaved/basics.all-quoted.csv.gz)") == Counts{{"all", 146144}});
  CHECK(dir.build(R"("$DATA"/resaved/basics.no-header.tsv)") == Counts{{"all", 2000}});
  CHECK(dir.build(kWords) == Counts{{"all", 370103}});
  CHECK(dir.build(R"("$DATA"/imdb/*quote-rows* --key primaryTitle)") == Counts{{"all", 4}});
  CHECK(dir.ok(R"(tail -n +2 "$DATA"/imdb/*quote-rows* | cut -f3 | bloomtool query | grep -c maybe)") ==
        "4\n");
}

TEST_CASE("real data: the join has 27757 rows") {
  if (!has_real_data()) return;
  CHECK(Workdir().ok(R"(bloomtool join "$DATA"/imdb/title.basics.first50k.tsv.gz )" + kRatings +
                     " | tail -n +2 | wc -l") == "27757\n");
}

TEST_CASE("real data: the word list gives the known figures") {
  if (!has_real_data()) return;
  const Workdir dir;
  const Json fingerprint = dir.json("bloomtool study fingerprint --hash md5 --probes 1000 --input " + kWords);
  CHECK(fingerprint["min_bits"] == 39);
  CHECK(fingerprint["last_collision"] == "'beholds' and 'predivider'");
  CHECK_NEAR(fingerprint["birthday_bits"], 36.52, 0.005);
  CHECK_NEAR(fingerprint["mebibytes"], 1.72, 0.005);
  CHECK_NEAR(fingerprint["fpr"], 6.7e-7, 0.05e-7);
  const Json rows = dir.json(
      "bloomtool study structures --hash md5 --probes 500000 --confidence 0.999 --input " + kWords)["rows"];
  const std::vector<double> bit_array{0.5063, 0.2975, 0.1619, 0.0845, 0.0432, 0.0218};
  const std::vector<double> bloom{0.506, 0.256, 0.0657, 0.00432, 1.87e-5, 3.5e-10};
  const std::vector<int> best_k{1, 2, 4, 8, 16, 31};
  for (std::size_t size = 0; size < bloom.size(); ++size) {
    CHECK_NEAR(rows[8 * size + 2]["expected_fpr"], bit_array[size], 0.00005);
    CHECK(rows[8 * size + 3]["k"] == best_k[size]);
    CHECK_NEAR(rows[8 * size + 3]["predicted_fpr"], bloom[size], 0.006 * bloom[size]);
    for (const auto& [row, rate] :
         {std::pair(rows[8 * size + 2], bit_array[size]), std::pair(rows[8 * size + 3], bloom[size])}) {
      CHECK(number(row["measured"]["ci_low"]) <= rate);
      CHECK(number(row["measured"]["ci_high"]) >= rate);
    }
  }
  // 2^23 bits are 1 MiB.
  CHECK(rows[32]["fits"] == "no");
  CHECK_NEAR(rows[33]["rule_of_thumb_fpr"], 0.088, 0.0005);
  CHECK_NEAR(rows[34]["rule_of_thumb_fpr"], 0.045, 0.0005);
  CHECK_NEAR(rows[35]["rule_of_thumb_fpr"], 2.5e-5, 0.1e-5);
}

TEST_CASE("real data: replay reproduces both answer files of the course") {
  if (!has_real_data()) return;
  Workdir().ok(R"(cd "$DATA"/course; for type in 1 2; do
    bloomtool study replay --config testConfigHashType$type.txt --input testInput.txt --expect validResHashType$type.txt |
      cmp - validResHashType$type.txt; done)");
}
