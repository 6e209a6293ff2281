#pragma once

#include <vector>

#include "engine/change/streamed_filter.h"
#include "engine/dedup/sieve.h"

namespace bloomtool {

// A key is new if a filter did not hold it. The filter cannot be saved from when a key goes in until its row
// has been printed.
class FilterSieve : public Sieve {
 public:
  FilterSieve(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work, Saving saving,
              bool force, Print print);

  const HashScheme& hash() const override { return *bits_.hash; }
  bool needs_keys() const override { return false; }
  void take(HeldRows& rows, bool at_once) override;
  void on_timer() override { filter_.save(); }
  void finish() override { filter_.finish(false); }
  bool save() override { return filter_.save(); }
  double expected_losses() override;

 private:
  // Measuring a group's rate may read all of it, so that waits until it has had many new keys.
  struct Ledger {
    double odds = 0;             // of a new key's being lost, when last measured
    std::uint64_t new_keys = 0;  // since then
    std::uint64_t due_keys = 0;
  };

  void enter(const HeldRows& rows);
  void measure(std::size_t group);

  StreamedFilter filter_;
  const FilterBits& bits_;
  Print print_;
  std::vector<Ledger> ledgers_;
  double losses_ = 0;
};

}  // namespace bloomtool
