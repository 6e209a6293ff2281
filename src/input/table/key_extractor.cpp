#include "input/table/key_extractor.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/utf8.h"
#include "keys/key_parts.h"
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

}  // namespace

ExtractedKeys KeyExtractor::extract(const Table& table, const RowBatch& batch) {
  assert(table.format.needed_columns <= batch.columns);
  if (keys_.size() < batch.rows) {
    keys_.resize(batch.rows);
    groups_.resize(batch.rows);
    rows_.resize(batch.rows);
  }
  const bool may_decode = table.stray_encoding && batch.has_non_ascii;
  // A single byte may become three.
  const std::size_t bytes = batch.bytes().size() * (may_decode ? 3 : 1);
  // A column may be several parts of a key.
  const std::size_t room =
      normaliser_.scratch_bytes_for(bytes * table.key_fields.size()) + (8 + rules_.parts) * batch.rows;
  if (room > scratch_size_ || scratch_size_ > std::max(kMiB, 4 * room)) {
    scratch_size_ = std::max(room, 128 * kKiB);
    scratch_ = std::make_unique_for_overwrite<char[]>(scratch_size_);
  }
  scratch_next_ = scratch_.get();
  decoded_.clear();
  taken_ = 0;
  counts_.rows += batch.rows;
  const std::uint64_t skipped_before = counts_.skipped();
  may_have_two_readings_ =
      may_decode || batch.has_marks || (batch.has_non_ascii && rules_.final_sigma != FinalSigma::never);
  fixed_reading_ = {GroupReading::Kind::named};
  fixed_group_ = 0;
  if (const std::optional<std::string>& value = table.fixed_group) {
    fixed_reading_ = rules_.by_file ? GroupReading{GroupReading::Kind::named, *value}
                                    : read_group(*value, rules_, table.options.decimal_comma, rounded_);
    if (fixed_reading_.kind == GroupReading::Kind::named) fixed_group_ = names_.id_of(fixed_reading_.text);
  }
  const bool is_plain = !may_have_two_readings_ && fixed_reading_.kind == GroupReading::Kind::named &&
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
        table.key_fields.size() > 1 ? take_row_of_parts(table, batch, row) : take_row(table, batch, row);
    }
  } catch (const BadRow&) {
    return taken_from(row, std::current_exception());
  }
  if (rules_.key_type == KeyType::text) {
    if (!table.blocks) doubts_.examine_keys(table, batch, std::span(keys_).first(taken_));
    if (rules_.normal_form == NormalForm::none) doubts_.examine_form(table, batch);
  }
  doubts_.examine_remarks(table, batch, holds_);
  doubts_.examine_addresses(table, batch, holds_);
  if (!table.is_projected) {
    // Where groups are numbers, a header is a skipped row.
    const bool has_numbers = table.group_column && rules_.rounding != Rounding::none;
    if (!has_numbers || counts_.skipped() > skipped_before) doubts_.examine_headers(table, batch);
    doubts_.examine_quotes(table, batch, rules_);
    doubts_.examine_default_quotes(table, batch, holds_);
  }
  return taken_from(batch.rows, nullptr);
}

void KeyExtractor::release_keys() {
  scratch_.reset();
  scratch_size_ = 0;
  decoded_.clear();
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
      (batch.strip_cr && std::max(table.key_fields[0], table.group_field.value_or(0)) + 1 == batch.columns);
  if (table.group_field)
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
  const std::size_t key_column = table.key_fields[0];
  const std::size_t group_column = table.group_field.value_or(0);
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

std::string_view KeyExtractor::field_as_utf8(const Table& table, const RowBatch& batch, std::size_t row,
                                             std::size_t column) {
  const std::string_view field = batch.field(row, column);
  if (!table.stray_encoding || is_valid_utf8(field)) return field;
  constexpr std::size_t kPadding = 8;  // as follows every field
  std::string& decoded = decoded_.emplace_back(decode_single_bytes(field, *table.stray_encoding));
  decoded.append(kPadding, '\0');
  return std::string_view(decoded).substr(0, decoded.size() - kPadding);
}

// A key can have a second reading: that which an earlier release gave it, or that in the other encoding.
// Returns it, ready to hash, if the filter holds only that.
std::optional<std::string> KeyExtractor::second_reading(const Table& table, const RowBatch& batch,
                                                        std::size_t row, std::string_view written,
                                                        std::optional<std::uint32_t> group) {
  const std::string_view bytes = batch.field(row, table.key_fields[0]);
  const bool may_be_single_bytes = table.is_encoding_open && !is_ascii(bytes) && is_valid_utf8(bytes);
  doubts_.taken_for_utf8 += static_cast<std::uint64_t>(may_be_single_bytes && !holds_);
  if (!holds_ || rules_.key_type != KeyType::text) return std::nullopt;
  std::string other(bytes);
  if (may_be_single_bytes)
    other = decode_single_bytes(bytes, table.stray_encoding.value_or(Encoding::latin1));
  else if (table.key_fields[0] == 0 && batch.raw(row).starts_with(kByteOrderMark))
    other.insert(0, kByteOrderMark);
  else if (normaliser_.trim(bytes) == written && !normaliser_.may_have_two_spellings(written))
    return std::nullopt;
  if (holds_(written, Spelling::current, group) || !holds_(other, Spelling::former, group))
    return std::nullopt;
  return normaliser_.normalised(other, Spelling::former);
}

void KeyExtractor::take_row(const Table& table, const RowBatch& batch, std::size_t row) {
  const std::string_view field = field_as_utf8(table, batch, row, table.key_fields[0]);
  const std::string_view written = normaliser_.trim(field);
  if (takes_empty_lines_ && written.empty() && !table.sniffed.is_table) {
    if (const std::optional<std::uint32_t> group = group_of(table, batch, row)) keep(written, *group, row);
    return;
  }
  if (normaliser_.trim_part(written).empty() || (table.sniffed.is_table && is_missing_text(written))) {
    ++counts_.missing;
    return;
  }
  std::optional<std::string_view> key = normaliser_.apply(written, scratch_next_);
  if (!key) return reject(table, batch.line(row), normaliser_.objection_to(written));
  const std::optional<std::uint32_t> group = group_of(table, batch, row);
  if (!group) return;
  if (may_have_two_readings_) {
    if (auto other = second_reading(table, batch, row, written,
                                    table.group_column || table.fixed_group ? group : std::nullopt))
      key = decoded_.emplace_back(std::move(*other));
  }
  // UTF-16 has a zero beside each delimiter and line end. No such key is ordinary, so the hot loop need not
  // look.
  doubts_.zero_edged +=
      static_cast<std::uint64_t>(!table.is_projected && (written.front() == '\0' || written.back() == '\0'));
  counts_.trimmed += static_cast<std::uint64_t>(written.size() != field.size());
  counts_.folded += static_cast<std::uint64_t>(normaliser_.has_folded(written, *key));
  keep(*key, *group, row);
}

void KeyExtractor::take_row_of_parts(const Table& table, const RowBatch& batch, std::size_t row) {
  std::array<std::string_view, kMaxKeyParts> parts;
  bool was_trimmed = false;
  for (std::size_t i = 0; i < table.key_fields.size(); ++i) {
    const std::string_view field = field_as_utf8(table, batch, row, table.key_fields[i]);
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
  const std::span<std::string_view> used = std::span(parts).first(table.key_fields.size());
  if (may_have_two_readings_ && table.is_encoding_open) {
    if (auto other = second_reading_of_parts(table, batch, row, used,
                                             table.group_column || table.fixed_group ? group : std::nullopt))
      return keep(decoded_.emplace_back(std::move(*other)), *group, row);
  }
  keep(normaliser_.apply_to_parts(used, scratch_next_), *group, row);
}

std::optional<std::string> KeyExtractor::second_reading_of_parts(const Table& table, const RowBatch& batch,
                                                                 std::size_t row,
                                                                 std::span<const std::string_view> parts,
                                                                 std::optional<std::uint32_t> group) {
  std::vector<std::string> others;
  for (const std::size_t field : table.key_fields) {
    others.push_back(decode_single_bytes(normaliser_.trim_part(batch.field(row, field)),
                                         table.stray_encoding.value_or(Encoding::latin1)));
  }
  if (std::ranges::equal(others, parts)) return std::nullopt;
  doubts_.taken_for_utf8 += static_cast<std::uint64_t>(!holds_);
  const std::string other = written_key(others);
  if (!holds_ ||
      holds_(written_key(std::vector<std::string>(parts.begin(), parts.end())), Spelling::current, group) ||
      !holds_(other, Spelling::current, group))
    return std::nullopt;
  return normaliser_.normalised(other);
}

inline void KeyExtractor::keep(std::string_view key, std::uint32_t group, std::size_t row) {
  keys_[taken_] = key;
  groups_[taken_] = group;
  rows_[taken_++] = static_cast<std::uint32_t>(row);
}

// Returns nothing for a row that is skipped, and has counted it.
std::optional<std::uint32_t> KeyExtractor::group_of(const Table& table, const RowBatch& batch,
                                                    std::size_t row) {
  if (!table.group_field) {
    if (fixed_reading_.kind == GroupReading::Kind::named) return fixed_group_;
    skip_for_group(table, batch.line(row), fixed_reading_);
    return std::nullopt;
  }
  const std::string_view field = field_as_utf8(table, batch, row, *table.group_field);
  CacheEntry* const entry = fits_cache(field) ? &cache_entry(packed(field)) : nullptr;
  if (entry != nullptr && entry->field != 0) return entry->group;
  const std::string_view value = rules_.rounding == Rounding::none ? field : without_quotes(trimmed(field));
  const GroupReading reading = read_group(value, rules_, table.options.decimal_comma, rounded_);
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
  } else if (is_word && !table.is_projected && !rules_.group.name.empty() &&
             same_column_name(reading.text, rules_.group.name)) {
    ++counts_.repeated_headers;  // as in files joined by cat
  } else if (is_word && table.group_field && table.sniffed.header.empty() && line == table.first_line) {
    reject(table, line,
           {"{} (if this row is a header, give {})", objection_to(reading, rules_), setting::kHeader});
  } else {
    reject(table, line, objection_to(reading, rules_));
  }
}

void KeyExtractor::reject(const Table& table, std::uint64_t line, const Message& cause) {
  object_to_row(table.format, line, cause);
  ++counts_.bad;
}

}  // namespace bloomtool
