#include "layout/fingerprint/table.h"

#include <cmath>
#include <utility>

#include "base/error.h"
#include "base/text.h"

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

Overflow::Overflow(const Group& group)
    : group_(group),
      shape_(TableShape::of(group)),
      entry_words_(entry_words(shape_)),
      count_bits_(std::min(32U, 64 * entry_words_ - key_bits(shape_))),
      bucket_step_(UINT64_MAX / shape_.buckets),
      lane_step_(UINT64_MAX / shape_.lanes) {}

Uint128 Overflow::encode(const Copies& copies) const {
  const Uint128 lane = (copies.of.bucket << kLaneBits) + copies.of.lane;
  return (((lane << shape_.tail_bits) + copies.of.tail) << count_bits_) + copies.count;
}

Copies Overflow::decode(Uint128 entry) const {
  const auto lane = static_cast<std::uint64_t>(entry >> (count_bits_ + shape_.tail_bits));
  return {{lane >> kLaneBits, static_cast<unsigned>(lane & low_bits(kLaneBits)),
           static_cast<std::uint64_t>(entry >> count_bits_) & low_bits(shape_.tail_bits)},
          static_cast<std::uint64_t>(entry) & low_bits(count_bits_)};
}

std::size_t Overflow::home_of(const Fingerprint& fingerprint, std::uint64_t homes) const {
  const std::uint64_t in_lane = fingerprint.tail << (64 - shape_.tail_bits);
  const std::uint64_t in_bucket = fingerprint.lane * lane_step_ + multiply_high(in_lane, lane_step_);
  return multiply_high(fingerprint.bucket * bucket_step_ + multiply_high(in_bucket, bucket_step_), homes);
}

// From the home on come the lesser entries, without a gap, and then only greater ones and gaps.
std::size_t Overflow::place_of(const Copies& copies) const {
  const Uint128 entry = encode(copies);
  const auto is_less = [&](std::size_t place) { return at(place) != 0 && at(place) < entry; };
  std::size_t low = home_of(copies.of);
  std::size_t high = end_for(copies.of);
  // It is mostly near its home.
  for (std::size_t step = 4; low + step < high; step *= 2) {
    if (is_less(low + step - 1)) {
      low += step;
    } else {
      high = low + step - 1;
    }
  }
  while (low < high) {
    const std::size_t middle = low + (high - low) / 2;
    if (is_less(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

std::optional<Copies> Overflow::first_in(const Fingerprint& least, const Fingerprint& most) const {
  const std::size_t last_home = home_of(most);
  const std::size_t end = end_for(most);
  std::size_t place = place_of({least, 0});
  while (place < last_home && at(place) == 0) ++place;
  if (place >= end || at(place) == 0) return std::nullopt;
  const Copies found = decode(at(place));
  return found.of < least || most < found.of ? std::nullopt : std::optional(found);
}

std::span<const std::uint8_t> Overflow::bytes_for(const Fingerprint& least, const Fingerprint& most) const {
  const std::size_t entry_bytes = std::size_t{8} * entry_words_;
  return group_.data.subspan(shape_.bucket_bytes() + home_of(least) * entry_bytes,
                             (end_for(most) - home_of(least)) * entry_bytes);
}

bool Overflow::is_sound() const {
  std::uint64_t count = 0;
  std::size_t free_place = 0;
  Uint128 last = 0;
  for (std::size_t place = 0; place < size(); ++place) {
    if (at(place) == 0) continue;
    const Copies copies = decode(at(place));
    if (at(place) < last || encode(copies) != at(place) || copies.count == 0 ||
        copies.of.bucket >= shape_.buckets || copies.of.lane >= shape_.lanes ||
        place != std::max(free_place, home_of(copies.of)) || place >= end_for(copies.of))
      return false;
    last = at(place);
    free_place = place + 1;
    ++count;
  }
  return count == group_.parameters[kOverflowEntries];
}

std::vector<Copies> Overflow::contents() const {
  std::vector<Copies> all;
  for (std::size_t place = 0; place < size(); ++place) {
    if (at(place) == 0) continue;
    const Copies copies = decode(at(place));
    if (all.empty() || all.back().of != copies.of) all.push_back({copies.of, 0});
    all.back().count += copies.count;
  }
  return all;
}

void OverflowEditor::set(std::size_t place, Uint128 entry) {
  entry_words_ == 1 ? store(words() + place, static_cast<std::uint64_t>(entry))
                    : store(words() + 2 * place, entry);
}

void OverflowEditor::lay_out(std::uint64_t homes, std::uint64_t spare_places) {
  std::vector<std::uint64_t> held;
  held.reserve(group_.parameters[kOverflowEntries] * entry_words_);
  std::uint64_t end = 0;
  for (std::size_t place = 0; place < size(); ++place) {
    if (at(place) == 0) continue;
    held.insert(held.end(), words() + place * entry_words_, words() + (place + 1) * entry_words_);
    end = std::max<std::uint64_t>(end, home_of(decode(at(place)).of, homes)) + 1;
  }
  // No later step can fail.
  edited_.resize_data(shape_.bucket_bytes() + (std::max(end, homes) + spare_places) * 8 * entry_words_);
  edited_.shape.bits = 8 * edited_.data.size();
  edited_.parameters[kOverflowHomes] = homes;
  std::fill_n(words(), size() * entry_words_, 0);
  std::size_t reach = 0;
  for (std::size_t number = 0, place = 0; number < held.size() / entry_words_; ++number, ++place) {
    const Uint128 entry = entry_in(held.data(), number);
    const std::size_t home = home_of(decode(entry).of);
    place = std::max(place, home);
    reach = std::max(reach, place - home);
    set(place, entry);
  }
  edited_.parameters[kOverflowReach] = reach;
}

void OverflowEditor::pack() {
  const std::uint64_t entries = group_.parameters[kOverflowEntries];
  lay_out(entries + entries / kEntriesAGap, 0);
}

void OverflowEditor::clear() {
  edited_.resize_data(shape_.bucket_bytes());
  edited_.parameters[kOverflowEntries] = 0;
  pack();
}

void OverflowEditor::reserve(std::uint64_t entries) {
  const std::uint64_t wanted = group_.parameters[kOverflowEntries] + entries;
  // A last place that is free ends every shift.
  if (entries == 0 || (wanted + wanted / 4 <= group_.parameters[kOverflowHomes] && at(size() - 1) == 0))
    return;
  lay_out(wanted + wanted * 3 / 4, 2 + wanted / 32);
}

void OverflowEditor::insert(const Copies& copies) {
  reserve(1);
  std::uint64_t& reach = edited_.parameters[kOverflowReach];
  std::size_t place = place_of(copies);
  for (Uint128 entry = encode(copies); entry != 0; ++place) {
    reach = std::max<std::uint64_t>(reach, place - home_of(decode(entry).of));
    const Uint128 displaced = at(place);
    set(place, std::exchange(entry, displaced));
  }
  ++edited_.parameters[kOverflowEntries];
}

void OverflowEditor::erase(std::size_t place) {
  for (; place + 1 < size() && at(place + 1) != 0 && home_of(decode(at(place + 1)).of) <= place; ++place)
    set(place, at(place + 1));
  set(place, 0);
  --edited_.parameters[kOverflowEntries];
}

// Of a fingerprint's entries, all but the first are at the greatest count.
void OverflowEditor::add(Copies copies) {
  const std::uint64_t most = low_bits(count_bits_);
  if (const std::optional<Copies> first = first_in(copies.of, copies.of)) {
    const std::uint64_t taken = std::min(copies.count, most - first->count);
    set(place_of(*first), encode({copies.of, first->count + taken}));
    copies.count -= taken;
  }
  for (; copies.count > 0; copies.count -= std::min(copies.count, most))
    insert({copies.of, std::min(copies.count, most)});
}

bool OverflowEditor::remove(const Fingerprint& fingerprint) {
  const std::optional<Copies> first = first_in(fingerprint, fingerprint);
  if (!first) return false;
  first->count > 1 ? set(place_of(*first), encode(*first) - 1) : erase(place_of(*first));
  return true;
}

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

bool is_valid_table(const Group& group, std::size_t parameters) {
  const std::vector<std::uint64_t>& given = group.parameters;
  if (given.size() != parameters) return false;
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

void start_table(Group& group, const TableShape& shape, std::size_t parameters) {
  group.resize_data(0);
  group.resize_data(shape.bucket_bytes());
  group.parameters.assign(parameters, 0);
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
  for (const Group& group : filter.groups) {
    // A window's group may have no table yet.
    if (group.parameters.size() >= kTableParameters) FingerprintTable(group).require_sound();
  }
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
