#include "layout/fingerprint/table.h"

#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "layout/fingerprint/bucket.h"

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

bool FingerprintTable::holds(const Fingerprint& fingerprint) const {
  const Bucket own = bucket(fingerprint.bucket);
  const Bucket::Run run = own.run_of(fingerprint.lane);
  const Spot spot = spot_in(own, run, fingerprint.tail);
  if (spot.is_taken || spot.slot < shape_.slots) return spot.is_taken;
  return Overflow(group_).first_in(fingerprint, fingerprint).has_value();
}

void FingerprintTable::list_probed_bytes(const Fingerprint& sought, ByteRanges& ranges) const {
  ranges.emplace_back(group_.data.subspan(8 * stride_ * sought.bucket, 8 * stride_));
  const auto lane = Overflow(group_).bytes_for({sought.bucket, sought.lane},
                                               shape_.last_in_lane(sought.bucket, sought.lane));
  if (!lane.empty()) ranges.push_back(lane);
}

void FingerprintTable::require_sound() const {
  bool is_sound = Overflow(group_).is_sound();
  for (std::uint64_t index = 0; index < shape_.buckets; ++index) is_sound &= bucket(index).is_sound();
  if (!is_sound) fail(Fault::bad_filter, {"the table of the group {} is damaged", excerpt(group_.name)});
}

bool TableEditor::add(const Copies& copies) {
  const Fingerprint& added = copies.of;
  bool is_new = false;
  for (std::uint64_t left = copies.count; left > 0; --left) {
    const Bucket own = bucket(added.bucket);
    const Spot spot = spot_in(own, own.run_of(added.lane), added.tail);
    if (left == copies.count) is_new = !spot.is_taken && (spot.slot < shape_.slots || !holds(added));
    if (own.is_full()) {
      const Fingerprint last{added.bucket, own.last_lane(), own.tail(shape_.slots - 1)};
      // The overflow comes first, since only it can fail.
      OverflowEditor(edited_).add(added < last ? Copies{last} : Copies{added, left});
      follow_data();
      if (!(added < last)) break;
      bucket(added.bucket).erase(last.lane, shape_.slots - 1);
    }
    bucket(added.bucket).insert(added.lane, spot.slot, added.tail);
  }
  edited_.parameters[kDistinct] += static_cast<std::uint64_t>(is_new);
  return is_new;
}

void TableEditor::add_all(std::span<const Copies> all, std::uint64_t times) {
  // They may come in order, which would crowd the first homes of an overflow that grew meanwhile.
  const auto may_overflow = [&](const Copies& copies) { return bucket(copies.of.bucket).is_full(); };
  OverflowEditor(edited_).reserve(
      times * static_cast<std::uint64_t>(std::count_if(all.begin(), all.end(), may_overflow)));
  follow_data();
  for (const Copies& copies : all) add(copies);
}

// None is below the last lane that the bucket has.
std::optional<Copies> TableEditor::least_overflowed(std::uint64_t index) const {
  const unsigned lane = bucket(index).size() > 0 ? bucket(index).last_lane() : 0;
  return Overflow(group_).first_in({index, lane}, shape_.last_in_lane(index, shape_.lanes - 1));
}

bool TableEditor::remove(const Fingerprint& fingerprint) {
  Bucket own = bucket(fingerprint.bucket);
  const bool was_full = own.is_full();
  if (!was_full || !OverflowEditor(edited_).remove(fingerprint)) {
    const Spot spot = spot_in(own, own.run_of(fingerprint.lane), fingerprint.tail);
    if (!spot.is_taken) return false;
    own.erase(fingerprint.lane, spot.slot);
    const auto least = was_full ? least_overflowed(fingerprint.bucket) : std::nullopt;
    if (least) {
      OverflowEditor(edited_).remove(least->of);
      own.insert(least->of.lane, own.run_of(least->of.lane).end, least->of.tail);
    }
  }
  edited_.parameters[kDistinct] -= static_cast<std::uint64_t>(!holds(fingerprint));
  return true;
}

std::vector<Copies> TableEditor::take_overflow() {
  OverflowEditor overflow(edited_);
  std::vector<Copies> taken = overflow.contents();
  overflow.clear();
  for (const Copies& copies : taken)
    edited_.parameters[kDistinct] -= static_cast<std::uint64_t>(!holds(copies.of));
  return taken;
}

void TableEditor::pack_overflow() {
  OverflowEditor(edited_).pack();
  follow_data();
}

bool is_valid_table(const Group& group, std::size_t own_parameters) {
  const std::vector<std::uint64_t>& given = group.parameters;
  if (given.size() != kTableParameters + own_parameters) return false;
  const auto is_within = [&](TableParameter index, std::uint64_t most) { return given[index] - 1 < most; };
  if (!is_within(kBuckets, kMaxBuckets) || !is_within(kLanes, 63) || !is_within(kSlots, 64 - given[kLanes]) ||
      !is_within(kTailBits, kWidestTail))
    return false;
  const TableShape shape = TableShape::of(group);
  if (group.data.size() < shape.bucket_bytes() || group.shape != Shape{8 * group.data.size(), 1})
    return false;
  const std::uint64_t overflow_bytes = group.data.size() - shape.bucket_bytes();
  const std::uint64_t entry_bytes = std::uint64_t{8} * Overflow::entry_words(shape);
  const std::uint64_t places = overflow_bytes / entry_bytes;
  return overflow_bytes % entry_bytes == 0 && given[kOverflowHomes] <= places &&
         given[kOverflowReach] <= places && given[kOverflowEntries] <= places &&
         given[kDistinct] <= shape.buckets * shape.slots + given[kOverflowEntries];
}

void start_table(Group& group, const TableShape& shape, std::size_t own_parameters) {
  group.resize_data(0);
  group.resize_data(shape.bucket_bytes());
  group.parameters.assign(kTableParameters + own_parameters, 0);
  note_table_shape(group, shape);
}

void note_table_shape(Group& group, const TableShape& shape) {
  group.parameters[kBuckets] = shape.buckets;
  group.parameters[kLanes] = shape.lanes;
  group.parameters[kSlots] = shape.slots;
  group.parameters[kTailBits] = shape.tail_bits;
  group.shape = {8 * group.data.size(), 1};
}

void OrderedTableLayout::check(const SizingRequest& sizing) const {
  require_rate(sizing, {"it takes the space that it needs to keep {}", setting::kP});
  if (sizing.p.value_or(kDefaultRate) < kMinOrderedRate)
    fail(Fault::limit, {"the {} layout cannot keep a rate below {}", name(), kMinOrderedRate});
}

bool OrderedTableLayout::is_valid(const FilterBits& filter) const {
  const double p = filter.p.value_or(0);
  return p >= kMinOrderedRate && filter.new_group_capacity.value_or(0) > 0 &&
         std::ranges::all_of(filter.groups, [&](const Group& group) { return is_valid_group(group, p); });
}

std::unique_ptr<LayoutWriter> OrderedTableLayout::writer(FilterBits& filter) const {
  for (const Group& group : filter.groups) FingerprintTable(group).require_sound();
  return OrderedLayout::writer(filter);
}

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
