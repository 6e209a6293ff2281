#pragma once

#include <atomic>

#include "layout/counted_layout.h"
#include "layout/writer.h"
#include "simd/probes.h"

namespace bloomtool {

// A layout in which a key only ever sets bits. Setting bits commutes, so it can be built in any order, added
// to and merged. A subclass says where the bits go, and what rate they give.
class BitLayout : public CountedLayout,
                  public RateModel,
                  public Addable,
                  public Mergeable,
                  public PartBuilder {
 public:
  // REQUIRES: the traits include only_sets_bits.
  using CountedLayout::CountedLayout;

  std::string_view name() const final { return Layout::name(); }
  // Sizing itself refuses a number of probes that the layout does not have.
  void check(const SizingRequest& /*sizing*/) const override {}
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const final;
  bool is_valid(const FilterBits& filter) const final;
  // Reads a source twice where it can, which spares the memory of its digests.
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const final;
  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const final;
  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const final;
  std::optional<std::string> shape_difference(const Group& one, const Group& other) const final;
  void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
               Combination how) const final;
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override;

  void size_parts(Runtime& runtime, const BuildTerms& terms, const CountKeys& count_keys,
                  FilterBits& filter) const final;
  std::optional<std::string> build_part(const FilterBits& filter, const Part& part,
                                        const Records& records) const final;
  std::unique_ptr<Assembly> assemble(Runtime& runtime, FilterBits& filter) const final;

  // Sets the bits of every stored digest, on the pool's threads. A record's group id is the index of its
  // group.
  void insert_stored(Runtime& runtime, const DigestStore& store, const FilterBits& filter) const;

  // Sets the digests' bits, and keeps no count. Not safe beside other writers to the same bytes. Lookups may
  // run beside it, so both use simd/shared_words.h.
  virtual void insert(const FilterBits& filter, std::size_t group, Digests digests) const = 0;
  // The bytes that digests from `lowest` to `highest` in their first word may touch; never none. A thread
  // claims only these before it inserts, and a single lookup loads only these, so too few would lose keys.
  // The whole group is always safe.
  virtual std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                         std::uint64_t highest) const = 0;

 private:
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const final;
};

// Lets threads insert into the same filters. A locked instruction for every bit would cost ten times a plain
// store, so a thread claims 64 KiB shards atomically and fills them in bulk.
class ShardedBitset {
 public:
  // REQUIRES: the filter's bits are allocated.
  ShardedBitset(const BitLayout& layout, const FilterBits& filter);

  // The first words of all the digests lie from `lowest` to `highest`. The narrower that is, the less is
  // claimed.
  void insert(std::size_t group, Digests digests, std::uint64_t lowest, std::uint64_t highest);

 private:
  class Claim;

  void insert_scattered(std::size_t group, Digests digests);

  const FilterBits& filter_;
  const BitLayout& layout_;
  std::vector<std::size_t> first_shard_;
  std::vector<std::atomic<bool>> claimed_;
};

// k probes, anywhere in one 64 KiB shard.
const BitLayout& classic_layout();

// The classic layout's pieces, which the scalable layout uses for each of its layers.
bool is_valid_classic(Shape shape, std::uint64_t bytes, std::uint32_t most_hashes = kMaxHashes);
std::span<std::uint8_t> classic_region(Shape shape, std::span<std::uint8_t> data, std::uint64_t lowest,
                                       std::uint64_t highest);
GroupStats classic_stats(Shape shape, std::span<const std::uint64_t> words);

// A scalable filter is a chain of classic filters. Each layer holds twice as many keys as the one before, at
// 0.85 times its rate, and the first gets 0.15 p: however many there are, their rates add up to less than p.
struct Layer {
  Shape shape;
  std::uint64_t capacity = 0;
  std::uint64_t used = 0;
  std::span<std::uint8_t> data;
  std::size_t number = 0;

  ClassicProbes probes() const { return {shape.bits, shape.num_hashes, number}; }
  std::uint64_t* words() const { return reinterpret_cast<std::uint64_t*>(data.data()); }
};

// Layer number `index` of a filter that starts at `first_capacity` keys, without its data.
Layer plan_layer(std::uint64_t first_capacity, double p, std::size_t index);

std::vector<Layer> layers_of(const Group& group);
void append_layer(Group& group, const Layer& layer);

// One probe in each lane of one cache line.
const BitLayout& blocked_layout();

// These two go with a hash scheme or a file format, and are not chosen by name. This is `classic` for schemes
// that place their own probes, anywhere in the filter.
const BitLayout& scattered_layout();
// Parquet's blocks of eight 32-bit lanes, placed by its scheme.
const BitLayout& split_block_layout();

}  // namespace bloomtool
