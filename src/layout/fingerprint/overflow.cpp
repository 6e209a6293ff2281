#include "layout/fingerprint/overflow.h"

#include <utility>

namespace bloomtool {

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

}  // namespace bloomtool
