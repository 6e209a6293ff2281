#include <algorithm>

#include "engine/live/live_filter.h"
#include "engine/lookup/lookup.h"
#include "keys/array_reader.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// A layout may sort a long run of digests by their place in the filter, and so reach memory in order.
// Past this the run itself would leave the L2 cache.
constexpr std::size_t kMostLookupWords = 64 * kKiB;
constexpr std::size_t kLeastLookupKeys = 16 * kKiB;

}  // namespace

// One thread's part in looking an array up.
class LiveFilter::BatchLookup {
 public:
  BatchLookup(LiveFilter& filter, const KeyArray& keys, const std::vector<std::string>& group_names,
              std::uint8_t* answers)
      : filter_(filter),
        keys_(keys),
        group_names_(group_names),
        answers_(answers),
        reader_(filter.normaliser_) {}

  void look_up(std::size_t first, std::size_t count) {
    hash(first, count);
    const auto held = filter_.hold_bits();
    const std::vector<std::uint32_t> groups = select_groups(filter_.opened_.set, group_names_);
    const Digests digests{words_.data(), rows_.size(), filter_.hash_->width()};
    filter_.verifier_.prepare(filter_.bits(), groups, digests);
    filter_.bits().groups_share_data() ? ask_all(groups, digests, answers_ + first)
                                       : ask_each(groups, digests, answers_ + first);
  }

 private:
  void hash(std::size_t first, std::size_t count) {
    const HashScheme& scheme = *filter_.hash_;
    words_.clear();
    rows_.clear();
    words_.reserve(count * scheme.width());
    rows_.reserve(count);
    for (std::size_t done = 0; done < count; done += ArrayReader::kBatchKeys) {
      reader_.read(keys_, first + done, std::min(ArrayReader::kBatchKeys, count - done));
      append(reader_.keys(), reader_.rows(), done);
      if (filter_.normaliser_.has_two_spellings()) append_former_spellings(done);
    }
  }

  void append(Keys keys, std::span<const std::uint32_t> rows, std::size_t first_row) {
    const std::size_t before = rows_.size();
    const std::size_t width = filter_.hash_->width();
    words_.resize((before + keys.size()) * width);
    rows_.resize(before + keys.size());
    filter_.hash_->digest(keys, words_.data() + before * width);
    std::transform(rows.begin(), rows.end(), rows_.data() + before,
                   [=](std::uint32_t row) { return static_cast<std::uint32_t>(first_row + row); });
  }

  void append_former_spellings(std::size_t first_row) {
    for (const std::uint32_t row : reader_.rows()) {
      std::string_view written;
      reader_.keys_as_written({&row, 1}, &written);
      if (!filter_.normaliser_.may_have_two_spellings(written)) continue;
      const std::string former = filter_.normaliser_.normalised(written, Spelling::former);
      const std::string_view key = former;
      append({&key, 1}, {&row, 1}, first_row);
    }
  }

  void ask_each(std::span<const std::uint32_t> groups, Digests digests, std::uint8_t* answers) {
    hits_.resize(digests.count + kHitPadding);
    for (const std::uint32_t group : groups) {
      const std::size_t found = filter_.bits().layout->find(filter_.bits(), group, digests, hits_.data());
      const std::uint32_t* const rows = rows_.data();
      for (const std::uint32_t hit : std::span(hits_).first(found)) answers[rows[hit]] = 1;
    }
  }

  void ask_all(std::span<const std::uint32_t> groups, Digests digests, std::uint8_t* answers) {
    std::vector<Hit> hits;
    filter_.bits().layout->find_in(filter_.bits(), groups, digests, hits);
    for (const Hit& hit : hits) answers[rows_[hit.digest]] = 1;
  }

  LiveFilter& filter_;
  const KeyArray& keys_;
  const std::vector<std::string>& group_names_;
  std::uint8_t* answers_;
  ArrayReader reader_;
  RawVector<std::uint64_t> words_;
  RawVector<std::uint32_t> rows_;  // of each digest
  RawVector<std::uint32_t> hits_;
};

std::vector<std::uint8_t> LiveFilter::may_contain_each(Runtime& runtime, const KeyArray& keys,
                                                       const std::vector<std::string>& groups) {
  check_array(keys);
  if (keys.groups)
    fail(Fault::request, "keys that are looked up take no groups",
         {"to ask one group, give {}", setting::kGroup});
  std::size_t asked_groups = 1;
  {
    const auto held = hold_groups();
    const std::size_t selected = select_groups(opened_.set, groups).size();
    if (!bits().groups_share_data()) asked_groups = selected;
  }
  // With many groups a chunk is shorter, so that it neither keeps a writer out nor misses an interruption for
  // long.
  const std::size_t longest = kMostLookupWords / std::max(hash_->width(), asked_groups / 16);
  const std::size_t chunk = std::min(
      longest, std::max(kLeastLookupKeys, divide_up(keys.size, 2 * std::size_t{runtime.pool.size()})));
  std::vector<std::uint8_t> answers(keys.size);
  std::vector<std::unique_ptr<BatchLookup>> workers(runtime.pool.size());
  runtime.pool.for_each(divide_up(keys.size, chunk), [&](std::size_t index, unsigned worker) {
    if (!workers[worker])
      workers[worker] = std::make_unique<BatchLookup>(*this, keys, groups, answers.data());
    workers[worker]->look_up(index * chunk, std::min(chunk, keys.size - index * chunk));
  });
  return answers;
}

}  // namespace bloomtool
