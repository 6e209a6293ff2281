// Two generations of fingerprints, each of up to N keys at half of p, in the two halves of one table. Every
// key goes into the newer one. When that is full the older is emptied, and becomes the newer. So the N keys
// that were seen last are always there, and never more than 2N.
//
// A table's size is fixed, and there may be many groups with few keys. So a group starts as a set of whole
// digests, and gets its table once that set would be a good part of its size.

#include "layout/exact/digest_set.h"
#include "layout/fingerprint/table.h"

namespace bloomtool {
namespace {

enum WindowParameter : std::uint8_t {
  kNewerHalf = kTableParameters,
  kNewerKeys,
  kRenewedKeys,  // of those, the ones that the older half has too
  kWindowParameters
};

// Gives a 128-bit digest's fingerprint in one half of such a table.
auto in_half(TableShape shape, std::uint64_t half) {
  shape.buckets /= 2;
  return [shape, first = half * shape.buckets](const std::uint64_t* digest) {
    const Fingerprint own = spread_over(shape, digest[0]);
    return Fingerprint{first + own.bucket, own.lane, digest[1] >> (64 - shape.tail_bits)};
  };
}

void forget_older_half(Group& group) {
  TableEditor table(group);
  const std::uint64_t older = group.parameters[kNewerHalf] ^= 1;
  const std::uint64_t buckets = table.shape().buckets / 2;
  std::vector<Copies> overflow = table.take_overflow();
  std::erase_if(overflow, [&](const Copies& copies) { return copies.of.bucket / buckets == older; });
  std::fill(table.words_of(older * buckets), table.words_of((older + 1) * buckets), 0);
  table.add_all(overflow);
  group.parameters[kDistinct] = std::exchange(group.parameters[kNewerKeys], 0);
  group.parameters[kRenewedKeys] = 0;
}

// Stops after a key that has changed the halves, or may have moved the data. Returns how many it has dealt
// with.
std::size_t take_for_a_while(Group& group, Digests digests, std::uint8_t* is_new) {
  std::vector<std::uint64_t>& state = group.parameters;
  const FingerprintTable table(group);
  const TableShape& shape = table.shape();
  const std::uint64_t to_older = (shape.buckets / 2) * (state[kNewerHalf] == 0 ? 1 : UINT64_MAX);
  const auto in_newer = in_half(shape, state[kNewerHalf]);
  const auto locate = [&](const std::uint64_t* digest) {
    table.prefetch(in_newer(digest).bucket + to_older);
    return in_newer(digest);
  };
  return for_each_fingerprint(table, digests, locate, [&](std::size_t index, Fingerprint own) {
    Bucket bucket = table.bucket(own.bucket);
    const Spot spot = spot_in(bucket, bucket.run_of(own.lane), own.tail);
    const bool is_in_newer = spot.is_taken || (spot.slot == shape.slots && table.holds(own));
    const bool is_in_older = !is_in_newer && table.holds({own.bucket + to_older, own.lane, own.tail});
    if (is_new != nullptr) is_new[index] = static_cast<std::uint8_t>(!is_in_newer && !is_in_older);
    if (is_in_newer) return true;
    const bool turns = state[kNewerKeys] == group.capacity;
    const bool is_simple = !turns && !bucket.is_full();
    if (turns) {
      forget_older_half(group);
      own.bucket += to_older;
    }
    if (is_simple) {
      bucket.insert(own.lane, spot.slot, own.tail);
      ++state[kDistinct];
    } else {
      TableEditor(group).add({own});
    }
    ++state[kNewerKeys];
    state[kRenewedKeys] += static_cast<std::uint64_t>(is_in_older && !turns);
    return is_simple;
  });
}

bool is_young(const Group& group) { return group.parameters.size() < kTableParameters; }
std::uint64_t most_young_keys(const Group& group) { return group.capacity.value_or(0) / 16; }

// Of different fingerprints, in the two halves together.
std::uint64_t keys_in_window(const Group& group) {
  if (is_young(group)) return DigestSet(group).size();
  return group.parameters[kDistinct] - group.parameters[kRenewedKeys];
}

class WindowLayout : public OrderedTableLayout {
 public:
  constexpr WindowLayout()
      : OrderedTableLayout("window", {.forgets = true, .is_offered = false, .own_hash = kWideHash}) {}

  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    const TableShape shape = plan(keys, sizing.p.value_or(kDefaultRate));
    const double both = 2 * static_cast<double>(keys);
    return {{static_cast<std::uint64_t>(expected_table_bits(shape, both)), 1},
            2 * both / shape.fingerprints()};
  }

  void start(Group& group, std::uint64_t capacity, double p) const override {
    plan(capacity, p);  // throws now for a size that could never be had
    DigestSetEditor(group).clear();
    group.capacity = capacity;
  }

  void settle(Group& group) const override {
    if (is_young(group)) DigestSetEditor(group).pack();
  }

  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const override {
    runtime.notify({"this filter is a window, which forgets all but the last {} to {} keys",
                    with_commas(filter.new_group_capacity.value_or(0)),
                    with_commas(2 * filter.new_group_capacity.value_or(0))});
    return OrderedLayout::add(runtime, source, filter);
  }

  void take(Group& group, double p, Digests digests, std::uint8_t* is_new) const override {
    for (std::size_t done = 0; done < digests.count;) {
      const Digests rest = digests.slice(done, digests.count - done);
      std::uint8_t* const answers = is_new != nullptr ? is_new + done : nullptr;
      if (!is_young(group)) {
        done += take_for_a_while(group, rest, answers);
      } else if (const std::uint64_t spare = most_young_keys(group) - DigestSet(group).size(); spare > 0) {
        DigestSetEditor(group).insert(rest.slice(0, std::min(spare, rest.count)), answers);
        done += std::min(spare, rest.count);
      } else {
        give_table(group, p);
      }
    }
    group.keys = keys_in_window(group);
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    if (is_young(filter.groups[group])) return DigestSet(filter.groups[group]).find(digests, hits);
    const FingerprintTable table(filter.groups[group]);
    const auto second = in_half(table.shape(), 1);
    std::size_t found = 0;
    for_each_fingerprint(
        table, digests, in_half(table.shape(), 0), [&](std::size_t index, const Fingerprint& first) {
          hits[found] = static_cast<std::uint32_t>(index);
          found += static_cast<std::size_t>(table.holds(first) || table.holds(second(digests[index])));
          return true;
        });
    return found;
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    if (is_young(filter.groups[group]))
      return DigestSet(filter.groups[group]).list_probed_bytes(digest, ranges);
    const FingerprintTable table(filter.groups[group]);
    for (const unsigned half : {0, 1}) table.list_probed_bytes(in_half(table.shape(), half)(digest), ranges);
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const auto keys = static_cast<double>(keys_in_window(filter.groups[group]));
    if (is_young(filter.groups[group])) return {std::nullopt, keys, 0};
    return {std::nullopt, keys, 2 * keys / TableShape::of(filter.groups[group]).fingerprints()};
  }

 private:
  static TableShape plan(std::uint64_t keys, double p) {
    TableShape shape = table_for_rate(keys, p / 2);
    shape.buckets *= 2;
    return shape;
  }

  void give_table(Group& group, double p) const {
    Group grown{group.name, {}, group.capacity, group.content, {}, {}, {}};
    start_table(grown, plan(group.capacity.value_or(0), p), kWindowParameters);
    DigestSet(group).for_each([&](Digests digests) { take(grown, p, digests, nullptr); });
    group = std::move(grown);
  }

  bool is_valid_group(const Group& group, double /*p*/) const override {
    if (is_young(group))
      return DigestSet::is_valid(group) && group.capacity > 0U &&
             DigestSet(group).size() <= most_young_keys(group);
    const std::vector<std::uint64_t>& state = group.parameters;
    return is_valid_table(group, kWindowParameters) && state[kBuckets] % 2 == 0 && state[kNewerHalf] <= 1 &&
           group.capacity > 0U && state[kNewerKeys] <= group.capacity &&
           state[kNewerKeys] <= state[kDistinct] && state[kRenewedKeys] <= state[kNewerKeys];
  }
};

const WindowLayout kWindow;

}  // namespace

const Layout& kWindowLayout = kWindow;

}  // namespace bloomtool
