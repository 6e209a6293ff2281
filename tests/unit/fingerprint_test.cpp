// The tables behind `growing`, `window` and `removable`, against plain models.

#include <map>
#include <set>

#include "engine/lookup/asked_filter.h"
#include "layout/fingerprint/table.h"
#include "support/built_filters.h"
#include "support/catch.h"

using namespace bloomtool;
using namespace bloomtool::testing;

TEST_CASE("counting and finding bits agree with a loop") {
  SplitMix64 random(1);
  std::size_t wrong = 0;
  for (int round = 0; round < 3000; ++round) {
    const std::uint64_t word =
        round % 3 == 0 ? random.next() & random.next() : random.next() | (round % 3 == 1 ? 0 : random.next());
    unsigned rank = 0;
    for (unsigned place = 0; place < 64; ++place) {
      if ((word >> place & 1) != 0)
        wrong += static_cast<std::size_t>(broadword::place_of_one(word, rank++) != place);
    }
    wrong += static_cast<std::size_t>(broadword::running_ones(word) >> 56 != rank);
    wrong += static_cast<std::size_t>(broadword::place_of_one(word, 63) > 63);
  }
  CHECK(wrong == 0);
}

TEST_CASE("a bucket of any width is a sorted list, with zeros in what it does not use") {
  using Item = std::pair<unsigned, std::uint64_t>;
  SplitMix64 random(2);
  for (unsigned width = 1; width <= kWidestTail; ++width) {
    CAPTURE(width);
    const auto lanes = static_cast<unsigned>(1 + random.below(40));
    const BucketShape shape{lanes, 64 - lanes, width};
    std::vector<std::uint64_t> words(shape.words());
    Bucket bucket(words.data(), shape);
    std::vector<Item> model;
    std::size_t wrong = 0;
    for (int step = 0; step < 400; ++step) {
      if (model.size() < shape.slots && (model.empty() || random.below(10) < (step < 200 ? 8 : 3))) {
        const Item item{random.below(lanes), random.next() & low_bits(width)};
        bucket.insert(item.first, spot_in(bucket, bucket.run_of(item.first), item.second).slot, item.second);
        model.insert(std::upper_bound(model.begin(), model.end(), item), item);
      } else {
        const auto slot = static_cast<unsigned>(random.below(model.size()));
        bucket.erase(model[slot].first, slot);
        model.erase(model.begin() + slot);
      }
      std::vector<Item> held;
      bucket.for_each([&](unsigned lane, std::uint64_t tail) { held.emplace_back(lane, tail); });
      std::vector<std::uint64_t> fresh(words.size());
      for (unsigned slot = 0; slot < model.size(); ++slot)
        Bucket(fresh.data(), shape).append(model[slot].first, slot, model[slot].second);
      wrong += static_cast<std::size_t>(held != model || fresh != words || bucket.size() != model.size() ||
                                        !bucket.is_sound());
    }
    CHECK(wrong == 0);
  }
}

TEST_CASE("a table that mostly overflows is a multiset, whose packed bytes show no history") {
  // The overflow's entries have one word and 32 or 16 bits of count, and two words.
  for (const unsigned width : {3U, 39U, 50U}) {
    CAPTURE(width);
    const TableShape shape{{5, 6, width}, 7};
    SplitMix64 random(width);
    Group group;
    start_table(group, shape, kTableParameters);
    std::map<Fingerprint, std::uint64_t> model;
    std::size_t wrong = 0;
    for (int step = 1; step <= 6000; ++step) {
      const Fingerprint chosen{random.below(7), static_cast<unsigned>(random.below(5)),
                               mix64(random.below(6)) & low_bits(width)};
      TableEditor table(group);
      if (random.below(10) < (step / 1000 % 2 == 0 ? 6 : 1)) {
        const std::uint64_t count =
            random.below(300) == 0 ? 65'530 + random.below(3) * 65'535 : 1 + random.below(2);
        wrong += static_cast<std::size_t>(table.add({chosen, count}) == model.contains(chosen));
        model[chosen] += count;
      } else {
        wrong += static_cast<std::size_t>(table.remove(chosen) != model.contains(chosen));
        if (model.contains(chosen) && --model[chosen] == 0) model.erase(chosen);
      }
      wrong += static_cast<std::size_t>(table.holds(chosen) != model.contains(chosen) ||
                                        group.parameters[kDistinct] != model.size());
      if (step % 100 != 0) continue;
      table.require_sound();
      OverflowEditor(group).pack();
      Group fresh;
      start_table(fresh, shape, kTableParameters);
      for (auto each = model.rbegin(); each != model.rend(); ++each)
        TableEditor(fresh).add({each->first, each->second});
      OverflowEditor(fresh).pack();
      wrong += static_cast<std::size_t>(as_chars(fresh.data) != as_chars(group.data) ||
                                        fresh.parameters != group.parameters);
    }
    CHECK(wrong == 0);
    CHECK(is_valid_table(group, kTableParameters));
    // More tails than slots.
    FingerprintTable(group).words_of(3)[shape.tail_words()] = low_bits(7);
    CHECK(error_of([&] { FingerprintTable(group).require_sound(); }).fault() == Fault::bad_filter);
  }
}

TEST_CASE("a group's data keeps its bytes as it grows, and a copy of the group keeps its own") {
  Group group;
  std::size_t wrong = 0;
  for (std::size_t words = 1; words < 3 * kMiB; words = 3 * words + 1) {
    const Group copy = words % 2 == 0 ? group : Group();
    const std::size_t before = group.words().size();
    group.resize_data(8 * words);
    for (std::size_t i = 0; i < words; i += 1 + i / 50) {
      wrong += static_cast<std::size_t>(group.words()[i] != (i < before ? i + 1 : 0));
      wrong += static_cast<std::size_t>(i < copy.words().size() && copy.words()[i] != i + 1);
      group.words()[i] = i + 1;
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("a replaced filter still answers the chunks that had begun, and is then let go") {
  const OpenedFilter filter;
  const auto make = [&] { return std::make_shared<Lookup>(filter); };
  LookupFeed feed(filter);
  const std::weak_ptr<Lookup> first = feed.for_chunk(5).lookup;
  feed.replace(make());
  const std::weak_ptr<Lookup> unused = feed.latest().lookup;
  feed.replace(make());
  CHECK(unused.expired());
  CHECK(feed.for_chunk(6).number == 2);
  CHECK(feed.for_chunk(4).number == 0);
  feed.leave_before(5);
  CHECK(feed.for_chunk(5).number == 0);
  feed.leave_before(6);
  CHECK(first.expired());
}
