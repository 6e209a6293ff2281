#include "layout/capacity.h"

#include <cmath>

#include "base/error.h"
#include "base/utf8.h"
#include "filter/error_models.h"

namespace bloomtool {
namespace {

// Chance passes four standard deviations once in 30,000 times.
double chance_margin(const Group& group, std::uint64_t keys) {
  return 4 * estimate_deviation(group.shape, keys);
}

// Whether the fill shows more distinct keys than `keys`, beyond chance; or fewer.
bool fill_exceeds(const Group& group, const GroupStats& stats, std::uint64_t keys) {
  return !stats.estimated_keys ||
         *stats.estimated_keys > static_cast<double>(keys) + chance_margin(group, keys);
}

bool fill_falls_short_of(const Group& group, const GroupStats& stats, std::uint64_t keys) {
  if (!stats.estimated_keys) return false;
  const auto seen = std::min(keys, static_cast<std::uint64_t>(*stats.estimated_keys) + 1);
  return *stats.estimated_keys < static_cast<double>(keys) - chance_margin(group, seen) - 0.5;
}

}  // namespace

std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum) {
  return fill_falls_short_of(group, stats, sum)
             ? static_cast<std::uint64_t>(std::llround(stats.estimated_keys.value_or(0)))
             : sum;
}

std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups, RowsKnown rows) {
  std::optional<std::size_t> worst;
  for (const std::size_t index : groups) {
    const Group& group = filter.groups[index];
    // An intersection holds keys that no count of rows covers.
    const bool are_rows_known = rows == RowsKnown::yes && group.keys.has_value();
    if (!group.capacity || (are_rows_known && group.content.rows <= *group.capacity)) continue;
    if (fill_exceeds(group, stats[index], *group.capacity) &&
        (!worst || stats[index].expected_fpr > stats[*worst].expected_fpr)) {
      worst = index;
    }
  }
  if (!worst) return std::nullopt;
  const Group& group = filter.groups[*worst];
  const GroupStats& fill = stats[*worst];
  return text("the group {} has a capacity of {} keys, and with {} its false-positive rate is {:.3g}{}",
              excerpt(group.name), with_commas(group.capacity.value_or(0)),
              fill.estimated_keys ? "about " + with_commas(static_cast<std::uint64_t>(*fill.estimated_keys))
                                  : "every bit set",
              fill.expected_fpr, filter.p ? text(", where p is {:.3g}", *filter.p) : "");
}

}  // namespace bloomtool
