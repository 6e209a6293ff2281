#include "engine/dedup/filter_sieve.h"

#include <algorithm>
#include <numeric>

#include "layout/layout.h"

namespace bloomtool {

FilterSieve::FilterSieve(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work,
                         Saving saving, bool force, Print print)
    : filter_(runtime, source, set, work, std::move(saving), force),
      bits_(set.bits),
      print_(std::move(print)),
      ledgers_(bits_.groups.size()) {
  for (std::size_t group = 0; group < ledgers_.size(); ++group) measure(group);
}

void FilterSieve::take(HeldRows& rows, bool /*at_once*/) {
  filter_.insert(rows.records, rows.is_new.data(), [&] {
    enter(rows);
    print_(rows);
  });
}

void FilterSieve::enter(const HeldRows& rows) {
  ledgers_.resize(bits_.groups.size());
  const auto measure_if_due = [this](std::size_t group) {
    if (ledgers_[group].new_keys > ledgers_[group].due_keys) measure(group);
  };
  if (ledgers_.size() == 1) {
    ledgers_[0].new_keys += std::accumulate(rows.is_new.begin(), rows.is_new.end(), 0U);
    return measure_if_due(0);
  }
  const GroupIds groups = rows.records.group_ids;
  for (std::size_t i = 0; i < groups.size(); ++i) ledgers_[groups[i]].new_keys += rows.is_new[i];
  std::ranges::for_each(groups, measure_if_due);
}

// At a rate r, r / (1 - r) new keys are lost for each that is seen to be new. This sums that by trapezoids.
void FilterSieve::measure(std::size_t group) {
  const double rate = std::min(bits_.layout->stats(bits_, group).expected_fpr, 0.999);
  const double odds = rate / (1 - rate);
  Ledger& ledger = ledgers_[group];
  losses_ += static_cast<double>(ledger.new_keys) * (ledger.odds + odds) / 2;
  ledger = {odds, 0, bits_.groups[group].capacity.value_or(bits_.groups[group].shape.bits / 16) / 64};
}

double FilterSieve::expected_losses() {
  for (std::size_t group = 0; group < ledgers_.size(); ++group) {
    if (ledgers_[group].new_keys > 0) measure(group);
  }
  return losses_;
}

}  // namespace bloomtool
