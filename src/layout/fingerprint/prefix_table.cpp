#include "layout/fingerprint/prefix_table.h"

#include <cassert>

namespace bloomtool {
namespace {

// Gives the data the size of the new buckets, with the old ones at its start, and returns the overflow.
std::vector<Copies> make_room_for(Group& group, const TableShape& shape) {
  // With room for all that may overflow again, so that no later step has to ask for much.
  const std::uint64_t size = group.data.size();
  group.resize_data(shape.bucket_bytes() + 2 * (size - TableShape::of(group).bucket_bytes()) + size / 16);
  group.resize_data(size);
  std::vector<Copies> overflow = TableEditor(group).take_overflow();
  group.resize_data(shape.bucket_bytes());
  return overflow;
}

// Calls put(fingerprint) with what one becomes, which may be two.
class Splitter {
 public:
  Splitter(const TableShape& before, const TableShape& after)
      : top_shift_(before.tail_bits - 1),
        widening_(after.tail_bits - top_shift_),
        empty_tail_(std::uint64_t{1} << (after.tail_bits - 1)) {}

  template <typename Put>
  void split(const Fingerprint& old, Put put) const {
    const std::uint64_t place = 2 * ((old.bucket << kPrefixLaneBits) + old.lane);
    const auto put_at = [&](std::uint64_t own, std::uint64_t tail) {
      put({own >> kPrefixLaneBits, static_cast<unsigned>(own & low_bits(kPrefixLaneBits)), tail});
    };
    if (const std::uint64_t rest = old.tail & low_bits(top_shift_); rest != 0) [[likely]]
      return put_at(place + (old.tail >> top_shift_), rest << widening_);
    put_at(place, empty_tail_);
    put_at(place + 1, empty_tail_);
  }
  bool is_empty(std::uint64_t old_tail) const { return (old_tail & low_bits(top_shift_)) == 0; }

 private:
  unsigned top_shift_;
  unsigned widening_;
  std::uint64_t empty_tail_;
};

}  // namespace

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

void widen_buckets(Group& group, unsigned slots) {
  const TableShape before = TableShape::of(group);
  TableShape after = before;
  after.slots = slots;
  const std::vector<Copies> overflow = make_room_for(group, after);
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

void split_buckets(Group& group, unsigned slots, unsigned tail_bits) {
  const TableShape before = TableShape::of(group);
  const TableShape after{{before.lanes, slots, tail_bits}, 2 * before.buckets};
  assert(tail_bits + 1 >= before.tail_bits && 2 * after.words() >= before.words());
  const Splitter splitter(before, after);
  // These go in by the long way: they overflow, or would be out of order.
  std::vector<Copies> late;
  const auto put_late = [&](const Fingerprint& fingerprint) { late.push_back({fingerprint}); };
  for (const Copies& copies : make_room_for(group, after)) splitter.split(copies.of, put_late);

  std::uint64_t* const words = group.words().data();
  std::uint64_t placed = 0;
  std::array<std::uint64_t, 64> old_words{};
  for (std::uint64_t index = before.buckets; index-- > 0;) {
    std::copy_n(words + index * before.words(), before.words(), old_words.begin());
    std::fill_n(words + 2 * index * after.words(), 2 * after.words(), 0);
    std::array<unsigned, 2> sizes{};
    Bucket(old_words.data(), before).for_each([&](unsigned lane, std::uint64_t tail) {
      splitter.split({index, lane, tail}, [&](const Fingerprint& fingerprint) {
        unsigned& size = sizes[fingerprint.bucket % 2];
        if (size == slots || splitter.is_empty(tail)) [[unlikely]]
          return put_late(fingerprint);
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

}  // namespace bloomtool
