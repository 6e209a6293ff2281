#include "layout/fingerprint/ordered_layout.h"

#include <algorithm>

#include "keys/chunk_sink.h"
#include "layout/fingerprint/table.h"
#include "layout/stream_inserter.h"

namespace bloomtool {
namespace {

// The widest tail then lasts a growing table for all its doublings.
constexpr double kMinOrderedRate = 1e-13;

class OrderedWriter : public LayoutWriter {
 public:
  OrderedWriter(const OrderedLayout& layout, FilterBits& filter)
      : layout_(layout), filter_(filter), p_(filter.p.value_or(kDefaultRate)) {
    for (const Group& group : filter.groups) FingerprintTable(group).require_sound();
  }

  void append_groups(std::span<const std::string> names) override {
    for (const std::string& name : names) {
      Group group{name, 0, {}, {}, {}, {}, {}};
      layout_.start(group, filter_.new_group_capacity.value_or(1), p_);
      filter_.groups.push_back(std::move(group));
    }
  }
  void keep_groups(std::size_t count) override { filter_.groups.resize(count); }

  void insert(Runtime& /*runtime*/, const Arrivals& arrivals, const OverfillPolicy& /*policy*/) override {
    insert_runs(arrivals, [&](std::size_t group, Digests digests, std::uint8_t* is_new) {
      layout_.take(filter_.groups[group], p_, digests, is_new);
    });
    for (std::size_t id = 0; id < arrivals.groups.size(); ++id)
      filter_.groups[arrivals.groups[id]].content += arrivals.contents[id];
  }

  bool try_insert(std::size_t group, const std::uint64_t* digest, bool /*force*/) override {
    layout_.take(filter_.groups[group], p_, {digest, 1, 2}, nullptr);
    filter_.groups[group].content += {1, *digest};
    return true;
  }

 private:
  const OrderedLayout& layout_;
  FilterBits& filter_;
  double p_;
};

RowCounts insert_in_order(Runtime& runtime, KeySource& source, FilterBits& filter) {
  StreamInserter inserter(runtime, source, filter, StreamInserter::Named::at_finish);
  RowCounts rows =
      scan_chunks(runtime, source, *filter.hash, [&](const Records& chunk) { inserter.insert(chunk, {}); });
  inserter.finish();
  return rows;
}

}  // namespace

void OrderedLayout::check(const SizingRequest& sizing) const {
  require_rate(sizing, {"it takes the room that it needs to keep {}", setting::kP});
  if (sizing.p.value_or(kDefaultRate) < kMinOrderedRate)
    fail(Fault::limit, {"the {} layout cannot keep a rate below {}", name(), kMinOrderedRate});
}

RowCounts OrderedLayout::build(Runtime& runtime, KeySource& source, const BuildTerms& terms,
                               FilterBits& filter) const {
  start_open_ended(terms, filter);
  SizingRequest of_group;
  of_group.p = filter.p;
  check(of_group);
  return insert_in_order(runtime, source, filter);
}

Addition OrderedLayout::add(Runtime& runtime, KeySource& source, FilterBits& filter) const {
  RowCounts rows = insert_in_order(runtime, source, filter);
  return {std::move(rows), measure_groups(runtime, filter)};
}

std::unique_ptr<LayoutWriter> OrderedLayout::writer(FilterBits& filter) const {
  return std::make_unique<OrderedWriter>(*this, filter);
}

bool OrderedLayout::is_valid(const FilterBits& filter) const {
  const double p = filter.p.value_or(0);
  return p >= kMinOrderedRate && filter.new_group_capacity.value_or(0) > 0 &&
         std::ranges::all_of(filter.groups, [&](const Group& group) { return is_valid_group(group, p); });
}

}  // namespace bloomtool
