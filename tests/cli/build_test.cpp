#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("the main job runs with no options") {
  const Workdir dir;
  dir.ok("bloomtool generate -o title.ratings.tsv.gz");
  CHECK(dir.build("--p 0.01 title.ratings.tsv.gz") ==
        by_rating({2543, 6659, 18078, 44080, 103210, 220212, 372739, 353048, 114110, 16346}));
  CHECK_HAS(dir.ok("bloomtool query $(gzip -dc title.ratings.tsv.gz | tail -1 | cut -f1)"), "\tmaybe\t");
  CHECK_HAS(dir.ok("bloomtool fpr-report --check"), "No false negatives. p = 0.01 holds for every group.");
}

TEST_CASE("threads: every thread count and SIMD level and memory budget gives the same file") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 330000 -o r.tsv");
  const std::string options =
      GENERATE("", "--layout blocked", "--layout fuse --no-group", "--layout ribbon --no-group",
               "--layout map", "--layout scalable", "--hash universal", "--distinct");
  CAPTURE(options);
  const std::string build = "bloomtool build -q r.tsv " + options;
  dir.ok(build + " --threads 1 -o first");
  CHECK(dir.ok("bloomtool match r.tsv -f first --count") == "330000\n");
  for (const char* variant :
       {" --threads 2", " --threads 3 --max-memory 1MiB", " --threads 16 --max-memory 0"}) {
    dir.ok(build + variant + " -o other; cmp first other");
  }
  for (const std::string level : {"portable", "avx2", "avx512", "neon"}) {
    const std::string setting = "export BLOOMTOOL_SIMD=" + level + "; ";
    if (level == "portable" || dir.run(setting + "bloomtool --version").status == 0)
      dir.ok(setting + build + " -o other; cmp first other");
  }
  CHECK(dir.files() == std::vector<std::string>{"first", "other", "r.tsv"});
}

// Margin: the hits may pass what p allows by 4.5 standard deviations and one more; 2 hits always pass.
TEST_CASE("p holds from one key up and down to 1e-7") {
  const Workdir dir;
  const std::string layout = GENERATE("classic", "blocked", "fuse", "ribbon", "map", "scalable");
  for (const std::uint64_t keys : {1U, 2U, 10U, 100U, 11'500U, 100'000U}) {
    dir.write("keys", numbered("key", 1, keys));
    for (const std::string p : {"0.1", "0.01", "1e-6", "1e-7"}) {
      CAPTURE(layout, keys, p);
      const Json group =
          dir.json(std::string("bloomtool build -q keys --layout ").append(layout).append(" --p ").append(p) +
                   "; bloomtool test --check --strangers 300000")["groups"][0];
      const double allowed = 300'000 * std::stod(p);
      CHECK(group["keys"] == keys);
      CHECK(group["false_negatives"] == 0);
      CHECK(number(group["expected_fpr"]) <= std::stod(p));
      CHECK(number(group["strangers"]["false_positives"]) <=
            std::max(2.0, allowed + 4.5 * std::sqrt(allowed) + 1));
    }
  }
}

// Margin: 4.5 standard deviations of 2,000,000 probes at 0.00046 is 15%.
TEST_CASE("every hash family gives the rate that theory does") {
  const Workdir dir;
  dir.ok("seq 0 2 200000 > even");
  for (const std::string hash : {"xxh3", "murmur2", "murmur3", "fnv1a", "md5", "prng", "universal"}) {
    CAPTURE(hash);
    CHECK(dir.json("bloomtool build even --bits-per-key 16 -k 11 --hash " + hash)["hash"] == hash);
    const Json group = dir.json("bloomtool test --strangers 2M")["groups"][0];
    // A linear function spreads a sequence more evenly than chance, so its fill is its own.
    const double expected = hash == "universal" ? group["expected_fpr"].get<double>() : 0.000459;
    CHECK_NEAR(group["strangers"]["fpr"], expected, 0.15 * expected);
  }
}

TEST_CASE("each sizing option does what it says") {
  const Workdir dir;
  dir.write("keys", numbered("k", 1, 2552));
  dir.ok("bloomtool generate --rows 20000 -o r.tsv");
  const auto group = [&](const std::string& options) {
    return dir.json("bloomtool build keys " + options)["groups"][0];
  };
  CHECK(group("--sizing textbook")["bits"] == 24462);
  CHECK(group("--bits-per-key 10")["bits"] == 25520);
  CHECK(group("--bits-per-key 10")["num_hashes"] == 7);
  CHECK(group("--bits 12345 -k 3")["bits"] == 12345);
  CHECK(group("-k 2")["num_hashes"] == 2);
  CHECK(number(group("-k 2")["expected_fpr"]) <= 0.01);
  CHECK(group("--capacity 1e4")["capacity"] == 10000);
  CHECK(group("--capacity 10")["capacity"] == 2552);
  CHECK(group("--headroom 25%")["capacity"] == 3190);
  CHECK_NEAR(sum_of(dir.json("bloomtool build r.tsv --filter-size 64KiB"), "bits"), 524283, 5);
  CHECK(number(dir.json("bloomtool build r.tsv")["any_group_fpr"]) > 0.07);
  CHECK(number(dir.json("bloomtool build --p-overall r.tsv")["any_group_fpr"]) <= 0.01);
  CHECK(number(dir.json("bloomtool build --p-overall 0.001 r.tsv")["any_group_fpr"]) <= 0.001);
  CHECK(group("--seed 1")["digest"] != group("")["digest"]);
  const Outcome random = dir.run("bloomtool build keys --seed random --json");
  CHECK_HAS(random.err, Json::parse(random.out)["seed"].get<std::string>());
}

TEST_CASE("repeated keys are noticed and --distinct sizes for the rest") {
  const Workdir dir;
  dir.ok("seq 1000000 | awk '{print \"k\" $1 % 1000}' > keys");
  CHECK_HAS(dir.run("bloomtool build keys").err, "--distinct");
  const Json group = dir.json("bloomtool build keys --distinct")["groups"][0];
  CHECK(group["keys"] == 1000);
  CHECK_NEAR(group["bits"], 9900, 300);
  CHECK(dir.run("sort -u keys | bloomtool build -").err.find("--distinct") == std::string::npos);
}

TEST_CASE("bad options are refused and write nothing") {
  const Workdir dir;
  dir.write("keys", "a\nb\n");
  for (const char* p : {"0", "1", "2", "-0.1", "nan", "1e-30", "x"})
    CHECK_HAS(dir.fails(std::string("bloomtool build keys --p ") + p),
              p == std::string("1e-30") ? "1e-30" : "between 0 and 1");
  CHECK_HAS(dir.fails("bloomtool build missing"), "missing: No such file");
  CHECK_HAS(dir.fails("bloomtool build keys --p 0.1 --bits 99"), "only one of");
  CHECK_HAS(dir.fails("bloomtool build keys --layout fuse --capacity 9"), "static");
  CHECK_HAS(dir.fails("bloomtool build keys --layout fuse --p 1e-11"), "32");
  CHECK_HAS(dir.fails("bloomtool build keys --layout blocked -k 5"), "1, 2, 4, 8, 16");
  CHECK_HAS(dir.fails("bloomtool build keys --capacity 1e14"), "limit");
  CHECK_HAS(dir.fails("bloomtool build keys --bits 4e12 -o /dev/null"), "of memory");
  CHECK_HAS(dir.fails("bloomtool build keys --threads 0"), "--threads");
  CHECK_HAS(dir.fails("bloomtool build - -"), "once");
  CHECK_HAS(dir.fails("BLOOMTOOL_SIMD=mmx bloomtool build keys"), "portable");
  CHECK(dir.files() == std::vector<std::string>{"keys"});
}

TEST_CASE("a filter can go through a pipe and -q says nothing") {
  const Workdir dir;
  CHECK(dir.ok("echo a | bloomtool build - -o - | bloomtool query -f - a") == "a\tmaybe\tall\n");
  const Outcome quiet = dir.run("echo a | bloomtool build -q -; bloomtool query -q a");
  CHECK(quiet.status == 0);
  CHECK((quiet.out + quiet.err).empty());
}

TEST_CASE("memory: build and fpr-report stay within the bound") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 12M -o r.tsv");
  constexpr std::uint64_t kMebibyte = 1 << 20;
  for (const std::string command :
       {"cat r.tsv | bloomtool build -", "bloomtool build r.tsv --distinct --no-group",
        "bloomtool build r.tsv --layout map", "bloomtool build r.tsv --layout scalable",
        "bloomtool build r.tsv --layout fuse", "bloomtool fpr-report --sample 0.1"}) {
    CAPTURE(command);
    const Outcome outcome = dir.run(command + " --threads 4 --max-memory 8MiB");
    CHECK(outcome.status == 0);
    CHECK(outcome.peak_bytes <
          std::stoull(dir.ok("stat -c %s filters.bloom")) + (8 + 56 + 4 * 4) * kMebibyte);
  }
}

TEST_CASE("memory: a plain file of short rows is read twice, and gives what a stream does") {
  const Workdir dir;
  dir.ok(
      R"(bloomtool generate --rows 2.6M -o r.tsv; mkdir parts; echo x > parts/.x
            sed 1d r.tsv | split -n r/2 --additional-suffix .tsv - parts/; printf 'lone\t\\N\t1\n' >> parts/ab.tsv)");
  // Not as parsed JSON, since a child's peak memory starts at this process's.
  const auto sums = [&](const std::string& filter) {
    return dir.ok("bloomtool info --json -f " + filter +
                  " > info; grep '\"digest\"' info > groups; md5sum < groups");
  };
  for (const std::string options :
       {"", " --layout blocked --threads 5", " --no-group --capacity 3M", " --no-group --capacity 1M",
        " --key 1 --group 3", " --hash murmur3 --max-memory 0"}) {
    CAPTURE(options);
    const Outcome twice = dir.run("bloomtool build r.tsv -o twice --threads 2" + options);
    const Outcome once = dir.run("bloomtool build - -o once --threads 2" + options + " < r.tsv");
    CHECK(sums("twice") == sums("once"));
    CHECK(lines_of(twice.err).size() == lines_of(once.err).size());
    if (options.empty()) CHECK(twice.peak_bytes + (16 << 20) < once.peak_bytes);
  }
  const Outcome folder = dir.run("bloomtool build parts --key 1 -o twice");
  // The last of these cannot be read again.
  const Outcome mixed = dir.run("bloomtool build parts/aa.tsv <(cat parts/ab.tsv) --key 1 -o once");
  CHECK(sums("twice") == sums("once"));
  CHECK(folder.peak_bytes + (8 << 20) < mixed.peak_bytes);
  CHECK(dir.ok("bloomtool match r.tsv -f twice --key 1 --count") == "2600000\n");
}
