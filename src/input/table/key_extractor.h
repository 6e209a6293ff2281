#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "input/table/data_set.h"
#include "keys/group_names.h"
#include "keys/group_rules.h"
#include "keys/key_normaliser.h"
#include "keys/row_counts.h"

namespace bloomtool {

// The usable rows of a batch.
struct ExtractedKeys {
  std::span<const std::string_view> keys;
  std::span<const std::uint32_t> groups;  // all 0 without a group column
  std::span<const std::uint32_t> rows;    // where each came from
  std::size_t sound_rows;                 // before the one that has failed, if any has
  std::exception_ptr failure{};
};

// Applies the key and group rules to batches of rows. Each thread has its own.
class KeyExtractor {
 public:
  KeyExtractor(const DataSet& data, const KeyNormaliser& normaliser, GroupNames& names)
      : request_(data.request()), rules_(data.rules()), normaliser_(normaliser), names_(names) {}

  // Valid until the next call, and as long as `batch` is.
  ExtractedKeys extract(const Table& table, const RowBatch& batch);
  // Frees what the last batch's keys took.
  void release_keys();
  const RowCounts& counts() const { return counts_; }

 private:
  // Remembers the group of fields of up to 7 bytes, which spares nearly every rating its parsing.
  struct CacheEntry {
    std::uint64_t field = 0;
    std::uint32_t group = 0;
  };
  static constexpr unsigned kCacheShift = 11;

  std::size_t take_plain_rows(const Table& table, const RowBatch& batch, std::size_t row);
  template <bool IsGrouped, bool Strips>
  std::size_t take_plain_rows(const Table& table, const RowBatch& batch, std::size_t first);
  void take_row(const Table& table, const RowBatch& batch, std::size_t row);
  bool accepts_text(const Table& table, std::string_view key, std::uint64_t line);
  void take_row_of_parts(const Table& table, const RowBatch& batch, std::size_t row);
  void keep(std::string_view key, std::uint32_t group, std::size_t row);
  std::optional<std::uint32_t> group_of(const Table& table, const RowBatch& batch, std::size_t row);
  void skip_for_group(const Table& table, std::uint64_t line, const GroupReading& reading);
  CacheEntry& cache_entry(std::uint64_t packed_field);
  void reject(const Table& table, std::uint64_t line, const Message& cause, const Message& advice = {});

  const DataRequest& request_;
  const RowRules& rules_;
  const KeyNormaliser& normaliser_;
  GroupNames& names_;
  RowCounts counts_;
  std::vector<std::string_view> keys_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> rows_;
  std::size_t taken_ = 0;
  bool has_odd_text_ = false;  // some key of this batch
  // Where no column has the batch's group.
  GroupReading fixed_reading_{GroupReading::Kind::named};
  std::uint32_t fixed_group_ = 0;
  std::unique_ptr<char[]> scratch_;
  std::size_t scratch_size_ = 0;
  char* scratch_next_ = nullptr;
  std::array<CacheEntry, std::size_t{1} << kCacheShift> cache_{};
  std::size_t cached_ = 0;
  std::string rounded_;
};

}  // namespace bloomtool
