// A whole layout in one file, which only the tests have: each group is a sorted list of fingerprints. Their
// width is the group's one parameter.

#include <algorithm>
#include <cmath>
#include <mutex>

#include "layout/counted_layout.h"
#include "runtime/digest_store.h"

namespace bloomtool {
namespace {

// A stranger has one of n fingerprints of w bits with a chance of at most n / 2^w.
unsigned width_for(std::uint64_t keys, double p) {
  return static_cast<unsigned>(
      std::clamp(std::ceil(std::log2(static_cast<double>(keys + 1) / p)), 1.0, 64.0));
}

class SortedLayout : public CountedLayout {
 public:
  constexpr SortedLayout() : CountedLayout("sorted") {}

  void check(const SizingRequest& sizing) const override {
    Layout::check(sizing);
    refuse_if(!sizing.by_rate(), "a given size", "every key takes a word");
  }

  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    return {{64 * keys, 1}, rate(keys, width_for(keys, sizing.p.value_or(kDefaultRate)))};
  }

  bool is_valid(const FilterBits& filter) const override {
    return std::ranges::all_of(filter.groups, [](const Group& group) {
      return group.parameters.size() == 1 && group.parameters[0] >= 1 && group.parameters[0] <= 64;
    });
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const std::span<const std::uint64_t> stored = filter.groups[group].words();
    std::size_t found = 0;
    for (std::uint32_t i = 0; i < digests.count; ++i) {
      if (std::binary_search(stored.begin(), stored.end(), fingerprint(filter.groups[group], digests[i])))
        hits[found++] = i;
    }
    return found;
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const std::size_t keys = filter.groups[group].words().size();
    return {std::nullopt, static_cast<double>(keys), rate(keys, width_of(filter.groups[group]))};
  }

 private:
  static unsigned width_of(const Group& group) { return static_cast<unsigned>(group.parameters[0]); }
  static std::uint64_t fingerprint(const Group& group, const std::uint64_t* digest) {
    return *digest >> (64 - width_of(group));
  }
  static double rate(std::uint64_t keys, unsigned width) {
    return std::ldexp(static_cast<double>(keys), -static_cast<int>(width));
  }

  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& /*terms*/,
            FilterBits& filter) const override {
    for (Group& group : filter.groups)
      group.parameters = {width_for(group.content.rows, filter.p.value_or(kDefaultRate))};

    std::vector<std::vector<std::uint64_t>> lists(filter.groups.size());
    std::mutex mutex;
    distinct_pass(runtime, store, AfterReading::release,
                  [&](const DistinctRecords& distinct, unsigned /*worker*/) {
                    const std::lock_guard lock(mutex);
                    for (std::size_t i = 0; i < distinct.records.size(); ++i) {
                      const std::uint32_t id = distinct.records.group_ids[i];
                      lists[id].push_back(fingerprint(filter.groups[id], distinct.records.digests()[i]));
                    }
                  });
    for (std::size_t id = 0; id < lists.size(); ++id) {
      filter.groups[id].keys = filter.groups[id].capacity = lists[id].size();
      filter.groups[id].shape = {64 * lists[id].size(), 1};
    }
    filter.allocate_bits();
    for (std::size_t id = 0; id < lists.size(); ++id) {
      std::sort(lists[id].begin(), lists[id].end());
      std::copy(lists[id].begin(), lists[id].end(), filter.groups[id].words().begin());
    }
  }
};

const SortedLayout kSorted;

}  // namespace

const Layout& kSortedLayout = kSorted;

}  // namespace bloomtool
