#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <span>
#include <string_view>
#include <vector>

#include "input/table/table.h"
#include "keys/groups.h"
#include "keys/key_normaliser.h"
#include "keys/key_source.h"

namespace bloomtool {

// The usable rows of a batch.
struct ExtractedKeys {
  std::span<const std::string_view> keys;
  std::span<const std::uint32_t> groups;  // all 0 without a group column
  std::span<const std::uint32_t> rows;    // where each came from
  std::size_t sound_rows;                 // before the one that has failed, if any has
  std::exception_ptr failure{};
};

// Applies the key and group rules to one table's batches, and counts their rows. Each thread has its own.
class KeyExtractor {
 public:
  KeyExtractor(const Table& table, const DataRequest& request, const KeyNormaliser& normaliser,
               GroupNames& names, RowCounts& counts);

  // Valid until the next call, and as long as `batch` is.
  ExtractedKeys extract(const RowBatch& batch);
  // Frees what the last batch's keys took.
  void release_keys() { RawVector<char>().swap(scratch_); }

 private:
  // Remembers the group of fields of up to 7 bytes, which spares nearly every number its parsing.
  struct CacheEntry {
    std::uint64_t field = 0;
    std::uint32_t group = 0;
  };
  static constexpr unsigned kCacheShift = 11;

  std::size_t next_odd_row(std::size_t row) const;
  bool is_missing(std::string_view part) const;
  template <bool IsGrouped, bool Strips>
  std::size_t take_plain_rows(std::size_t first, std::size_t last);
  void take_row(std::size_t row);
  std::optional<std::uint32_t> group_of(std::size_t row);
  std::optional<std::uint32_t> skip_for_group(std::size_t row, const GroupReading& reading);
  CacheEntry& cache_entry(std::uint64_t packed_field);
  void reject(std::size_t row, const Message& cause, const Message& advice = {});

  const TableSpec& spec_;
  const RowFormat& format_;
  const DataRequest& request_;
  const RowRules& rules_;
  const KeyNormaliser& normaliser_;
  GroupNames& names_;
  RowCounts& counts_;
  const bool checks_text_;  // for signs of another encoding, whatever the key rules
  RowBatch batch_;
  std::vector<std::string_view> keys_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> rows_;
  std::size_t taken_ = 0;
  std::vector<std::string_view> parts_;  // of one key
  bool checks_odd_bytes_ = false;        // this batch has some, and they matter
  // Where no column has the group.
  GroupReading fixed_reading_;
  std::uint32_t fixed_group_ = 0;
  RawVector<char> scratch_;
  char* scratch_next_ = nullptr;
  std::array<CacheEntry, std::size_t{1} << kCacheShift> cache_{};
  std::size_t cached_ = 0;
  std::string rounded_;
};

}  // namespace bloomtool
