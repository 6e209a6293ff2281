#pragma once

// The keys and the filters of a study's trials.

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/builder/build.h"
#include "study/study.h"

namespace bloomtool {

// Distinct keys, held in memory.
class KeyList {
 public:
  KeyList(std::uint64_t count, const std::function<std::string(std::uint64_t)>& key_at);
  KeyList(KeyList&&) = default;

  // The input's keys in order, without repeats; or else the ids of `generate`.
  static KeyList members(const StudySetup& setup);
  // Random keys with a byte that no text has.
  static KeyList strangers(std::uint64_t count, std::uint64_t seed);
  // Random numbers from 1 to `universe`, in decimal.
  static KeyList random_integers(std::uint64_t count, std::uint64_t universe, std::uint64_t seed);

  Keys all() const { return keys_; }
  std::size_t size() const { return keys_.size(); }
  std::size_t bytes() const { return text_.size(); }

 private:
  std::vector<char> text_;
  std::vector<std::string_view> keys_;
};

// Keys under one instance of a hash family.
class HashedKeys {
 public:
  HashedKeys(const HashScheme& scheme, Keys keys);

  Digests digests() const { return {words_.data(), words_.size() / scheme_.width(), scheme_.width()}; }
  // One number for each key, as wide as the family gives: 64 bits, or 61 for those that place their own
  // probes.
  std::vector<std::uint64_t> values() const;
  // A bucket for each key, chosen as the family chooses a bit.
  std::vector<std::uint64_t> buckets(std::uint64_t count) const;

 private:
  const HashScheme& scheme_;
  std::vector<std::uint64_t> words_;
};

inline SharedScheme family_instance(const std::string& family, std::uint64_t seed) {
  return make_scheme({family, seed, false, {}});
}

// Asks for a classic filter with exactly that m and k, or the next m that the hash can use.
BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape);

// How many of the digests a filter of one group accepts.
inline Rate probe(const FilterBits& filter, Digests digests) {
  return {digests.count, count_hits(filter, 0, digests)};
}

// A filter of one group, made by the product's own builder. Trials run side by side, so it keeps to the
// calling thread.
class TrialFilter {
 public:
  TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request);

  // Even beyond its capacity.
  void add(Keys keys);

  const FilterBits& bits() const { return set_.bits; }
  Shape shape() const { return bits().groups[0].shape; }
  GroupStats stats() const { return bits().layout->stats(bits(), 0); }

 private:
  std::unique_ptr<Runtime> runtime_ = std::make_unique<Runtime>(1);
  FilterSet set_;
};

}  // namespace bloomtool
