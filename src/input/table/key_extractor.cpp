#include "input/table/key_extractor.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/text.h"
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

Message advice_for_text(std::string_view key) {
  return std::ranges::any_of(key, is_control)
             ? Message("{}. For binary keys, build with {}", advice_for_binary(), setting::kKeyType("bytes"))
             : Message("{}. If files were joined, name them one by one", advice_for_bytes());
}

}  // namespace

KeyExtractor::KeyExtractor(const Table& table, const DataRequest& request, const KeyNormaliser& normaliser,
                           GroupNames& names, RowCounts& counts)
    : spec_(table.spec),
      format_(table.format),
      request_(request),
      rules_(request.rules),
      normaliser_(normaliser),
      names_(names),
      counts_(counts),
      checks_text_(rules_.key_type != KeyType::bytes && rules_.key_type != KeyType::host &&
                   !spec_.is_projected() && (spec_.is_table() || !request.takes_any_bytes)) {
  if (!spec_.fixed_group) return;
  fixed_reading_.text = *spec_.fixed_group;
  if (!rules_.by_file)
    fixed_reading_ =
        read_group(*spec_.fixed_group, rules_, rules_.normal_form, spec_.decimal_comma, rounded_);
}

// The first row from that one on whose key has a byte that is zero or beyond ASCII, or else the batch's end.
std::size_t KeyExtractor::next_odd_row(std::size_t row) const {
  while (row < batch_.rows && is_plain_ascii(batch_.bare_field(row, format_.key_fields[0]))) ++row;
  return row;
}

ExtractedKeys KeyExtractor::extract(const RowBatch& batch) {
  assert(format_.needed_columns <= batch.columns);
  batch_ = batch;
  if (keys_.size() < batch.rows) {
    keys_.resize(batch.rows);
    groups_.resize(batch.rows);
    rows_.resize(batch.rows);
  }
  // A column may be several parts of a key.
  const std::size_t needed = normaliser_.scratch_bytes_for(batch.bytes().size() * format_.key_fields.size()) +
                             (8 + rules_.parts) * batch.rows;
  if (needed > scratch_.size() || scratch_.size() > std::max(kMiB, 4 * needed))
    RawVector<char>(std::max(needed, 128 * kKiB)).swap(scratch_);
  scratch_next_ = scratch_.data();
  taken_ = 0;
  counts_.rows += batch.rows;
  checks_odd_bytes_ = (checks_text_ || rules_.normal_form != NormalForm::none) && batch.has_odd_bytes;
  const bool has_group = fixed_reading_.objection.empty();
  if (has_group && spec_.fixed_group) fixed_group_ = names_.id_of(fixed_reading_.text);
  const bool is_plain =
      has_group && normaliser_.leaves_alone(batch.has_upper_case, batch.has_odd_bytes && !checks_odd_bytes_);
  const bool strips = batch.strip_quotes || (batch.strip_cr && format_.needed_columns == batch.columns);
  std::size_t row = 0;
  std::exception_ptr failure;
  try {
    for (std::size_t end = 0; row < batch.rows; ++row) {
      if (is_plain && end <= row) end = checks_odd_bytes_ ? next_odd_row(row) : batch.rows;
      if (row < end && format_.group_field)
        row = strips ? take_plain_rows<true, true>(row, end) : take_plain_rows<true, false>(row, end);
      if (row < end && !format_.group_field)
        row = strips ? take_plain_rows<false, true>(row, end) : take_plain_rows<false, false>(row, end);
      if (row == batch.rows) break;
      take_row(row);
    }
  } catch (const BadRow&) {
    failure = std::current_exception();
  }
  return {std::span(keys_).first(taken_), std::span(groups_).first(taken_), std::span(rows_).first(taken_),
          row, failure};
}

// The entry of that field, or the empty one where it belongs. The cache is never more than half full.
inline KeyExtractor::CacheEntry& KeyExtractor::cache_entry(std::uint64_t packed_field) {
  std::size_t at = (packed_field * kGoldenRatio) >> (64 - kCacheShift);
  if (cache_[at].field == packed_field) [[likely]]
    return cache_[at];
  while (cache_[at].field != packed_field && cache_[at].field != 0) at = (at + 1) % cache_.size();
  return cache_[at];
}

// The hot loop. It stops at the first row that needs any thought, and returns its number.
template <bool IsGrouped, bool Strips>
[[gnu::flatten, gnu::noinline]] std::size_t KeyExtractor::take_plain_rows(std::size_t first,
                                                                          std::size_t last) {
  const RowBatch& batch = batch_;
  const char* const text = batch.text;
  const std::size_t columns = batch.columns;
  const std::size_t key_column = format_.key_fields[0];
  const std::size_t group_column = format_.group_field.value_or(0);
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
  std::uint32_t* next_group = groups;
  std::string_view* next_key = keys;
  const std::uint32_t* end = batch.ends + first * columns + key_column;
  const auto take = [&](std::string_view key) {
    if (IsGrouped) {
      const std::string_view value = field(end + to_group, group_column);
      if (!fits_cache(value)) [[unlikely]]
        return false;
      const std::uint64_t wanted = packed(value);
      const CacheEntry& entry = cache_entry(wanted);
      if (entry.field != wanted) [[unlikely]]
        return false;
      *next_group++ = entry.group;
    }
    *next_key++ = key;
    end += columns;
    return true;
  };
  for (const std::string_view* const stop = keys + (last - first); next_key < stop;) {
    std::string_view key = field(end, key_column);
    // With no call in this loop, its values stay in registers.
    while (key.size() > 2 && has_plain_ends(key) && take(key) && next_key < stop)
      [[likely]] key = field(end, key_column);
    if (next_key == stop || is_missing_text(key) || !normaliser_.keeps_ends(key) || !take(key)) break;
  }
  const auto count = static_cast<std::size_t>(next_key - keys);
  if (!IsGrouped) std::fill_n(groups, count, fixed_group_);
  std::iota(rows_.data() + taken_, rows_.data() + taken_ + count, static_cast<std::uint32_t>(first));
  taken_ += count;
  return first + count;
}

bool KeyExtractor::is_missing(std::string_view part) const {
  // In a binary column, \N is two bytes like any others.
  if (spec_.is_projected() && rules_.key_type == KeyType::bytes) return part.empty();
  if (spec_.is_table()) return is_missing_text(part);
  return part.empty() && !(request_.wants_every_line && !rules_.trim && rules_.key_type != KeyType::int64);
}

void KeyExtractor::take_row(std::size_t row) {
  const std::size_t count = format_.key_fields.size();
  parts_.clear();
  bool has_key = false;
  for (const std::size_t key_field : format_.key_fields) {
    const std::string_view field = batch_.field(row, key_field);
    if (const std::string_view fault =
            checks_text_ && checks_odd_bytes_ ? fault_in_text(field, spec_.encoding) : "";
        !fault.empty())
      return reject(row, text("the key {} {}", excerpt(field), fault), advice_for_text(field));
    const std::string_view part = normaliser_.trim_part(field);
    if (const auto objection = count > 1 ? normaliser_.objection_to_part(part) : std::nullopt)
      return reject(row, objection->cause, objection->advice);
    has_key |= !is_missing(part);
    // A line that has several parts is trimmed later, part by part.
    parts_.push_back(count < rules_.parts ? field : part);
  }
  if (!has_key) {
    ++counts_.missing;
    return;
  }
  const std::string_view written = parts_[0];
  const std::optional<std::string_view> key = count > 1 ? normaliser_.apply_to_parts(parts_, scratch_next_)
                                              : written.empty() ? written
                                                                : normaliser_.apply(written, scratch_next_);
  if (!key) {
    const Objection objection = normaliser_.objection_to(written).value_or(Objection{});
    return reject(row, objection.cause, objection.advice);
  }
  const std::optional<std::uint32_t> group = group_of(row);
  if (!group) return;
  counts_.folded += static_cast<std::uint64_t>(count == 1 && normaliser_.has_folded(written, *key));
  keys_[taken_] = *key;
  groups_[taken_] = *group;
  rows_[taken_++] = static_cast<std::uint32_t>(row);
}

// Returns nothing for a row that is skipped, and has counted it.
std::optional<std::uint32_t> KeyExtractor::group_of(std::size_t row) {
  if (!format_.group_field)
    return fixed_reading_.objection.empty() ? fixed_group_ : skip_for_group(row, fixed_reading_);
  const std::string_view field = batch_.field(row, *format_.group_field);
  CacheEntry* const entry = fits_cache(field) ? &cache_entry(packed(field)) : nullptr;
  if (entry != nullptr && entry->field != 0) return entry->group;
  const GroupReading reading =
      read_group(rules_.rounding == Rounding::none ? field : without_quotes(trimmed(field)), rules_,
                 rules_.normal_form, spec_.decimal_comma, rounded_);
  if (!reading.objection.empty()) return skip_for_group(row, reading);
  const std::uint32_t group = names_.id_of(reading.text);
  if (entry != nullptr && 2 * cached_++ < cache_.size()) *entry = {packed(field), group};
  return group;
}

std::optional<std::uint32_t> KeyExtractor::skip_for_group(std::size_t row, const GroupReading& reading) {
  const bool is_word = reading.is_word && !spec_.is_projected();
  if (is_word && !rules_.group.name.empty() && same_column_name(reading.text, rules_.group.name)) {
    ++counts_.repeated_headers;  // as in files joined by cat
  } else {
    const bool may_be_header =
        is_word && spec_.header == HeaderRow::absent && batch_.line(row) == format_.first_line;
    reject(row, reading.objection,
           may_be_header ? Message("if this row is a header, give {}", setting::kHeader) : "");
  }
  return std::nullopt;
}

void KeyExtractor::reject(std::size_t row, const Message& cause, const Message& advice) {
  object_to_row(format_, batch_.line(row), cause, advice);
  ++counts_.bad;
}

}  // namespace bloomtool
