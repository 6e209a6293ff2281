#pragma once

// The values of settings, as every door takes them. Each parser throws with what was expected.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "rules/rules.h"

namespace bloomtool {

inline constexpr std::uint64_t kMaxCount = std::uint64_t{1} << 53;  // a double holds it exactly

// 1000000, 1,000,000, 1e6 or 1M
std::uint64_t parse_count(std::string_view value, std::uint64_t least = 0, std::uint64_t most = kMaxCount);
// 4096, 64KiB, 1.5GB; K, M and G alone are binary
std::uint64_t parse_bytes(std::string_view value);
// 0.2 or 20%
double parse_fraction(std::string_view value);
// The same, strictly between 0 and 1.
double parse_probability(std::string_view value);
double parse_positive(std::string_view value);
// A random seed, with only those bits.
std::uint64_t draw_seed(std::uint64_t mask);
// Any text but the empty one.
std::string parse_name(std::string_view value);
// Its place among the choices.
std::size_t parse_choice(std::string_view value, const std::vector<std::string>& choices);

// What reports call a group.
inline std::string group_noun(const ColumnRules& rules) { return rules.ratings ? "rating" : "group"; }

// "; did you mean X?" for the closest of the known words, or nothing if none is close.
std::string suggestion(std::string_view typed, const std::vector<std::string>& known);

}  // namespace bloomtool
