#include <boost/bloom.hpp>

#include "contender.h"

namespace {

struct ReadyMade {
  using is_avalanching = std::true_type;
  std::size_t operator()(std::uint64_t hash) const { return hash; }
};

template <typename Filter, bool InBulk>
class BoostContender : public Contender {
 public:
  BoostContender(std::size_t keys, double p) : filter_(keys, p) {}

  void clear() override { filter_.clear(); }
  std::uint64_t bits() const override { return filter_.capacity(); }

  void insert(std::span<const std::uint64_t> hashes) override {
    if (InBulk) return filter_.insert(hashes.begin(), hashes.end());
    for (const std::uint64_t hash : hashes) filter_.insert(hash);
  }

  std::uint64_t count_hits(std::span<const std::uint64_t> hashes) override {
    std::uint64_t hits = 0;
    if (InBulk) {
      filter_.may_contain(hashes.begin(), hashes.end(),
                          [&](std::uint64_t, bool hit) { hits += hit ? 1 : 0; });
    } else {
      for (const std::uint64_t hash : hashes) hits += filter_.may_contain(hash) ? 1 : 0;
    }
    return hits;
  }

 private:
  Filter filter_;
};

template <std::size_t Probes, typename Subfilter>
void add_both_ways(Contenders& all, std::size_t keys, double p) {
  using Filter = boost::bloom::filter<std::uint64_t, Probes, Subfilter, 0, ReadyMade>;
  all.push_back(std::make_unique<BoostContender<Filter, false>>(keys, p));
  all.push_back(std::make_unique<BoostContender<Filter, true>>(keys, p));
}

}  // namespace

Contenders boost_contenders(std::string_view layout, std::size_t keys, double p) {
  Contenders all;
  if (layout == "classic") {
    add_both_ways<7, boost::bloom::block<unsigned char, 1>>(all, keys, p);
  } else {
    add_both_ways<1, boost::bloom::fast_multiblock32<8>>(all, keys, p);
    add_both_ways<1, boost::bloom::fast_multiblock64<8>>(all, keys, p);
  }
  return all;
}
