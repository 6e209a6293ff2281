#pragma once

#include "layout/counted_layout.h"

namespace bloomtool {

// A layout in which a key only ever sets bits. Setting bits commutes, so it can be built in any order, added
// to and merged. A subclass says where the bits go, and what rate they give.
class BitLayout : public CountedLayout, public RateModel {
 public:
  std::string_view name() const override = 0;
  LayoutTraits traits() const override {
    return {.can_add = true, .can_merge = true, .only_sets_bits = true, .sizes_for_rows = true};
  }
  // Sizing itself refuses a number of probes that the layout does not have.
  void check(const SizingRequest& /*sizing*/) const override {}
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const final;
  // Gives the groups their shapes and capacities.
  void size_filter(std::vector<std::uint64_t> capacities, const BuildTerms& terms, FilterBits& filter) const;
  // It reads a source twice where that is quicker than keeping its digests.
  RowCounts build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                  FilterBits& filter) const final;
  std::unique_ptr<PartBuilder> part_builder() const final;
  Addition add(Runtime& runtime, KeySource& source, FilterBits& filter) const final;
  std::unique_ptr<LayoutWriter> writer(FilterBits& filter) const final;
  void combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
               Combination how) const final;
  void list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                         ByteRanges& ranges) const override;

  void insert(const FilterBits& filter, std::size_t group, Digests digests) const override = 0;
  // The bytes that digests from `lowest` to `highest` in their first word may touch; never none. A thread
  // claims only these before it inserts, and a single lookup loads only these, so too few would lose keys.
  // The whole group is always safe.
  virtual std::span<std::uint8_t> region(const Group& group, std::uint64_t lowest,
                                         std::uint64_t highest) const = 0;

 private:
  bool needs_scratch(const BuildTerms& terms) const final { return terms.distinct || terms.sizing.capacity; }
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const final;
};

}  // namespace bloomtool
