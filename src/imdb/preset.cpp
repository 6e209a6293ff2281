#include "imdb/preset.h"

#include <algorithm>

#include "base/text.h"

namespace bloomtool::preset {
namespace {

bool is_rating(std::string_view field) {
  const std::optional<Decimal> number = Decimal::parse(field);
  return number && is_group(*number);
}

std::size_t count_in(std::span<const Row> rows, std::size_t column, bool (*test)(std::string_view)) {
  return std::ranges::count_if(rows,
                               [&](const Row& row) { return column < row.size() && test(row[column]); });
}

bool holds_ids(std::span<const Row> rows, std::size_t column) {
  return !rows.empty() && 2 * count_in(rows, column, is_key) >= rows.size();
}

}  // namespace

bool is_key(std::string_view field) {
  return field.size() > 2 && ascii_lower(field.substr(0, 2)) == "tt" &&
         std::ranges::all_of(field.substr(2), is_digit);
}

bool is_header(const Row& row, std::span<const Row> below) {
  const std::optional<std::size_t> key = index_of_name(row, kKey);
  return key && (index_of_name(row, kGroup) || holds_ids(below, *key));
}

Row names_by_content(std::span<const Row> rows, std::size_t width, std::size_t id_column) {
  Row names(std::max<std::size_t>(width, 2));
  // An index may come before the id, and the votes after the rating.
  for (std::size_t id = 0; id < 2; ++id) {
    if (width > id + 3 || !holds_ids(rows, id)) continue;
    const std::size_t rated = count_in(rows, id + 1, is_rating);
    if (rated == 0 || 2 * (rated + count_in(rows, id + 1, is_missing_number)) < rows.size()) continue;
    names.resize(std::max(width, id + 2));
    names[id] = kKey;
    names[id + 1] = kGroup;
    return names;
  }
  if (width < 2 || id_column >= width || !holds_ids(rows, id_column)) return {};
  names[id_column] = kKey;
  return names;
}

}  // namespace bloomtool::preset
