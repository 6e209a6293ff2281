#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "layout/counted_layout.h"
#include "layout/static/shards.h"

namespace bloomtool {

// A layout that is solved for all its keys at once. It has the building, here and on a cluster, and asks its
// subclass what a shard is.
class StaticLayout : public CountedLayout {
 public:
  void check(const SizingRequest& sizing) const final;
  std::unique_ptr<PartBuilder> part_builder() const final;

  // Whether one table holds all the keys, with their groups as values. Otherwise each group has its own.
  virtual bool shares_table() const { return false; }
  virtual std::uint32_t probes() const = 0;
  // For a table with `keys` of `all_keys`, in a filter of that many groups. Throws if p is out of reach.
  virtual std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                                    std::size_t groups) const = 0;
  // What a table is expected to come to.
  virtual std::uint64_t table_bits(std::uint64_t keys, std::uint64_t cell_format) const = 0;
  virtual std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t cell_format) const = 0;
  virtual std::unique_ptr<ShardSolver> solver() const = 0;

  // Gives a table its shape and parameters, but not yet its data. The shards need not have their bytes.
  void describe(Group& table, std::span<const SolvedShard> shards, std::uint64_t cell_format) const;

 private:
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const final;
};

}  // namespace bloomtool
