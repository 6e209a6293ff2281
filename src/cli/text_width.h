#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace bloomtool {

inline constexpr std::size_t kUsualColumns = 80;

// The columns that it takes in a terminal. REQUIRES: it is printable, though it may be painted.
std::size_t display_width(std::string_view words);

// Breaks each line that is wider than `columns` at its spaces. `joint` replaces the space, and what it has
// before its line break must fit too.
std::string broken_to_fit(std::string_view lines, std::size_t columns, std::string_view joint = "\n");

}  // namespace bloomtool
