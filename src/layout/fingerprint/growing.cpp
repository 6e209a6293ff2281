// A table of prefixes that grows with its keys. Its buckets get more slots in steps of about a tenth, and at
// the most slots each splits in two.
//
// A stranger passes at no more than the sum of 2^-length over the prefixes, which no split changes. The keys
// that come between two splits get tails long enough to use a sixteenth of what is left of p. So the sum
// never reaches p, and the tails gain a bit only in about 15 doublings.

#include <cassert>
#include <cmath>

#include "layout/fingerprint/table.h"

namespace bloomtool {
namespace {

// A table of the first bits of digests. The bucket and the lane are the very first, and the tail has the next
// ones, then a 1 and then zeros. When the buckets double, each tail gives its top bit to its place, so that
// old tails are shorter than new ones. One that has no bit left goes to both places. Either way a prefix
// matches the same strangers as before: 2^-n of them, if it has n bits.

inline constexpr unsigned kPrefixLaneBits = 4;

// Of the bucket and the lane together.
inline unsigned place_bits(const TableShape& shape) {
  return static_cast<unsigned>(std::countr_zero(shape.buckets)) + kPrefixLaneBits;
}

inline Fingerprint at_place(std::uint64_t place, std::uint64_t tail) {
  return {place >> kPrefixLaneBits, static_cast<unsigned>(place & low_bits(kPrefixLaneBits)), tail};
}

// Gives the longest prefix of a 128-bit digest that such a table holds.
auto prefixes_for(const TableShape& shape) {
  return [used = place_bits(shape), tail_bits = shape.tail_bits](const std::uint64_t* digest) {
    const std::uint64_t rest = (digest[0] << used) | (digest[1] >> (64 - used));
    return at_place(digest[0] >> (64 - used), (rest >> (64 - tail_bits)) | 1);
  };
}

// The two agree above the lowest 1 of `held`.
constexpr bool is_prefix_of(std::uint64_t held, std::uint64_t tail) {
  return (held ^ tail) <= (held ^ (held - 1));
}

// Gives the data the size of the new buckets, with the old ones at its start, and returns the overflow.
std::vector<Copies> resize_for(Group& group, const TableShape& shape) {
  // Reserves for all that may overflow again, so that no later step has to ask for much memory.
  const std::uint64_t size = group.data.size();
  group.resize_data(shape.bucket_bytes() + 2 * (size - TableShape::of(group).bucket_bytes()) + size / 16);
  group.resize_data(size);
  std::vector<Copies> overflow = TableEditor(group).take_overflow();
  group.resize_data(shape.bucket_bytes());
  return overflow;
}

bool has_overflowed_prefix_of(const Group& group, const Fingerprint& whole) {
  const Overflow overflow(group);
  const Fingerprint last = TableShape::of(group).last_in_lane(whole.bucket, whole.lane);
  for (Fingerprint least{whole.bucket, whole.lane}; least.tail <= last.tail;) {
    const std::optional<Copies> next = overflow.first_in(least, last);
    if (!next) break;
    if (is_prefix_of(next->of.tail, whole.tail)) return true;
    least.tail = next->of.tail + 1;
  }
  return false;
}

// Gives each bucket more slots. This and split_buckets() work in place, and change nothing if memory is
// refused.
void widen_buckets(Group& group, unsigned slots) {
  const TableShape before = TableShape::of(group);
  TableShape after = before;
  after.slots = slots;
  const std::vector<Copies> overflow = resize_for(group, after);
  std::uint64_t* const words = group.words().data();
  for (std::uint64_t index = before.buckets; index-- > 0;) {
    const std::uint64_t* const from = words + index * before.words();
    std::uint64_t* const to = words + index * after.words();
    const std::uint64_t lanes = from[before.tail_words()];
    std::memmove(to, from, 8 * before.tail_words());
    std::fill(to + before.tail_words(), to + after.tail_words(), 0);
    to[after.tail_words()] = lanes;
  }
  note_table_shape(group, after);
  TableEditor(group).add_all(overflow);
}

// Makes two buckets of each. REQUIRES: the tails get at most one bit narrower, and two new buckets are no
// smaller than an old one.
void split_buckets(Group& group, unsigned slots, unsigned tail_bits) {
  const TableShape before = TableShape::of(group);
  const TableShape after{{before.lanes, slots, tail_bits}, 2 * before.buckets};
  assert(tail_bits + 1 >= before.tail_bits && 2 * after.words() >= before.words());
  // Calls put(fingerprint, is_doubled) with what one becomes, which is two if its tail has no bit left.
  const auto split = [top = before.tail_bits - 1, tail_bits](const Fingerprint& old, auto put) {
    const std::uint64_t place = 2 * ((old.bucket << kPrefixLaneBits) + old.lane);
    if (const std::uint64_t rest = old.tail & low_bits(top); rest != 0) [[likely]]
      return put(at_place(place + (old.tail >> top), rest << (tail_bits - top)), false);
    for (const std::uint64_t own : {place, place + 1})
      put(at_place(own, std::uint64_t{1} << (tail_bits - 1)), true);
  };
  // These go in by the long way: they overflow, or would be out of order.
  std::vector<Copies> late;
  const auto put_late = [&](const Fingerprint& fingerprint, bool /*is_doubled*/) {
    late.push_back({fingerprint});
  };
  for (const Copies& copies : resize_for(group, after)) split(copies.of, put_late);

  std::uint64_t* const words = group.words().data();
  std::uint64_t placed = 0;
  std::array<std::uint64_t, 64> old_words{};
  for (std::uint64_t index = before.buckets; index-- > 0;) {
    std::copy_n(words + index * before.words(), before.words(), old_words.begin());
    std::fill_n(words + 2 * index * after.words(), 2 * after.words(), 0);
    std::array<unsigned, 2> sizes{};
    Bucket(old_words.data(), before).for_each([&](unsigned lane, std::uint64_t tail) {
      split({index, lane, tail}, [&](const Fingerprint& fingerprint, bool is_doubled) {
        unsigned& size = sizes[fingerprint.bucket % 2];
        if (size == slots || is_doubled) [[unlikely]]
          return put_late(fingerprint, is_doubled);
        Bucket(words + fingerprint.bucket * after.words(), after)
            .append(fingerprint.lane, size++, fingerprint.tail);
      });
    });
    placed += sizes[0] + sizes[1];
  }
  note_table_shape(group, after);
  group.parameters[kDistinct] = placed;
  TableEditor(group).add_all(late);
}

constexpr unsigned kGrowingLanes = 1U << kPrefixLaneBits;
constexpr unsigned kMinSlots = 28;
constexpr unsigned kMaxSlots = 64 - kGrowingLanes;
constexpr unsigned kSlotStep = 4;
constexpr double kShareOfRate = 1.0 / 16;

enum GrowingParameter : std::uint8_t {
  kOldRate = kTableParameters,  // of the prefixes from before the last split, as the bits of a double
  kNewKeys,                     // taken since then
  kOldKeys,
  kGrowingParameters
};

// Under 0.5% of the prefixes overflow at this load.
std::uint64_t most_prefixes(std::uint64_t buckets, unsigned slots) {
  return buckets * (13 * slots - 32) / 16;
}

// At least that many slots, and as many more as fit in the bucket's last word.
unsigned slots_from(unsigned least, unsigned tail_bits) {
  return std::min(static_cast<unsigned>(round_up(std::uint64_t{least} * tail_bits, 64)) / tail_bits,
                  kMaxSlots);
}

double rate_of(std::uint64_t keys, const TableShape& shape) {
  return std::ldexp(static_cast<double>(keys), 1 - static_cast<int>(place_bits(shape) + shape.tail_bits));
}

// For a table that starts with that many prefixes, and has that much of p left.
TableShape plan_buckets(std::uint64_t buckets, std::uint64_t prefixes, double rate_left,
                        unsigned least_tail) {
  TableShape shape{{kGrowingLanes, kMinSlots, least_tail}, buckets};
  const std::uint64_t most = most_prefixes(buckets, kMaxSlots);
  const std::uint64_t coming = most - std::min(most, prefixes);
  while (shape.tail_bits <= kWidestTail && rate_of(coming, shape) > rate_left * kShareOfRate)
    ++shape.tail_bits;
  if (buckets > kMaxBuckets || shape.tail_bits > kWidestTail)
    fail(Fault::limit, "the filter cannot grow further");
  shape.slots = slots_from(kMinSlots, shape.tail_bits);
  return shape;
}

TableShape plan_split(const TableShape& shape, std::uint64_t prefixes, double rate_left) {
  return plan_buckets(2 * shape.buckets, prefixes, rate_left, std::max(shape.tail_bits - 1, 2U));
}

unsigned next_slots(const TableShape& shape) { return slots_from(shape.slots + kSlotStep, shape.tail_bits); }

TableShape plan_start(std::uint64_t capacity, double p) {
  if (capacity > most_prefixes(kMaxBuckets, kMaxSlots)) fail_table_too_large();
  TableShape shape = plan_buckets(std::bit_ceil(divide_up(capacity, most_prefixes(1, kMaxSlots))), 0, p, 2);
  while (most_prefixes(shape.buckets, shape.slots) < capacity) shape.slots = next_slots(shape);
  return shape;
}

double rate_of(const Group& group) {
  return std::bit_cast<double>(group.parameters[kOldRate]) +
         rate_of(group.parameters[kNewKeys], TableShape::of(group));
}

void note_capacity(Group& group) {
  group.capacity = most_prefixes(group.parameters[kBuckets], TableShape::of(group).slots);
}

void grow(Group& group, double p) {
  const TableShape shape = TableShape::of(group);
  if (shape.slots < kMaxSlots) {
    widen_buckets(group, next_slots(shape));
  } else {
    const double rate = rate_of(group);
    const TableShape next = plan_split(shape, group.parameters[kDistinct], p - rate);
    split_buckets(group, next.slots, next.tail_bits);
    group.parameters[kOldRate] = std::bit_cast<std::uint64_t>(rate);
    group.parameters[kOldKeys] += std::exchange(group.parameters[kNewKeys], 0);
  }
  note_capacity(group);
}

[[gnu::always_inline]] inline bool holds_prefix(const Group& group, const FingerprintTable& table,
                                                const Fingerprint& whole, unsigned& slot) {
  const Bucket bucket = table.bucket(whole.bucket);
  const Bucket::Run run = bucket.run_of(whole.lane);
  const Spot spot = spot_in(bucket, run, whole.tail,
                            [](std::uint64_t held, std::uint64_t tail) { return is_prefix_of(held, tail); });
  slot = spot.slot;
  if (run.end == table.shape().slots && !spot.is_taken) [[unlikely]]
    return has_overflowed_prefix_of(group, whole);
  return spot.is_taken;
}

// Stops when the table is full, or its data may have moved. Returns how many digests it has dealt with.
std::size_t take_some(Group& group, Digests digests, std::uint8_t* is_new) {
  const FingerprintTable table(group);
  const std::uint64_t spare = group.capacity.value_or(0) - group.parameters[kDistinct];
  std::uint64_t taken = 0;
  std::optional<Fingerprint> overflowing;
  const std::size_t done = for_each_fingerprint(
      table, digests, prefixes_for(table.shape()), [&](std::size_t index, const Fingerprint& whole) {
        unsigned slot = 0;
        const bool is_held = holds_prefix(group, table, whole, slot);
        if (is_new != nullptr) is_new[index] = static_cast<std::uint8_t>(!is_held);
        if (is_held) return true;
        Bucket bucket = table.bucket(whole.bucket);
        if (bucket.is_full()) [[unlikely]] {
          overflowing = whole;
          return false;
        }
        bucket.insert(whole.lane, slot, whole.tail);
        return ++taken < spare;
      });
  group.parameters[kDistinct] += taken;
  group.parameters[kNewKeys] += taken;
  if (overflowing)
    group.parameters[kNewKeys] += static_cast<std::uint64_t>(TableEditor(group).add({*overflowing}));
  return done;
}

// A prefix apart from any table: its bits from the top, then a 1 and then zeros.
struct Prefix {
  Uint128 bits;

  Uint128 mark() const { return bits & -bits; }
  // The digests that it matches.
  Uint128 first() const { return bits - mark(); }
  Uint128 last() const { return bits + (mark() - 1); }
};

void list_prefixes(const Group& group, std::vector<Prefix>& prefixes) {
  // A group that is new to a merge has its partner's parameters, and zeros for data.
  if (std::ranges::all_of(group.words(), std::logical_not())) return;
  const FingerprintTable table(group);
  table.require_sound();
  const unsigned tail_bits = table.shape().tail_bits;
  const auto list = [&, spare = 128 - place_bits(table.shape()) - tail_bits](const Fingerprint& held) {
    const Uint128 place = (held.bucket << kPrefixLaneBits) + held.lane;
    prefixes.push_back({((place << tail_bits) + held.tail) << spare});
  };
  for (std::uint64_t index = 0; index < table.shape().buckets; ++index)
    table.bucket(index).for_each([&](unsigned lane, std::uint64_t tail) { list({index, lane, tail}); });
  for (const Copies& copies : Overflow(group).contents()) list(copies.of);
}

// Where one prefix starts another, a union needs only the shorter and an intersection only the longer.
void combine_prefixes(Group& group, const Group* partner, Combination how, double p) {
  std::vector<Prefix> all;
  list_prefixes(group, all);
  if (partner != nullptr) list_prefixes(*partner, all);
  std::ranges::sort(all, {}, [](Prefix prefix) { return std::pair(prefix.first(), ~prefix.last()); });
  std::optional<Prefix> outer;
  std::erase_if(all, [&](Prefix prefix) {
    const bool is_inner = outer && prefix.first() <= outer->last();
    if (!is_inner) outer = prefix;
    return is_inner == (how == Combination::unite);
  });
  double rate = 0;
  for (const Prefix prefix : all) rate += std::ldexp(static_cast<double>(prefix.mark()), -127);
  if (rate >= p) {
    fail(Fault::full, {"the union would pass strangers at {:.3g}, and its rate is {:.3g}", rate, p},
         {"start its parts with a {} that they will not outgrow", setting::kCapacity});
  }

  const TableShape own = TableShape::of(group);
  const TableShape other = partner != nullptr ? TableShape::of(*partner) : own;
  // A prefix that is shorter than a place goes to several.
  const auto entries = [&](std::uint64_t buckets) {
    return all.size() + static_cast<std::uint64_t>(rate * static_cast<double>(kGrowingLanes * buckets));
  };
  std::uint64_t buckets = std::max(own.buckets, other.buckets);
  while (most_prefixes(buckets, kMaxSlots) < entries(buckets)) buckets *= 2;
  const unsigned used = place_bits({{}, buckets});
  const unsigned longest =
      std::max({place_bits(own) + own.tail_bits, place_bits(other) + other.tail_bits, used + 2});
  TableShape shape = plan_buckets(buckets, entries(buckets), p - rate, longest - used);
  while (most_prefixes(buckets, shape.slots) < entries(buckets)) shape.slots = next_slots(shape);
  start_table(group, shape, kGrowingParameters);
  TableEditor table(group);
  for (const Prefix prefix : all) {
    const Uint128 step = std::min(prefix.mark(), Uint128{1} << (127 - used));
    for (Uint128 offset = step; offset < 2 * prefix.mark(); offset += 2 * step) {
      const Uint128 bits = prefix.first() + offset;
      table.add({at_place(static_cast<std::uint64_t>(bits >> (128 - used)),
                          static_cast<std::uint64_t>((bits << used) >> (128 - shape.tail_bits)))});
    }
  }
  OverflowEditor(group).pack();
  group.parameters[kOldRate] = std::bit_cast<std::uint64_t>(rate);
  group.parameters[kOldKeys] = all.size();
  note_capacity(group);
}

class GrowingLayout : public OrderedTableLayout, public Mergeable {
 public:
  constexpr GrowingLayout() : OrderedTableLayout("growing", {.grows = true, .own_hash = kWideHash}) {}

  // As grown from the default start.
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const override {
    const double p = sizing.p.value_or(kDefaultRate);
    TableShape shape = plan_start(kFirstCapacity, p);
    std::uint64_t old_keys = 0;
    double old_rate = 0;
    for (std::uint64_t most = 0; (most = most_prefixes(shape.buckets, shape.slots)) < keys;) {
      if (shape.slots < kMaxSlots) {
        shape.slots = next_slots(shape);
        continue;
      }
      old_rate += rate_of(most - std::exchange(old_keys, most), shape);
      shape = plan_split(shape, most, p - old_rate);
    }
    return {{static_cast<std::uint64_t>(expected_table_bits(shape, static_cast<double>(keys))), 1},
            old_rate + rate_of(keys - old_keys, shape)};
  }

  void start(Group& group, std::uint64_t capacity, double p) const override {
    start_table(group, plan_start(capacity, p), kGrowingParameters);
    note_capacity(group);
  }

  void take(Group& group, double p, Digests digests, std::uint8_t* is_new) const override {
    const std::uint64_t before = keys_taken(group);
    for (std::size_t done = 0; done < digests.count;) {
      const Digests rest = digests.slice(done, digests.count - done);
      std::uint8_t* const answers = is_new != nullptr ? is_new + done : nullptr;
      unsigned slot = 0;
      if (group.parameters[kDistinct] < group.capacity) {
        done += take_some(group, rest, answers);
      } else if (holds_prefix(group, FingerprintTable(group), prefixes_for(TableShape::of(group))(rest[0]),
                              slot)) {
        // Only a new key makes it grow.
        if (answers != nullptr) *answers = 0;
        ++done;
      } else {
        grow(group, p);
      }
    }
    // As elsewhere, `keys` counts rows; but not those that the caller is told are repeats.
    group.keys = group.keys.value_or(0) + (is_new != nullptr ? keys_taken(group) - before : digests.count);
  }

  std::size_t find(const FilterBits& filter, std::size_t group, Digests digests,
                   std::uint32_t* hits) const override {
    const Group& own = filter.groups[group];
    const FingerprintTable table(own);
    std::size_t found = 0;
    for_each_fingerprint(table, digests, prefixes_for(table.shape()),
                         [&](std::size_t index, const Fingerprint& whole) {
                           unsigned slot = 0;
                           hits[found] = static_cast<std::uint32_t>(index);
                           found += static_cast<std::size_t>(holds_prefix(own, table, whole, slot));
                           return true;
                         });
    return found;
  }

  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override {
    const FingerprintTable table(filter.groups[group]);
    table.list_probed_bytes(prefixes_for(table.shape())(digest), ranges);
  }

  void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
               Combination how) const override {
    runtime.pool.for_each(partners.size(), [&](std::size_t index, unsigned /*worker*/) {
      combine_prefixes(filter.groups[index], partners[index], how, filter.p.value_or(0));
    });
  }

  GroupStats stats(const FilterBits& filter, std::size_t group) const override {
    const Group& own = filter.groups[group];
    return {std::nullopt, static_cast<double>(keys_taken(own)), rate_of(own)};
  }

 private:
  static std::uint64_t keys_taken(const Group& group) {
    return group.parameters[kOldKeys] + group.parameters[kNewKeys];
  }

  bool is_valid_group(const Group& group, double p) const override {
    if (!is_valid_table(group, kGrowingParameters)) return false;
    const TableShape shape = TableShape::of(group);
    return std::has_single_bit(shape.buckets) && shape.lanes == kGrowingLanes && shape.slots >= kMinSlots &&
           shape.tail_bits >= 2 && group.capacity == most_prefixes(shape.buckets, shape.slots) &&
           group.parameters[kDistinct] <= group.capacity && group.parameters[kOldKeys] < (UINT64_MAX >> 8) &&
           group.parameters[kNewKeys] <= group.capacity &&
           std::bit_cast<double>(group.parameters[kOldRate]) >= 0 && rate_of(group) < p;
  }
};

const GrowingLayout kGrowing;

}  // namespace

const Layout& kGrowingLayout = kGrowing;

}  // namespace bloomtool
