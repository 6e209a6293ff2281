#pragma once

// A static table is cut into shards by the digests' top bits, and each shard is solved alone. A table's
// parameters are its cell format, the shard shift, and then for each shard a description and a byte offset.
// What a cell format and a description mean is up to the kind of table.

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "filter/filter_bits.h"
#include "layout/counted_layout.h"

namespace bloomtool {

inline constexpr unsigned kWidestCell = 32;
// A solver refuses more. Only keys made for the purpose fill a shard so.
inline constexpr std::size_t kMaxSolvedKeys = std::size_t{1} << 20;

inline std::uint32_t static_fingerprint(const std::uint64_t* digest, std::size_t width) {
  return static_cast<std::uint32_t>((digest[width - 1] * kGoldenRatio) >> 32);
}

// The base-2 logarithm of the number of shards, which have 150,000 to 300,000 keys each.
unsigned shard_shift_for(std::uint64_t keys);

struct SolvedShard {
  std::uint64_t description = 0;  // 0 for a shard with no keys, which has no bytes
  std::vector<std::uint8_t> bytes;
};

// Solves one shard after another, and keeps its scratch memory between them.
class ShardSolver {
 public:
  // No solver needs more scratch memory.
  static constexpr std::size_t kBytesPerKey = 30;

  virtual ~ShardSolver() = default;
  // The digests must be distinct. `values` is empty for all zeros. The result does not depend on their order.
  virtual SolvedShard solve(Digests digests, std::span<const std::uint32_t> values,
                            std::uint64_t cell_format) = 0;

 protected:
  [[noreturn]] static void give_up(std::size_t keys);
};

class StaticLayout;

// A view of a table in a Group.
class ShardedTable {
 public:
  struct Shard {
    std::uint64_t description;
    const std::uint8_t* bytes;
  };

  explicit ShardedTable(const Group& group) : parameters_(group.parameters), data_(group.data) {}

  // Whether there is a valid entry for each shard, and the shards follow one another and end with the data.
  // The members below need that.
  bool is_valid(const StaticLayout& layout) const;

  std::uint64_t cell_format() const { return parameters_[0]; }
  std::size_t shards() const { return std::size_t{1} << parameters_[1]; }
  std::uint64_t description(std::size_t index) const { return parameters_[kFixedParameters + 2 * index]; }
  Shard shard(std::size_t index) const { return {description(index), data_.data() + offset(index)}; }
  Shard shard_of(std::uint64_t digest) const {
    return shard(prefix_of(digest, static_cast<unsigned>(parameters_[1])));
  }

 private:
  static constexpr std::size_t kFixedParameters = 2;

  std::uint64_t offset(std::size_t index) const { return parameters_[kFixedParameters + 2 * index + 1]; }

  std::span<const std::uint64_t> parameters_;
  std::span<const std::uint8_t> data_;
};

// A layout that is solved for all its keys at once. It has the building, here and on a cluster, and asks its
// subclass what a shard is.
class StaticLayout : public CountedLayout, public PartBuilder {
 public:
  using CountedLayout::CountedLayout;
  void check(const SizingRequest& sizing) const final;
  GroupEstimate estimate(const SizingRequest& sizing, std::uint64_t keys) const final {
    return estimate_table(keys, cell_format(sizing, keys, keys, 1));
  }
  bool is_valid(const FilterBits& filter) const override;
  void size_parts(Runtime& runtime, const BuildTerms& terms, const CountKeys& count_keys,
                  FilterBits& filter) const final;
  void inspect(const DistinctRecords& distinct, const std::vector<std::string>& group_names) const final;
  std::optional<std::string> build_part(const FilterBits& filter, const Part& part,
                                        const Records& records) const final;
  std::unique_ptr<Assembly> assemble(Runtime& runtime, FilterBits& filter) const final;

  virtual std::uint32_t probes() const = 0;
  // For a table with `keys` of `all_keys`, in a filter of that many groups. Throws if p is out of reach.
  virtual std::uint64_t cell_format(const SizingRequest& sizing, std::uint64_t keys, std::uint64_t all_keys,
                                    std::size_t groups) const = 0;
  virtual GroupEstimate estimate_table(std::uint64_t keys, std::uint64_t cell_format) const = 0;
  virtual bool is_valid_shard(std::uint64_t description, std::uint64_t cell_format) const = 0;
  virtual std::uint64_t shard_bytes(std::uint64_t description, std::uint64_t cell_format) const = 0;
  virtual std::unique_ptr<ShardSolver> solver() const = 0;

  // Gives a table its shape and parameters, but not yet its data. The shards need not have their bytes.
  void describe(Group& table, std::span<const SolvedShard> shards, std::uint64_t cell_format) const;

 private:
  void fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
            FilterBits& filter) const final;
};

// The filter's shared table, or else its groups.
auto tables_in(auto& filter, const StaticLayout& layout) {
  return layout.shares_table() ? std::span(&filter.table, 1) : std::span(filter.groups);
}

// The first two parameters, which size_parts() sets.
inline std::uint64_t cell_format_of(const Group& table) { return table.parameters.at(0); }
inline unsigned shard_shift_of(const Group& table) { return static_cast<unsigned>(table.parameters.at(1)); }

// Divides a shared table's bits among the groups by their keys, to the last bit.
void share_out_table(FilterBits& filter);

}  // namespace bloomtool
