#include "layout/fingerprint/table_shape.h"

#include <cmath>

#include "base/error.h"
#include "layout/fingerprint/overflow.h"

namespace bloomtool {
namespace {

// More would leave so few lanes that their runs grew slow to search.
constexpr unsigned kMaxFixedSlots = 40;

// A bucket's load X is Poisson's, so it passes on E[max(X - S, 0)] = mean - S + the sum over x < S of
// (S - x) P(X = x).
double mean_overflow(double mean, unsigned slots) {
  double chance = std::exp(-mean);
  double unused = 0;
  for (unsigned load = 0; load < slots; ++load) {
    unused += (slots - load) * chance;
    chance *= mean / (load + 1);
  }
  return std::max(0.0, mean - slots + unused);
}

struct LoadedBucket {
  BucketShape shape;
  double mean = 0;
};

// 1.15 standard deviations below its slots, a bucket passes on 1% of its keys, which then cost as much as is
// saved by one key more.
LoadedBucket cheapest_bucket(double rate) {
  LoadedBucket best;
  double least_bits = HUGE_VAL;
  for (unsigned tail_bits = 1; tail_bits <= kWidestTail; ++tail_bits) {
    for (unsigned slots = 24; slots <= kMaxFixedSlots; ++slots) {
      const BucketShape shape{64 - slots, slots, tail_bits};
      const double mean = std::min(std::ldexp(rate * shape.lanes, static_cast<int>(tail_bits)),
                                   slots - 1.15 * std::sqrt(slots));
      const double bits = 64 * static_cast<double>(shape.words()) / mean;
      if (bits >= least_bits) continue;
      const double whole = expected_table_bits({shape, 1}, mean) / mean;
      if (whole >= least_bits) continue;
      best = {shape, mean};
      least_bits = whole;
    }
  }
  return best;
}

}  // namespace

double expected_table_bits(const TableShape& shape, double fingerprints) {
  const auto buckets = static_cast<double>(shape.buckets);
  const double entries = buckets * mean_overflow(fingerprints / buckets, shape.slots);
  return 8 * static_cast<double>(shape.bucket_bytes()) +
         64 * Overflow::entry_words(shape) * entries * (1 + 1.0 / Overflow::kEntriesAGap);
}

TableShape table_for_rate(std::uint64_t keys, double rate) {
  // Groups mostly share their rate, and may be many.
  thread_local std::pair<double, LoadedBucket> last{0, {}};
  if (last.first != rate) last = {rate, cheapest_bucket(rate)};
  const double buckets = std::ceil(static_cast<double>(keys) / last.second.mean);
  if (!(buckets <= kMaxBuckets / 2.0)) fail_table_too_large();
  return {last.second.shape, std::max<std::uint64_t>(static_cast<std::uint64_t>(buckets), 1)};
}

void fail_table_too_large() {
  fail(Fault::limit, "one group's table would pass the limit of its size",
       {"ask for a smaller size or a higher {}", setting::kP});
}

}  // namespace bloomtool
