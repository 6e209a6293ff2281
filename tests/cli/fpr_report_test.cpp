#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("threads: fpr-report counts what query answers") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 40000 -o r; bloomtool build r; tail -n +2 r | cut -f1 > ids");
  const Json report = dir.json("bloomtool fpr-report --threads 3");
  for (const Json& group : groups_in(report)) {
    const auto accepted =
        std::stoull(dir.ok("bloomtool match ids --count --in " + group["name"].get<std::string>()));
    const std::uint64_t keys = group["keys"];
    CHECK(group["others"]["tested"] == 40000 - keys);
    CHECK(group["others"]["false_positives"] == accepted - keys);
    CHECK(number(group["others"]["ci_low"]) < number(group["others"]["fpr"]));
    CHECK(number(group["others"]["ci_high"]) > number(group["others"]["fpr"]));
  }
  CHECK(dir.json("bloomtool test --threads 1 --max-memory 0") == report);
}

TEST_CASE("a key in two groups is no false positive and an absent key that is present is no stranger") {
  const Workdir dir;
  dir.write("t", "a\tx\na\ty\nb\ty\nb\ty\n");
  dir.write("absent", "a\nc\nd\n");
  dir.ok("bloomtool build t --group 2 --p 1e-9");
  const Json groups = dir.json("bloomtool fpr-report --absent absent")["groups"];
  CHECK(groups[0]["others"]["tested"] == 1);
  CHECK(groups[0]["others"]["false_positives"] == 0);
  CHECK(groups[1]["others"]["fpr"].is_null());
  CHECK(groups[1]["strangers"]["tested"] == 2);
}

// Margin: 4.5 standard deviations of a 5% sample of 100,000 is 310.
TEST_CASE("a sample is seeded") {
  const Workdir dir;
  dir.ok("bloomtool generate --rows 100000 -o r; bloomtool build r");
  const Json sample = dir.json("bloomtool fpr-report --sample 0.05");
  CHECK_NEAR(sample["groups"][0]["others"]["tested"], 4990, 310);
  CHECK(dir.json("bloomtool fpr-report --sample 5%") == sample);
  CHECK(dir.json("bloomtool fpr-report --sample 0.05 --seed 1") != sample);
}

TEST_CASE("a false negative exits 1 and with --check so does a missed target") {
  const Workdir dir;
  dir.ok("seq 5000 > keys; bloomtool build keys --sizing textbook -k 2");
  CHECK(dir.json("bloomtool fpr-report")["groups"][0]["within_target"] == false);
  CHECK(dir.run("bloomtool fpr-report --check").status == 1);
  const Outcome changed = dir.run("seq 6000 > keys; bloomtool fpr-report");
  CHECK(changed.status == 1);
  CHECK_HAS(changed.err, "input has changed");
  CHECK(dir.json("seq 5000 | tac > keys; bloomtool fpr-report")["input_changed"] == false);
  CHECK_HAS(dir.fails("rm keys; bloomtool fpr-report"), "keys is not there now");
  CHECK_HAS(dir.fails("seq 9 | bloomtool build -; bloomtool fpr-report"), "pipe");
}

TEST_CASE("a plot says what is wrong") {
  const Workdir dir;
  dir.ok("seq 500 > keys\nbloomtool build keys --p 1e-9\nbloomtool fpr-report --strangers 1000 --plot p.svg");
  for (const char* warning : {"false negative", "has changed", "is missed"})
    CHECK_LACKS(dir.read("p.svg"), warning);
  CHECK(dir.run("seq 507 > keys; bloomtool fpr-report --strangers 1000 --plot p.svg").status == 1);
  CHECK_HAS(dir.read("p.svg"), "7 false negatives");
  CHECK_HAS(dir.read("p.svg"), "has changed");
  dir.ok("bloomtool build keys --p 0.1\nbloomtool fpr-report --p 0.001 --plot p.svg");
  CHECK_HAS(dir.read("p.svg"), "p is missed by 1 group");
}
