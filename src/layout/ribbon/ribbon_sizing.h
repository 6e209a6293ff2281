#pragma once

// A cell format decides bytes, so nothing here uses a function that libraries may round differently.

#include <cstdint>

#include "layout/ribbon/ribbon_shard.h"

namespace bloomtool {

// The narrowest cells that give a stranger a chance of at most p, whatever the seed. Throws if there are
// none.
RibbonCells ribbon_cells_for_rate(double p, std::uint64_t keys);
// The widest cells with which the table should stay within `bits`, but at least one column.
RibbonCells ribbon_cells_for_size(std::uint64_t bits, std::uint64_t keys);

struct RibbonEstimate {
  std::uint64_t bits = 0;
  double rate = 0;
};
RibbonEstimate estimate_ribbon(RibbonCells cells, std::uint64_t keys);

}  // namespace bloomtool
