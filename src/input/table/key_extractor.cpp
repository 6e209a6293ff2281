#include "input/table/key_extractor.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/utf8.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

bool fits_cache(std::string_view field) { return field.size() - 1 < 7; }

// The field's bytes, and a 1 after them to mark the length. REQUIRES: it fits the cache.
std::uint64_t packed(std::string_view field) {
  // A table, since a shift by a variable is slow without BMI2.
  static constexpr std::array<std::uint64_t, 8> kEndMarks{1,          1 << 8,     1 << 16,    1 << 24,
                                                          1ULL << 32, 1ULL << 40, 1ULL << 48, 1ULL << 56};
  const std::uint64_t end_mark = kEndMarks[field.size()];
  return (load<std::uint64_t>(field.data()) & (end_mark - 1)) | end_mark;
}

// Neither empty, nor padded, nor \N.
bool is_ordinary(std::string_view key) {
  return key.size() > 2 && static_cast<std::uint8_t>(key.front()) > ' ' &&
         static_cast<std::uint8_t>(key.back()) > ' ';
}

// What keeps a key from being text, or "". A byte-order mark is left, in either order, where files were
// joined.
std::string_view fault_in_text(std::string_view key, Encoding encoding) {
  if (key.find('\0') != std::string_view::npos) return "has a zero byte";
  if (encoding == Encoding::utf8 || is_ascii(key)) return {};
  if (!is_valid_utf8(key)) return "is not valid UTF-8";
  return key.find(kByteOrderMark) != std::string_view::npos ||
                 key.find("\xef\xbf\xbe") != std::string_view::npos
             ? "has a byte-order mark inside"
             : "";
}

bool has_odd_text(const Table& table, const RowBatch& batch) {
  if (table.spec.is_projected() ||
      (!batch.has_non_ascii && batch.bytes().find('\0') == std::string_view::npos))
    return false;
  for (const std::size_t field : table.format.key_fields) {
    for (std::size_t row = 0; row < batch.rows; ++row) {
      if (!fault_in_text(batch.bare_field(row, field), table.spec.encoding).empty()) return true;
    }
  }
  return false;
}

}  // namespace

ExtractedKeys KeyExtractor::extract(const Table& table, const RowBatch& batch) {
  assert(table.format.needed_columns <= batch.columns);
  if (keys_.size() < batch.rows) {
    keys_.resize(batch.rows);
    groups_.resize(batch.rows);
    rows_.resize(batch.rows);
  }
  // A column may be several parts of a key.
  const std::size_t needed =
      normaliser_.scratch_bytes_for(batch.bytes().size() * table.format.key_fields.size()) +
      (8 + rules_.parts) * batch.rows;
  if (needed > scratch_size_ || scratch_size_ > std::max(kMiB, 4 * needed)) {
    scratch_size_ = std::max(needed, 128 * kKiB);
    scratch_ = std::make_unique_for_overwrite<char[]>(scratch_size_);
  }
  scratch_next_ = scratch_.get();
  taken_ = 0;
  counts_.rows += batch.rows;
  has_odd_text_ = !(request_.takes_any_bytes && !table.spec.is_table()) && has_odd_text(table, batch);
  fixed_reading_ = {GroupReading::Kind::named};
  fixed_group_ = 0;
  if (const std::optional<std::string>& value = table.spec.fixed_group) {
    fixed_reading_ = rules_.by_file ? GroupReading{GroupReading::Kind::named, *value}
                                    : read_group(*value, rules_, table.spec.decimal_comma, rounded_);
    if (fixed_reading_.kind == GroupReading::Kind::named) fixed_group_ = names_.id_of(fixed_reading_.text);
  }
  const bool is_plain = !has_odd_text_ && fixed_reading_.kind == GroupReading::Kind::named &&
                        normaliser_.leaves_alone(batch.has_upper_case, batch.has_non_ascii);
  const auto taken_from = [this](std::size_t rows, std::exception_ptr failure) -> ExtractedKeys {
    return {std::span(keys_).first(taken_), std::span(groups_).first(taken_), std::span(rows_).first(taken_),
            rows, std::move(failure)};
  };
  std::size_t row = 0;
  try {
    for (; row < batch.rows; ++row) {
      if (is_plain) row = take_plain_rows(table, batch, row);
      if (row < batch.rows)
        table.format.key_fields.size() > 1 ? take_row_of_parts(table, batch, row)
                                           : take_row(table, batch, row);
    }
  } catch (const BadRow&) {
    return taken_from(row, std::current_exception());
  }
  return taken_from(batch.rows, nullptr);
}

void KeyExtractor::release_keys() {
  scratch_.reset();
  scratch_size_ = 0;
}

// The entry of that field, or the empty one where it belongs. The cache is never more than half full.
inline KeyExtractor::CacheEntry& KeyExtractor::cache_entry(std::uint64_t packed_field) {
  std::size_t at = (packed_field * kGoldenRatio) >> (64 - kCacheShift);
  if (cache_[at].field == packed_field) [[likely]]
    return cache_[at];
  while (cache_[at].field != packed_field && cache_[at].field != 0) at = (at + 1) % cache_.size();
  return cache_[at];
}

std::size_t KeyExtractor::take_plain_rows(const Table& table, const RowBatch& batch, std::size_t row) {
  const bool needs_stripping =
      batch.strip_quotes ||
      (batch.strip_cr &&
       std::max(table.format.key_fields[0], table.format.group_field.value_or(0)) + 1 == batch.columns);
  if (table.format.group_field)
    return needs_stripping ? take_plain_rows<true, true>(table, batch, row)
                           : take_plain_rows<true, false>(table, batch, row);
  return needs_stripping ? take_plain_rows<false, true>(table, batch, row)
                         : take_plain_rows<false, false>(table, batch, row);
}

// The hot loop. It stops at the first row that needs any thought, and returns its number.
template <bool IsGrouped, bool Strips>
[[gnu::flatten, gnu::noinline]] std::size_t KeyExtractor::take_plain_rows(const Table& table,
                                                                          const RowBatch& batch,
                                                                          std::size_t first) {
  const char* const text = batch.text;
  const std::size_t columns = batch.columns;
  const std::size_t key_column = table.format.key_fields[0];
  const std::size_t group_column = table.format.group_field.value_or(0);
  const auto to_group = static_cast<std::ptrdiff_t>(group_column - key_column);
  // As RowBatch::field(), from the field's end.
  const auto field = [=, cr = batch.strip_cr, quotes = batch.strip_quotes](const std::uint32_t* end,
                                                                           std::size_t column) {
    const std::uint32_t start = end[-1] + 1;
    const std::string_view bare(text + start, *end - start);
    return Strips ? RowBatch::stripped(bare, cr && column + 1 == columns, quotes) : bare;
  };
  std::uint32_t* const groups = groups_.data() + taken_;
  std::string_view* const keys = keys_.data() + taken_;
  const std::uint32_t* end = batch.ends + first * columns + key_column;
  std::size_t count = 0;
  for (const std::size_t most = batch.rows - first; count < most; ++count, end += columns) {
    const std::string_view key = field(end, key_column);
    if (!is_ordinary(key)) [[unlikely]]
      break;
    keys[count] = key;
    if (!IsGrouped) continue;
    const std::string_view value = field(end + to_group, group_column);
    if (!fits_cache(value)) [[unlikely]]
      break;
    const std::uint64_t wanted = packed(value);
    const CacheEntry& entry = cache_entry(wanted);
    if (entry.field != wanted) [[unlikely]]
      break;
    groups[count] = entry.group;
  }
  if (!IsGrouped) std::fill_n(groups, count, fixed_group_);
  std::iota(rows_.data() + taken_, rows_.data() + taken_ + count, static_cast<std::uint32_t>(first));
  taken_ += count;
  return first + count;
}

// False for a row that is skipped as bad.
bool KeyExtractor::accepts_text(const Table& table, std::string_view key, std::uint64_t line) {
  const std::string_view fault = has_odd_text_ ? fault_in_text(key, table.spec.encoding) : "";
  if (fault.empty()) return true;
  reject(
      table, line, text("the key {} {}", excerpt(key), fault),
      key.find('\0') != std::string_view::npos
          ? advice_for_zero_byte()
          : Message(
                "give {} for Windows or Latin-1 text, or {} to take the bytes as they are, and if files were "
                "joined, name them one by one",
                setting::kEncoding("windows-1252"), setting::kEncoding("utf-8")));
  return false;
}

void KeyExtractor::take_row(const Table& table, const RowBatch& batch, std::size_t row) {
  const std::string_view field = batch.field(row, table.format.key_fields[0]);
  if (!accepts_text(table, field, batch.line(row))) return;
  const std::string_view written = normaliser_.trim(field);
  const bool takes_empty_lines =
      request_.wants_every_line && !rules_.trim && rules_.key_type == KeyType::text;
  if (takes_empty_lines && written.empty() && !table.spec.is_table()) {
    if (const std::optional<std::uint32_t> group = group_of(table, batch, row)) keep(written, *group, row);
    return;
  }
  if (normaliser_.trim_part(written).empty() || (table.spec.is_table() && is_missing_text(written))) {
    ++counts_.missing;
    return;
  }
  const std::optional<std::string_view> key = normaliser_.apply(written, scratch_next_);
  if (!key) return reject(table, batch.line(row), normaliser_.objection_to(written));
  const std::optional<std::uint32_t> group = group_of(table, batch, row);
  if (!group) return;
  counts_.trimmed += static_cast<std::uint64_t>(written.size() != field.size());
  counts_.folded += static_cast<std::uint64_t>(normaliser_.has_folded(written, *key));
  keep(*key, *group, row);
}

void KeyExtractor::take_row_of_parts(const Table& table, const RowBatch& batch, std::size_t row) {
  std::array<std::string_view, kMaxKeyParts> parts;
  bool was_trimmed = false;
  for (std::size_t i = 0; i < table.format.key_fields.size(); ++i) {
    const std::string_view field = batch.field(row, table.format.key_fields[i]);
    if (!accepts_text(table, field, batch.line(row))) return;
    parts[i] = normaliser_.trim_part(field);
    was_trimmed |= parts[i].size() != field.size();
    if (is_missing_text(parts[i])) {
      ++counts_.missing;
      return;
    }
  }
  const std::optional<std::uint32_t> group = group_of(table, batch, row);
  if (!group) return;
  counts_.trimmed += static_cast<std::uint64_t>(was_trimmed);
  const std::span<std::string_view> used = std::span(parts).first(table.format.key_fields.size());
  keep(normaliser_.apply_to_parts(used, scratch_next_), *group, row);
}

inline void KeyExtractor::keep(std::string_view key, std::uint32_t group, std::size_t row) {
  keys_[taken_] = key;
  groups_[taken_] = group;
  rows_[taken_++] = static_cast<std::uint32_t>(row);
}

// Returns nothing for a row that is skipped, and has counted it.
std::optional<std::uint32_t> KeyExtractor::group_of(const Table& table, const RowBatch& batch,
                                                    std::size_t row) {
  if (!table.format.group_field) {
    if (fixed_reading_.kind == GroupReading::Kind::named) return fixed_group_;
    skip_for_group(table, batch.line(row), fixed_reading_);
    return std::nullopt;
  }
  const std::string_view field = batch.field(row, *table.format.group_field);
  CacheEntry* const entry = fits_cache(field) ? &cache_entry(packed(field)) : nullptr;
  if (entry != nullptr && entry->field != 0) return entry->group;
  const std::string_view value = rules_.rounding == Rounding::none ? field : without_quotes(trimmed(field));
  const GroupReading reading = read_group(value, rules_, table.spec.decimal_comma, rounded_);
  if (reading.kind != GroupReading::Kind::named) {
    skip_for_group(table, batch.line(row), reading);
    return std::nullopt;
  }
  const std::uint32_t group = names_.id_of(reading.text);
  if (entry != nullptr && 2 * cached_ < cache_.size()) {
    *entry = {packed(field), group};
    ++cached_;
  }
  return group;
}

void KeyExtractor::skip_for_group(const Table& table, std::uint64_t line, const GroupReading& reading) {
  const bool is_word = reading.kind == GroupReading::Kind::not_a_number;
  if (reading.kind == GroupReading::Kind::missing) {
    ++counts_.missing;
  } else if (is_word && !table.spec.is_projected() && !rules_.group.name.empty() &&
             same_column_name(reading.text, rules_.group.name)) {
    ++counts_.repeated_headers;  // as in files joined by cat
  } else if (is_word && table.format.group_field && table.spec.header == HeaderRow::absent &&
             line == table.format.first_line) {
    reject(table, line,
           {"{} (if this row is a header, give {})", objection_to(reading, rules_), setting::kHeader});
  } else {
    reject(table, line, objection_to(reading, rules_));
  }
}

void KeyExtractor::reject(const Table& table, std::uint64_t line, const Message& cause,
                          const Message& advice) {
  object_to_row(table.format, line, cause, advice);
  ++counts_.bad;
}

}  // namespace bloomtool
