#include "input/dialect/key_contrast.h"

#include <algorithm>
#include <unordered_set>

#include "base/text.h"
#include "base/utf8.h"

namespace bloomtool {

std::size_t likely_key_column(const Sniffed& reading, const Column& key) {
  if (!reading.is_table) return 0;
  const std::size_t stored = std::max(key.number, 1U) - 1;
  if (key.number > 0 && key.name.empty()) return stored;
  const std::string_view name = key.name.empty() ? kImdbKey : std::string_view(key.name);
  if (stored < reading.header.size() && same_column_name(reading.header[stored], name)) return stored;
  return reading.first_named(name).value_or(reading.imdb_id_column.value_or(stored));
}

SampledKeys::SampledKeys(const TextSample& sample, const Sniffed& reading, const Expectation& expected) {
  const std::string& whole_name = expected.key.name;
  std::vector<std::size_t> columns{likely_key_column(reading, expected.key)};
  const bool is_one_column = whole_name.find(',') != std::string::npos && reading.first_named(whole_name);
  if (reading.is_table && !expected.key_parts.empty() && !is_one_column) {
    columns.clear();
    for (const Column& part : expected.key_parts) columns.push_back(likely_key_column(reading, part));
  }
  const std::size_t last = std::ranges::max(columns);
  has_bad_rows = last >= reading.columns;
  FieldBuffer fields;
  for (std::string_view rest = sample.text.substr(reading.data_start); !rest.empty();) {
    fields.text.clear();
    fields.ends.clear();
    const ParsedRow row = parse_row(rest, reading.dialect, last + 1, fields);
    rest.remove_prefix(row.length);
    // The sample may end inside a quoted field.
    const bool is_cut = row.fault == QuoteFault::unclosed && sample.is_partial;
    if (row.is_blank() || is_cut) continue;
    has_bad_rows |= !(reading.is_ragged ? row.has_at_least(last + 1) : row.fits(reading.columns));
    if (!row.has_at_least(last + 1)) continue;
    std::vector<std::string> parts;
    for (const std::size_t column : columns) {
      const std::size_t start = column == 0 ? 0 : fields.ends[column - 1] + 1;
      parts.push_back(fields.text.substr(start, fields.ends[column] - start));
    }
    if (std::ranges::none_of(parts, [](const std::string& part) { return trimmed(part).empty(); }))
      keys.push_back(parts.size() == 1 ? std::move(parts[0]) : joined(parts, "\t"));
  }
}

bool filter_holds_all(const std::vector<std::string>& keys, const TextSample& sample,
                      const Expectation& expected) {
  return expected.filter_may_hold && KeyContrast(keys, {}, sample, expected).settles_for_first();
}

bool is_like_the_filters_rows(const TextSample& sample, const Sniffed& reading, const Expectation& expected,
                              const Precedent& precedent) {
  const SampledKeys sampled(sample, reading, expected);
  if (filter_holds_all(sampled.keys, sample, expected)) return true;
  if (!precedent.has_delimiter(reading.dialect.delimiter) || sampled.has_bad_rows) return false;
  const std::string_view first_line = trimmed(sample.text.substr(0, sample.next_line(0)));
  return reading.header_proof == HeaderProof::named ||
         (reading.columns > 1 && !first_line.ends_with('}') && !first_line.ends_with(']'));
}

KeyContrast::Side::Side(const std::vector<std::string>& own, const std::vector<std::string>& other,
                        const Expectation& expected) {
  constexpr std::size_t kEnough = 200;
  std::unordered_set<std::string_view> shared;
  for (const std::string& key : other) shared.insert(trimmed(key));
  for (const std::string& key : own) {
    if (keys.size() < kEnough && shared.insert(trimmed(key)).second) keys.push_back(key);
  }
  if (keys.empty() || !expected.filter_may_hold) return;
  held_share =
      static_cast<double>(std::count_if(keys.begin(), keys.end(), std::cref(expected.filter_may_hold))) /
      static_cast<double>(keys.size());
}

KeyContrast::KeyContrast(const std::vector<std::string>& first, const std::vector<std::string>& second,
                         const TextSample& sample, const Expectation& expected)
    : first_(first, second, expected), second_(second, first, expected), is_partial_(sample.is_partial) {}

bool KeyContrast::settles_for_first() const {
  const bool is_clear_lead = first_.held_share >= 0.5 && !second_.keys.empty() && second_.held_share == 0;
  return first_.held_share == 1 || is_clear_lead || (first_.keys.empty() && second_.keys.empty());
}

Message KeyContrast::describe(const Message& first_choice, const Message& second_choice,
                              bool takes_second) const {
  const auto outcome = [](const Side& side, const Message& choice) {
    return Message("{}, which gives {}", choice,
                   side.keys.empty() ? "fewer keys" : "the key " + excerpt(side.keys[0]));
  };
  Message taken = outcome(first_, first_choice);
  Message other = outcome(second_, second_choice);
  if (takes_second) std::swap(taken, other);
  return Message("it is read as with {}, but could be meant as with {}; give one of them to settle it", taken,
                 other);
}

}  // namespace bloomtool
