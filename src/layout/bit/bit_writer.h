#pragma once

#include <optional>
#include <vector>

#include "layout/bit/bit_layout.h"
#include "layout/writer.h"

namespace bloomtool {

// Judges a group by its fill, as adding to a file does. But bits that lookups may have seen cannot be taken
// back, so it judges before it inserts; and since measuring reads the whole group, it works out after each
// measurement how many keys can come before the next.
class BitWriter : public LayoutWriter {
 public:
  BitWriter(const BitLayout& layout, FilterBits& filter)
      : layout_(layout), filter_(filter), ledgers_(filter.groups.size()) {}

  void append_groups(std::span<const std::string> names) override;
  void keep_groups(std::size_t count) override;
  void insert(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy) override;
  bool try_insert(std::size_t group, const std::uint64_t* digest, bool force) override;
  std::uint64_t spare_rows(std::size_t group) const override;
  void enter_spare_rows(std::size_t group, Content content) override;
  void settle() override;

 private:
  struct Ledger {
    // That can come, past the capacity in rows, before the next measurement.
    std::uint64_t unchecked_keys = 0;
    std::optional<GroupStats> fill;  // none if keys have come since
    std::optional<std::uint64_t> settled_ones;
    std::uint64_t unsettled_rows = 0;
    bool was_above_p = false;
    bool was_forced = false;
  };

  const GroupStats& fill_of(std::size_t group);
  // Returns the groups to measure once the keys are in.
  std::vector<std::size_t> admit(Runtime& runtime, const Arrivals& arrivals, const OverfillPolicy& policy);
  std::vector<std::uint64_t> count_absent(Runtime& runtime, const Arrivals& arrivals) const;
  std::optional<std::string> foresee_overfill(std::size_t group, std::uint64_t absent_keys);
  void set_bits_of(Runtime& runtime, const Arrivals& arrivals) const;
  void enter(std::size_t group, Content content);
  void review(std::size_t group, const Notify& notify);

  const BitLayout& layout_;
  FilterBits& filter_;
  std::vector<Ledger> ledgers_;
};

// Adds empty groups of the size that the filter keeps for them. Throws if it keeps none.
void append_empty_groups(std::span<const std::string> names, FilterBits& filter);

}  // namespace bloomtool
