#define XXH_INLINE_ALL
#include <xxhash.h>

#include <boost/bloom.hpp>

#include "key_contender.h"

namespace {

struct Xxh3 {
  using is_avalanching = std::true_type;
  std::size_t operator()(const std::string& key) const { return XXH3_64bits(key.data(), key.size()); }
};

template <std::size_t Probes, typename Subfilter>
class BoostKeyContender : public KeyContender {
 public:
  void start_empty(std::size_t capacity, double p) override { filter_.reset(capacity, p); }

  void insert(const Strings& keys, bool in_batch) override {
    if (in_batch) return filter_.insert(keys.begin(), keys.end());
    for (const std::string& key : keys) filter_.insert(key);
  }

  void insert_absent(const Strings& keys) override {
    for (const std::string& key : keys) {
      if (!filter_.may_contain(key)) filter_.insert(key);
    }
  }

  std::uint64_t count_hits(const Strings& keys, bool in_batch) override {
    std::uint64_t hits = 0;
    const auto count = [&](const std::string& /*key*/, bool hit) { hits += static_cast<std::uint64_t>(hit); };
    if (in_batch) {
      filter_.may_contain(keys.begin(), keys.end(), count);
    } else {
      for (const std::string& key : keys) count(key, filter_.may_contain(key));
    }
    return hits;
  }

 private:
  boost::bloom::filter<std::string, Probes, Subfilter, 0, Xxh3> filter_;
};

}  // namespace

KeyContenders boost_key_contenders(std::string_view layout) {
  using namespace boost::bloom;
  KeyContenders all;
  if (layout == "classic") {
    all.push_back(std::make_unique<BoostKeyContender<7, block<unsigned char, 1>>>());
  } else {
    all.push_back(std::make_unique<BoostKeyContender<1, fast_multiblock32<8>>>());
    all.push_back(std::make_unique<BoostKeyContender<1, fast_multiblock64<8>>>());
  }
  return all;
}
