#include "engine/lookup/lookup.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/utf8.h"
#include "engine/lookup/group_sweep.h"
#include "rules/decimal.h"

namespace bloomtool {

void verify_all(Runtime& runtime, const OpenedFilter& filter) {
  constexpr std::size_t kPiecesATask = 32;
  if (!filter.pieces) return;
  filter.pieces->expect_to_load_all();
  const std::size_t pieces = filter.pieces->count();
  runtime.progress.begin("verifying", divide_up(pieces, kPiecesATask));
  runtime.pool.for_each(divide_up(pieces, kPiecesATask), [&](std::size_t task, unsigned /*worker*/) {
    for (std::size_t piece = task * kPiecesATask; piece < std::min(pieces, (task + 1) * kPiecesATask);
         ++piece) {
      filter.pieces->load(piece);
    }
    ++runtime.progress.done;
  });
}

void load_for_change(Runtime& runtime, OpenedFilter& filter) {
  verify_all(runtime, filter);
  if (filter.set.bits.layout->traits().only_sets_bits) return;
  filter.set.bits.make_growable();
  filter.pieces.reset();
}

void Verifier::verify_for(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests) {
  constexpr std::uint64_t kFewLookups = 100;
  CheckedPieces& pieces = *pieces_;
  // By then the lookups have loaded so much that the rest costs little more.
  if ((lookups_ += digests.count) > std::max<std::uint64_t>(kFewLookups, pieces.count() / 4)) {
    pieces.expect_to_load_all();
    // Threads that get here together share the work. Each then makes sure of the pieces that others took.
    for (std::size_t piece = next_piece_++; piece < pieces.count(); piece = next_piece_++) pieces.load(piece);
    for (std::size_t piece = 0; piece < pieces.count(); ++piece) pieces.load(piece);
    is_complete_ = true;
    return;
  }
  ByteRanges ranges;
  for (std::size_t i = 0; i < digests.count; ++i) {
    ranges.clear();
    for (const std::uint32_t group : groups) bits.layout->list_probed_bytes(bits, group, digests[i], ranges);
    for (const std::span<const std::uint8_t> range : ranges) pieces.load(range);
  }
}

std::vector<std::uint32_t> select_groups(const FilterSet& set, const std::vector<std::string>& names) {
  std::vector<std::uint32_t> chosen(names.empty() ? set.bits.groups.size() : 0);
  std::iota(chosen.begin(), chosen.end(), 0);
  const auto choose = [&](std::string name) {
    // 7.0 names the group 7, but 7.4 names none.
    const std::optional<Decimal> number =
        set.provenance.columns.rounding != Rounding::none ? Decimal::parse(name) : std::nullopt;
    if (number && name.find(',') == std::string::npos &&
        number->rounded(Rounding::floor) == number->rounded(Rounding::ceil)) {
      name = number->rounded(Rounding::floor);
    }
    const auto found = std::find_if(set.bits.groups.begin(), set.bits.groups.end(),
                                    [&](const Group& group) { return group.name == name; });
    if (found != set.bits.groups.end())
      chosen.push_back(static_cast<std::uint32_t>(found - set.bits.groups.begin()));
    return found != set.bits.groups.end();
  };
  for (const std::string& name : names) {
    const std::vector<std::string> parts = split(name, ',');
    if (choose(name)) continue;
    const auto unknown = std::find_if_not(parts.begin(), parts.end(), choose);
    if (unknown == parts.end()) continue;
    // With no part known, the commas may well belong to one name.
    const bool is_list = unknown != parts.begin() || std::any_of(unknown, parts.end(), choose);
    std::vector<std::string> known;
    for (std::size_t i = 0; i < std::min<std::size_t>(set.bits.groups.size(), 20); ++i)
      known.push_back(printable(set.bits.groups[i].name));
    fail(Fault::request, {"the filter has no group {}", excerpt(is_list ? *unknown : name)},
         {"its groups are {}{}", joined(known, ", "), known.size() < set.bits.groups.size() ? ", ..." : ""});
  }
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

Lookup::Lookup(const OpenedFilter& filter, std::vector<std::uint32_t> groups)
    : set_(filter.set),
      groups_(std::move(groups)),
      by_size_(largest_first(bits(), groups_)),
      verifier_(filter.pieces.get()) {
  assert(std::is_sorted(groups_.begin(), groups_.end()));
  assert(groups_.empty() || groups_.back() < bits().groups.size());
}

void Lookup::find(Digests digests, std::vector<Hit>& hits) {
  assert(digests.width == bits().hash->width());
  prepare(digests);
  hits.clear();
  find_in(bits(), groups_, digests, hits);
}

}  // namespace bloomtool
