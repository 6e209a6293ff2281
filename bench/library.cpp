// Times the public C++ library beside Boost.Bloom, on strings. Prints a line of JSON for each contender: ours
// on one thread, ours on all, and then Boost's.

#include <algorithm>
#include <array>
#include <chrono>
#include <iostream>
#include <numeric>
#include <optional>
#include <random>

#include "bloomtool/filter.h"
#include "key_contender.h"

namespace {

class OurKeyContender : public KeyContender {
 public:
  OurKeyContender(std::string_view layout, bloomtool::Settings settings)
      : layout_(layout), settings_(std::move(settings)) {}

  void start_empty(std::size_t capacity, double p) override {
    filter_.emplace(bloomtool::Builder({{"layout", layout_}, {"capacity", capacity}, {"p", p}}).build({}));
  }

  void insert(const Strings& keys, bool in_batch) override {
    bloomtool::WritableFilter& filter = filter_.value();
    if (in_batch) return filter.insert_each(keys, settings_);
    for (const std::string& key : keys) filter.insert(key);
  }

  void insert_absent(const Strings& keys) override {
    bloomtool::WritableFilter& filter = filter_.value();
    for (const std::string& key : keys) {
      if (!filter.may_contain(key)) filter.insert(key);
    }
  }

  std::uint64_t count_hits(const Strings& keys, bool in_batch) override {
    const bloomtool::Filter& filter = filter_.value();
    if (in_batch) {
      const std::vector<std::uint8_t> answers = filter.may_contain_each(keys, settings_);
      return std::accumulate(answers.begin(), answers.end(), std::uint64_t{0});
    }
    std::uint64_t hits = 0;
    for (const std::string& key : keys) hits += static_cast<std::uint64_t>(filter.may_contain(key));
    return hits;
  }

 private:
  std::string layout_;
  bloomtool::Settings settings_;
  std::optional<bloomtool::WritableFilter> filter_;
};

struct KeyTimes {
  std::array<std::vector<double>, 6> rounds;  // ns a key
  double fpr = 0;
};

void time_round(KeyContender& contender, const Strings& members, const Strings& asked, KeyTimes& times) {
  auto next = times.rounds.begin();
  const auto timed = [&](auto work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    next++->push_back(took.count() / static_cast<double>(members.size()));
  };
  const std::size_t half = asked.size() / 2;
  for (const bool in_batch : {false, true}) {
    contender.start_empty(members.size(), 0.01);
    timed([&] { contender.insert(members, in_batch); });
    std::uint64_t hits = 0;
    timed([&] { hits = contender.count_hits(asked, in_batch); });
    if (contender.count_hits(members, true) != members.size()) throw std::runtime_error("a false negative");
    times.fpr = static_cast<double>(hits - half) / static_cast<double>(asked.size() - half);
  }
  contender.start_empty(members.size(), 0.01);
  contender.count_hits({asked[0]}, false);
  timed([&] { contender.insert(members, false); });
  contender.start_empty(members.size(), 0.01);
  timed([&] { contender.insert_absent(members); });
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

void run(std::string_view layout, std::size_t keys, std::uint64_t rounds) {
  std::vector<std::size_t> numbers(keys);
  std::iota(numbers.begin(), numbers.end(), 0);
  std::shuffle(numbers.begin(), numbers.end(), std::mt19937_64(1));
  Strings members;
  Strings asked;
  for (const std::size_t number : numbers) {
    members.push_back("user-" + std::to_string(100'000'000 + number));
    asked.push_back("user-" + std::to_string(100'000'000 + number + (keys + 1) / 2));
  }
  KeyContenders contenders = boost_key_contenders(layout);
  contenders.insert(contenders.begin(), std::make_unique<OurKeyContender>(layout, bloomtool::Settings()));
  contenders.insert(contenders.begin(),
                    std::make_unique<OurKeyContender>(layout, bloomtool::Settings{{"threads", 1}}));
  std::vector<KeyTimes> times(contenders.size());
  for (std::uint64_t round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < contenders.size(); ++i) time_round(*contenders[i], members, asked, times[i]);
  }
  for (const KeyTimes& each : times) {
    std::cout << R"({"insert": )" << median(each.rounds[0]) << R"(, "lookup": )" << median(each.rounds[1])
              << R"(, "batch insert": )" << median(each.rounds[2]) << R"(, "batch lookup": )"
              << median(each.rounds[3]) << R"(, "insert, once asked": )" << median(each.rounds[4])
              << R"(, "lookup, then insert": )" << median(each.rounds[5]) << R"(, "fpr": )" << each.fpr
              << "}\n";
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 4) throw std::runtime_error("usage: bench_library classic|blocked KEYS ROUNDS");
    run(argv[1], std::stoull(argv[2]), std::stoull(argv[3]));
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
