#pragma once

// All that the reader knows of IMDb. A table with both of these columns needs no options: the id is the key,
// with ASCII case folding, and the rating is the group, rounded half up.

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "rules/decimal.h"
#include "rules/rules.h"

namespace bloomtool::preset {

inline constexpr std::string_view kKey = "tconst";
inline constexpr std::string_view kGroup = "averageRating";
inline constexpr std::string_view kGroupNoun = "rating";
inline constexpr std::string_view kGroupRange = "between 1 and 10";
inline constexpr CaseFolding kFolding = CaseFolding::ascii;
inline constexpr Rounding kRounding = Rounding::half_up;

using Row = std::vector<std::string>;

// Whether the field is an id, such as tt0111161.
bool is_key(std::string_view field);
inline bool is_group(const Decimal& number) { return number.is_from_1_to_10(); }
// Whether the row is IMDb's header: it has the key's name, above ids or beside the group's name.
bool is_header(const Row& row, std::span<const Row> below);
// The names of `width` headerless columns that hold ids and ratings, or else ids in the column `id_column`.
// Empty if they hold neither.
Row names_by_content(std::span<const Row> rows, std::size_t width, std::size_t id_column);

}  // namespace bloomtool::preset
