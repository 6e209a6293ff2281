#include "study/trial.h"

#include <deque>
#include <unordered_set>

#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/generate/synthetic.h"
#include "hash/functions.h"
#include "keys/array_source.h"
#include "layout/bit/bit_layout.h"
#include "os/machine.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kBytesAKey = 128;  // with the copies that a study makes

class KeyCollector : public KeySink {
 public:
  explicit KeyCollector(std::deque<std::string>& all) : all_(all) {}

  void consume(const KeyBatch& batch) override {
    chunk_.insert(chunk_.end(), batch.keys.begin(), batch.keys.end());
  }
  void commit(std::string_view /*heading*/) override {
    std::move(chunk_.begin(), chunk_.end(), std::back_inserter(all_));
    chunk_.clear();
    if (all_.size() > 8 * kMiB) require_memory(all_.size() * kBytesAKey / 2, "a study of this many keys");
  }

 private:
  std::deque<std::string>& all_;
  std::vector<std::string> chunk_;
};

}  // namespace

KeyList::KeyList(std::uint64_t count, const std::function<std::string(std::uint64_t)>& key_at) {
  require_memory(count * kBytesAKey / 2, "a study of this many keys");
  std::vector<std::size_t> bounds{0};
  for (std::uint64_t i = 0; i < count; ++i) {
    const std::string key = key_at(i);
    text_.insert(text_.end(), key.begin(), key.end());
    bounds.push_back(text_.size());
  }
  keys_.reserve(count);
  for (std::uint64_t i = 0; i < count; ++i)
    keys_.emplace_back(text_.data() + bounds[i], bounds[i + 1] - bounds[i]);
}

KeyList KeyList::members(const StudySetup& setup) {
  if (setup.input == nullptr) {
    const SyntheticTitles titles(setup.keys, setup.seed);
    return {setup.keys, [&](std::uint64_t i) { return titles.id_of(i); }};
  }
  std::deque<std::string> all;
  setup.input->scan(setup.runtime, Order::input, [&] { return std::make_unique<KeyCollector>(all); });
  std::unordered_set<std::string_view> seen(all.size());
  std::vector<std::string_view> distinct;
  std::copy_if(all.begin(), all.end(), std::back_inserter(distinct),
               [&](std::string_view key) { return seen.insert(key).second; });
  if (distinct.size() < 2)
    fail(Fault::input, {"a study needs at least 2 distinct keys, and the input has {}", distinct.size()});
  return {distinct.size(), [&](std::uint64_t i) { return std::string(distinct[i]); }};
}

KeyList KeyList::strangers(std::uint64_t count, std::uint64_t seed) {
  SplitMix64 random(mix64(~seed));
  return {count, [&](std::uint64_t) {
            std::string key(9, '\xff');
            store(key.data(), random.next());
            return key;
          }};
}

KeyList KeyList::random_integers(std::uint64_t count, std::uint64_t universe, std::uint64_t seed) {
  if (count > universe / 2)
    fail(Fault::request,
         {"the universe must be at least twice the keys and probes together, {}", with_commas(count)});
  SplitMix64 random(mix64(seed + 2));
  std::unordered_set<std::uint64_t> seen;
  return {count, [&](std::uint64_t) {
            for (;;) {
              const std::uint64_t number = 1 + random.below(universe);
              if (seen.insert(number).second) return std::to_string(number);
            }
          }};
}

HashedKeys::HashedKeys(const HashScheme& scheme, Keys keys)
    : scheme_(scheme), words_(keys.size() * scheme.width()) {
  scheme.digest(keys, words_.data());
}

std::vector<std::uint64_t> HashedKeys::values() const {
  return scheme_.places_probes() ? buckets(kMersenne61) : words_;
}

std::vector<std::uint64_t> HashedKeys::buckets(std::uint64_t count) const {
  std::vector<std::uint64_t> chosen(digests().count);
  if (scheme_.places_probes()) {
    scheme_.positions(digests(), {count, 1, {}}, chosen.data());
  } else {
    for (std::size_t i = 0; i < chosen.size(); ++i) chosen[i] = multiply_high(words_[i], count);
  }
  return chosen;
}

BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape) {
  BuildRequest request;
  request.layout = classic_layout().name();
  request.hash = family;
  request.seed = seed;
  request.sizing.bits = shape.bits;
  request.sizing.num_hashes = shape.num_hashes;
  return request;
}

TrialFilter::TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request) {
  runtime_->max_memory = setup.runtime.max_memory;
  runtime_->temp_dir = setup.runtime.temp_dir;
  ArraySource source(keys, verbatim_keys());
  set_ = build(*runtime_, source, request).set;
}

void TrialFilter::add(Keys keys) {
  ArraySource source(keys, verbatim_keys());
  add_keys(*runtime_, source, set_, true);
}

}  // namespace bloomtool
