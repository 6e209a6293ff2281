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

// Whether the fill shows fewer distinct keys than `keys`, beyond chance.
bool fill_falls_short_of(const Group& group, const GroupStats& stats, std::uint64_t keys) {
  if (!stats.estimated_keys) return false;
  const auto seen = std::min(keys, static_cast<std::uint64_t>(*stats.estimated_keys) + 1);
  return *stats.estimated_keys < static_cast<double>(keys) - chance_margin(group, seen) - 0.5;
}

// With as many digits as it takes to tell it from p.
std::string rate_beside(double rate, double p) {
  int digits = 3;
  while (digits < 8 && text("{:.{}g}", rate, digits) == text("{:.3g}", p)) ++digits;
  return text("{:.{}g}", rate, digits);
}

}  // namespace

std::uint64_t keys_without_repeats(const Group& group, const GroupStats& stats, std::uint64_t sum) {
  return fill_falls_short_of(group, stats, sum)
             ? static_cast<std::uint64_t>(std::llround(stats.estimated_keys.value_or(0)))
             : sum;
}

void count_added_keys(Group& group, std::optional<std::uint64_t> ones_before, const GroupStats& after,
                      std::uint64_t rows) {
  if (group.keys && may_have_new_keys(ones_before, after))
    group.keys = keys_without_repeats(group, after, *group.keys + rows);
}

double most_keys_shown(const Group& group) {
  const std::uint64_t capacity = group.capacity.value_or(0);
  return group.capacity ? static_cast<double>(capacity) + chance_margin(group, capacity) : HUGE_VAL;
}

bool is_overfull(const Group& group, const GroupStats& fill) {
  if (group.capacity && fill.load) return *fill.load > *group.capacity;
  return group.capacity && (!fill.estimated_keys || *fill.estimated_keys > most_keys_shown(group));
}

std::string describe_overfill(const FilterBits& filter, const Group& group, const GroupStats& fill) {
  return text("the group {} has a capacity of {}, and with {} its false-positive rate is {}{}",
              excerpt(group.name), counted(group.capacity.value_or(0), "key"),
              fill.estimated_keys
                  ? "about " + with_commas(static_cast<std::uint64_t>(std::ceil(*fill.estimated_keys)))
                  : "every bit set",
              rate_beside(fill.expected_fpr, filter.p.value_or(0)),
              filter.p ? text(", where p is {:.3g}", *filter.p) : "");
}

std::optional<std::string> describe_overfill(const FilterBits& filter, std::span<const GroupStats> stats,
                                             std::span<const std::size_t> groups, RowsKnown rows) {
  std::optional<std::size_t> worst;
  for (const std::size_t index : groups) {
    const Group& group = filter.groups[index];
    if (rows == RowsKnown::yes && !stats[index].load && fits_by_rows(group, 0)) continue;
    if (is_overfull(group, stats[index]) &&
        (!worst || stats[index].expected_fpr > stats[*worst].expected_fpr)) {
      worst = index;
    }
  }
  if (!worst) return std::nullopt;
  return describe_overfill(filter, filter.groups[*worst], stats[*worst]);
}

}  // namespace bloomtool
