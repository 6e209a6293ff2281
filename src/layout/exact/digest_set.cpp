#include "layout/exact/digest_set.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/error.h"
#include "os/platform.h"
#include "simd/shared_words.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSlotBytes = sizeof(Uint128);
// Memory is asked for this many digests before it is read.
constexpr std::size_t kLead = 16;

// 0 marks a free slot, so that digest counts as 1.
Uint128 value_of(const std::uint64_t* digest) {
  return (Uint128{digest[0]} << 64) | (digest[1] + static_cast<std::uint64_t>((digest[0] | digest[1]) == 0));
}
std::uint64_t high_of(Uint128 value) { return static_cast<std::uint64_t>(value >> 64); }

// A table grows when four fifths of its homes are taken.
std::uint64_t homes_for(std::uint64_t keys) { return keys + keys / 4 + 1; }
// Enough that a run hardly ever passes the table's lower end.
std::uint64_t margin_for(std::uint64_t keys) { return 2 + std::min<std::uint64_t>(keys / 16, 256); }

// The entries, and then a directory with the end of each bucket but the last. A bucket has the digests that
// share their first `bits`: on average 16 to 32 of them, once that spares a byte of each.
struct Packed {
  Packed(std::uint8_t* start, std::uint64_t keys)
      : entries(start), size(keys), bits(keys < 4096 ? 0 : static_cast<unsigned>(std::bit_width(keys)) - 5) {}

  std::uint64_t buckets() const { return std::uint64_t{1} << bits; }
  std::uint64_t entry_bytes() const { return round_up(size * width, 8); }
  std::uint64_t directory_bytes() const { return 8 * (buckets() - 1); }
  std::uint8_t* end_word(std::uint64_t bucket) const { return entries + entry_bytes() + 8 * bucket; }
  std::uint64_t end(std::uint64_t bucket) const {
    return bucket + 1 < buckets() ? std::min(load<std::uint64_t>(end_word(bucket)), size) : size;
  }
  std::uint64_t start(std::uint64_t bucket) const { return bucket > 0 ? end(bucket - 1) : 0; }
  std::uint64_t even_start(std::uint64_t bucket) const {
    return static_cast<std::uint64_t>((Uint128{bucket} * size) >> bits);
  }
  // The load may reach into the directory, which there is whenever entries are short.
  Uint128 entry(std::uint64_t index) const { return load<Uint128>(entries + index * width) & mask; }
  Uint128 prefix(std::uint64_t bucket) const { return (Uint128{bucket} << 1 << (127 - bits)) & ~mask; }

  std::uint8_t* entries;
  std::uint64_t size;
  unsigned bits;
  std::size_t width = kSlotBytes - bits / 8;
  Uint128 mask = ~Uint128{0} >> (bits / 8 * 8);
};

// Slot 0 is always free, and so ends every search.
struct HashTable {
  Uint128 at(std::uint64_t slot) const { return load<Uint128>(slots + slot * kSlotBytes); }
  void set(std::uint64_t slot, Uint128 value) const { store(slots + slot * kSlotBytes, value); }
  std::uint64_t home(std::uint64_t high) const { return margin + multiply_high(high, homes); }
  void prefetch_home(const std::uint64_t* digest) const {
    const std::uint8_t* const slot = slots + home(*digest) * kSlotBytes;
    prefetch(slot);
    prefetch(slot - 2 * kSlotBytes);
  }
  // Where the value is, or belongs.
  std::uint64_t place_of(Uint128 value) const {
    std::uint64_t slot = home(high_of(value));
    while (at(slot) > value) --slot;
    return slot;
  }

  std::uint8_t* slots;
  std::uint64_t margin;
  std::uint64_t homes;
};

HashTable table_of(const Group& group) {
  return {group.data.data(), group.parameters[1], group.parameters[2]};
}

// The search of a packed set for one digest. A guess at its place is seldom out by more than a few, so a
// window around that usually has it.
struct Search {
  static constexpr std::uint64_t kWindow = 8;

  // Asks for the memory that finish() will read.
  void start(const Packed& set, std::uint64_t high) {
    const std::uint64_t bucket = prefix_of(high, set.bits);
    end = set.end(bucket);
    first = std::min(set.start(bucket), end);
    const std::uint64_t guess = multiply_high(high << set.bits, end - first);
    const std::uint64_t last_window = std::max(end - first, kWindow + 1) - kWindow - 1;
    window = first + std::min(std::max(guess, kWindow / 2) - kWindow / 2, last_window);
    for (const int offset : {0, 64, 127}) prefetch(set.entries + window * set.width + offset);
  }

  bool finish(const Packed& set, Uint128 sought) const {
    std::uint64_t index = window;
    // Counting the window's lesser entries takes no branch.
    if (end - first > kWindow) {
      const auto top = static_cast<std::uint64_t>(sought >> (8 * set.width - 64));
      const std::uint8_t* const tops = set.entries + (window + 1) * set.width - 8;
      for (std::size_t n = 0; n < kWindow; ++n)
        index += static_cast<std::uint64_t>(load<std::uint64_t>(tops + n * set.width) < top);
    }
    while (index > first && set.entry(index - 1) >= sought) --index;
    while (index + 1 < end && set.entry(index) < sought) ++index;
    return first < end && set.entry(index) == sought;
  }

  std::uint64_t first, window, end;
};

}  // namespace

std::uint64_t DigestSet::packed_bytes(std::uint64_t keys) {
  const Packed set(nullptr, keys);
  return set.entry_bytes() + set.directory_bytes();
}

bool DigestSet::is_valid(const Group& group) {
  const std::vector<std::uint64_t>& given = group.parameters;
  return given.size() == kHomes && given[kSize] <= group.data.size() && given[kReach] <= given[kSize] &&
         group.data.size() == packed_bytes(given[kSize]) && group.shape == Shape{8 * group.data.size(), 1};
}

std::size_t DigestSet::find(Digests digests, std::uint32_t* hits) const {
  if (size() == 0) return 0;
  std::size_t found = 0;
  const auto note = [&](std::size_t index, bool is_held) {
    hits[found] = static_cast<std::uint32_t>(index);
    found += static_cast<std::size_t>(is_held);
  };
  if (is_open()) {
    const HashTable table = table_of(group_);
    for (std::size_t i = 0; i < digests.count; ++i) {
      if (i + kLead < digests.count) table.prefetch_home(digests[i + kLead]);
      note(i, table.at(table.place_of(value_of(digests[i]))) == value_of(digests[i]));
    }
    return found;
  }
  const Packed set(group_.data.data(), size());
  std::array<Search, kLead> searches;
  for (std::size_t i = 0; i < digests.count + kLead; ++i) {
    Search& search = searches[i % kLead];
    if (i >= kLead) note(i - kLead, search.finish(set, value_of(digests[i - kLead]) & set.mask));
    if (i < digests.count) search.start(set, *digests[i]);
    if (i + kLead < digests.count) prefetch(set.end_word(prefix_of(*digests[i + kLead], set.bits)));
  }
  return found;
}

void DigestSet::list_probed_bytes(const std::uint64_t* digest, ByteRanges& ranges) const {
  const Packed set(group_.data.data(), size());
  if (is_open() || set.bits == 0) return ranges.push_back(group_.data);
  const std::uint64_t bucket = prefix_of(*digest, set.bits);
  const std::uint64_t reach = group_.parameters[kReach];
  const std::uint64_t first = std::max(set.even_start(bucket), reach) - reach;
  const std::uint64_t end = std::min(set.even_start(bucket + 1) + reach, size());
  ranges.emplace_back(set.entries + first * set.width, (end - first) * set.width + kSlotBytes);
  ranges.emplace_back(set.end_word(std::max<std::uint64_t>(bucket, 1) - 1),
                      set.end_word(std::min(bucket + 1, set.buckets() - 1)));
}

void DigestSet::for_each(const std::function<void(Digests)>& visit) const {
  std::array<std::uint64_t, 1024> words;
  std::size_t count = 0;
  const auto flush = [&] { visit({words.data(), std::exchange(count, 0), 2}); };
  const auto give = [&](Uint128 value) {
    words[2 * count] = high_of(value);
    words[2 * count + 1] = static_cast<std::uint64_t>(value);
    if (2 * ++count == words.size()) flush();
  };
  if (is_open()) {
    const HashTable table = table_of(group_);
    for (std::uint64_t slot = 0; slot < table.margin + table.homes; ++slot) {
      if (table.at(slot) != 0) give(table.at(slot));
    }
    return flush();
  }
  const Packed set(group_.data.data(), size());
  Uint128 last = 0;
  for (std::uint64_t bucket = 0; bucket < set.buckets(); ++bucket) {
    for (std::uint64_t index = set.start(bucket), end = set.end(bucket); index != end; ++index) {
      const Uint128 value = index < end ? set.prefix(bucket) | set.entry(index) : 0;
      if (value <= std::exchange(last, value) || prefix_of(high_of(value), set.bits) != bucket)
        fail(Fault::bad_filter, "the filter is damaged: its digests are out of order");
      give(value);
    }
  }
  flush();
}

void DigestSetEditor::note_form(std::vector<std::uint64_t> parameters) {
  edited_.parameters = std::move(parameters);
  edited_.shape = {8 * edited_.data.size(), 1};
}

void DigestSetEditor::clear() {
  edited_.data = {};
  edited_.memory.reset();
  note_form({0, 0});
}

std::uint64_t DigestSetEditor::open_bytes(std::uint64_t keys) {
  return (margin_for(keys) + homes_for(keys)) * kSlotBytes;
}

void DigestSetEditor::open_over_zeros(std::uint64_t keys) {
  note_form({0, margin_for(keys), homes_for(keys)});
}

void DigestSetEditor::reserve(std::uint64_t more) {
  const std::uint64_t keys = size() + more;
  if (!is_open()) {
    Group opened{edited_.name, edited_.keys, edited_.capacity, edited_.content, {}, {}, {}};
    opened.resize_data(open_bytes(keys));
    DigestSetEditor set(opened);
    set.open_over_zeros(keys);
    for_each([&](Digests digests) { set.insert(digests); });
    edited_ = std::move(opened);
  } else if (const HashTable table = table_of(edited_); homes_for(keys) > table.homes) {
    spread(std::max(homes_for(keys), 2 * size()), std::max(table.margin, margin_for(keys)));
  }
}

// No digest moves down, so one pass from the top does it in place. A branch would miss at every free slot.
void DigestSetEditor::spread(std::uint64_t homes, std::uint64_t margin) {
  const std::uint64_t old_slots = edited_.data.size() / kSlotBytes;
  edited_.resize_data((margin + homes) * kSlotBytes);
  const HashTable table{edited_.data.data(), margin, homes};
  for (std::uint64_t slot = old_slots, next = margin + homes; slot-- > 0;) {
    const Uint128 value = table.at(slot);
    const std::uint64_t is_taken = -static_cast<std::uint64_t>(value != 0);
    const std::uint64_t place = std::min(table.home(high_of(value)), next - 1) & is_taken;
    table.set(slot, 0);
    table.set(place, value);
    next = place | (next & ~is_taken);
  }
  note_form({size(), margin, homes});
}

void DigestSetEditor::insert(Digests digests, std::uint8_t* is_new) {
  for (std::size_t i = 0; i < digests.count;) {
    reserve(1);
    if (const HashTable low = table_of(edited_); low.at(1) != 0) spread(low.homes, 2 * low.margin);
    const HashTable table = table_of(edited_);
    std::uint64_t keys = size();
    for (std::size_t ahead = i; ahead < std::min(i + kLead, digests.count); ++ahead)
      table.prefetch_home(digests[ahead]);
    for (; i < digests.count && homes_for(keys + 1) <= table.homes && table.at(1) == 0; ++i) {
      if (i + kLead < digests.count) table.prefetch_home(digests[i + kLead]);
      Uint128 value = value_of(digests[i]);
      std::uint64_t slot = table.place_of(value);
      const bool is_held = table.at(slot) == value;
      if (is_new != nullptr) is_new[i] = static_cast<std::uint8_t>(!is_held);
      if (is_held) continue;
      for (++keys; value != 0; --slot) table.set(slot, std::exchange(value, table.at(slot)));
    }
    edited_.parameters[kSize] = keys;
  }
}

bool DigestSetEditor::remove(const std::uint64_t* digest) {
  reserve(0);
  const HashTable table = table_of(edited_);
  std::uint64_t slot = table.place_of(value_of(digest));
  if (table.at(slot) != value_of(digest)) return false;
  for (; table.at(slot - 1) != 0 && table.home(high_of(table.at(slot - 1))) >= slot; --slot)
    table.set(slot, table.at(slot - 1));
  table.set(slot, 0);
  --edited_.parameters[kSize];
  return true;
}

void DigestSetEditor::intersect(const DigestSet& other) {
  reserve(0);
  const HashTable table = table_of(edited_);
  for (std::uint64_t slot = 0; slot < table.margin + table.homes; ++slot) {
    const std::array digest{high_of(table.at(slot)), static_cast<std::uint64_t>(table.at(slot))};
    std::uint32_t hit = 0;
    if (table.at(slot) == 0 || other.find({digest.data(), 1, 2}, &hit) > 0) continue;
    table.set(slot, 0);
    --edited_.parameters[kSize];
  }
  // The gaps would end searches too early.
  pack();
}

void DigestSetEditor::pack() {
  if (!is_open()) return;
  const HashTable table = table_of(edited_);
  for (std::uint64_t slot = 0, kept = 0; kept < size(); ++slot) {
    const Uint128 value = table.at(slot);
    table.set(kept, value);
    kept += static_cast<std::uint64_t>(value != 0);
  }
  // The directory is made in the slots that have just been freed, and then moves down.
  const Packed set(table.slots, size());
  std::uint8_t* const directory = table.slots + size() * kSlotBytes;
  std::uint64_t reach = 0;
  for (std::uint64_t bucket = 0, index = 0; bucket < set.buckets(); ++bucket) {
    for (; index < size() && prefix_of(high_of(table.at(index)), set.bits) == bucket; ++index)
      store(set.entries + index * set.width, table.at(index));
    store(directory + 8 * bucket, index);
    const std::uint64_t even = set.even_start(bucket + 1);
    reach = std::max(reach, std::max(index, even) - std::min(index, even));
  }
  std::memmove(set.end_word(0), directory, set.directory_bytes());
  std::fill(set.entries + size() * set.width, set.end_word(0), 0);
  const std::span<std::uint8_t> freed = edited_.data.subspan(packed_bytes(size()));
  if (edited_.memory) return_pages(freed.data(), freed.size());
  edited_.resize_data(packed_bytes(size()));
  note_form({size(), reach});
}

}  // namespace bloomtool
