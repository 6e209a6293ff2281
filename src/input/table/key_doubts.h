#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/table/data_set.h"

namespace bloomtool {

// Counts of keys that may not be what their writer meant, which the start of the input could not show.
struct KeyDoubts {
  std::uint64_t invalid_utf8 = 0;
  std::uint64_t taken_for_utf8 = 0;  // beside keys that were in a single-byte encoding
  std::uint64_t zero_edged = 0;
  std::uint64_t with_mark = 0;      // a byte-order mark
  std::uint64_t with_line_end = 0;  // of another kind than the list has
  std::uint64_t not_in_nfc = 0;
  std::uint64_t with_remark = 0;
  std::uint64_t with_address = 0;  // as in a hosts file
  std::uint64_t reordered_headers = 0;
  std::uint64_t lost_quotes = 0;
  std::uint64_t kept_quotes = 0;
  std::uint64_t quotes_kept_by_default = 0;  // kept, though a spreadsheet would have added them

  // Looks for the header again, with another column in the key's place.
  void examine_headers(const Table& table, const RowBatch& batch);
  void examine_keys(const Table& table, const RowBatch& batch, std::span<const std::string_view> keys);
  void examine_form(const Table& table, const RowBatch& batch);
  void examine_remarks(const Table& table, const RowBatch& batch, const AskedGroupsHold& holds);
  void examine_addresses(const Table& table, const RowBatch& batch, const AskedGroupsHold& holds);
  // Also notes in the table what became of the quotes.
  void examine_quotes(const Table& table, const RowBatch& batch, const RowRules& rules);
  void examine_default_quotes(const Table& table, const RowBatch& batch, const AskedGroupsHold& holds);
  KeyDoubts& operator+=(const KeyDoubts& more);
  // One for each kind that was met, with its way out.
  std::vector<Message> warnings() const;
};

}  // namespace bloomtool
