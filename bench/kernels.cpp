// Times insert, hit and miss on one thread, ours beside Boost.Bloom's. Prints a line of JSON for each
// contender, and then the time of a bare load from a random cache line.

#include "simd/kernels.h"

#include <array>
#include <chrono>
#include <cmath>
#include <iostream>

#include "base/error.h"
#include "contender.h"
#include "filter/sizing.h"
#include "layout/bit/bit_layout.h"
#include "os/pages.h"

namespace {

using namespace bloomtool;

class OurContender : public Contender {
 public:
  OurContender(std::string_view layout, std::size_t keys)
      : layout_(layout == "classic" ? classic_layout() : blocked_layout()) {
    set_.groups.emplace_back().shape = shape_for_rate(layout_, keys, kDefaultRate);
    set_.allocate_bits();
  }

  void clear() override { std::fill(set_.groups[0].data.begin(), set_.groups[0].data.end(), 0); }
  std::uint64_t bits() const override { return set_.groups[0].shape.bits; }
  void insert(Words hashes) override { layout_.insert(set_, 0, {hashes.data(), hashes.size(), 1}); }

  std::uint64_t count_hits(Words hashes) override {
    std::uint64_t hits = 0;
    for (std::size_t start = 0; start < hashes.size(); start += kBatch) {
      hits += layout_.find(set_, 0, {&hashes[start], std::min(kBatch, hashes.size() - start), 1},
                           indexes_.data());
    }
    return hits;
  }

 private:
  static constexpr std::size_t kBatch = 16 * kKiB;

  const BitLayout& layout_;
  FilterBits set_;
  std::vector<std::uint32_t> indexes_ = std::vector<std::uint32_t>(kBatch + kHitPadding);
};

double nanoseconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count();
}

struct Timing {
  std::array<double, 3> best{HUGE_VAL, HUGE_VAL, HUGE_VAL};  // ns a key
  double fpr = 0;
};

void time_round(Contender& contender, Words members, Words strangers, Timing& timing) {
  const auto timed = [&](std::size_t operation, auto work) {
    const auto start = std::chrono::steady_clock::now();
    work();

    timing.best[operation] =
        std::min(timing.best[operation], nanoseconds_since(start) / static_cast<double>(members.size()));
  };
  contender.clear();
  timed(0, [&] { contender.insert(members); });
  timed(1, [&] {
    if (contender.count_hits(members) != members.size()) fail(Fault::system, "a false negative");
  });
  timed(2, [&] {
    timing.fpr = static_cast<double>(contender.count_hits(strangers)) / static_cast<double>(strangers.size());
  });
}

// The least that a key can cost: one load from a random cache line of an array as large as the filter.
double line_load_time(Words hashes, std::uint64_t bits, std::uint64_t rounds) {
  const Pages pages = Pages::dense(bits / 8);
  std::fill_n(pages.data(), bits / 8, 1);
  double best = HUGE_VAL;
  for (std::uint64_t round = 0; round < rounds; ++round) {
    const auto start = std::chrono::steady_clock::now();
    std::uint64_t sum = 0;
#pragma GCC unroll 8
    for (const std::uint64_t hash : hashes) sum += pages.data()[multiply_high(hash, bits / 512) * kCacheLine];
    best = std::min(best, nanoseconds_since(start) / static_cast<double>(sum));
  }
  return best;
}

void run(std::string_view layout, std::size_t keys, std::uint64_t rounds) {
  std::vector<std::uint64_t> hashes(2 * keys);
  SplitMix64 random(1);
  for (std::uint64_t& hash : hashes) hash = random.next();
  Contenders contenders = boost_contenders(layout, keys, kDefaultRate);
  contenders.insert(contenders.begin(), std::make_unique<OurContender>(layout, keys));
  std::vector<Timing> timings(contenders.size());
  for (std::uint64_t round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < contenders.size(); ++i)
      time_round(*contenders[i], Words(hashes).first(keys), Words(hashes).last(keys), timings[i]);
  }
  for (std::size_t i = 0; i < contenders.size(); ++i) {
    std::cout
        << text(
               R"({{"ours": {}, "insert": {:.3f}, "hit": {:.3f}, "miss": {:.3f}, "fpr": {:.5f}, "bits_per_key": {:.2f}}})",
               i == 0, timings[i].best[0], timings[i].best[1], timings[i].best[2], timings[i].fpr,
               static_cast<double>(contenders[i]->bits()) / static_cast<double>(keys))
        << '\n';
  }
  std::cout << text("{:.3f}\n", line_load_time(Words(hashes).first(keys), contenders[0]->bits(), rounds));
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 4) fail(Fault::request, "usage: bench_kernels classic|blocked KEYS ROUNDS");
    run(argv[1], std::stoull(argv[2]), std::stoull(argv[3]));
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
