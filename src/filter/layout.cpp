#include "filter/layout.h"

#include <array>
#include <cmath>

#include "base/error.h"
#include "base/utf8.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

std::array<const Layout*, 5> named_layouts() {
  return {&classic_layout(), &blocked_layout(), &fuse_layout(), &map_layout(), &scalable_layout()};
}

}  // namespace

void Layout::find_in(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                     std::vector<Hit>& hits) const {
  std::vector<std::uint32_t> found(digests.count + kHitPadding);
  for (const std::uint32_t group : groups) {
    const std::size_t count = find(filter, group, digests, found.data());
    for (std::size_t i = 0; i < count; ++i) hits.push_back({found[i], group});
  }
}

double Layout::any_group_fpr(std::span<const GroupStats> stats) const {
  double log_none = 0;
  for (const GroupStats& group : stats) log_none += std::log1p(-group.expected_fpr);
  return std::abs(std::expm1(log_none));
}

void BitLayout::list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                  ByteRanges& ranges) const {
  ranges.emplace_back(region(filter.groups[group], *digest, *digest));
}

std::vector<std::string> layout_names() {
  std::vector<std::string> names;
  for (const Layout* layout : named_layouts()) names.emplace_back(layout->name());
  return names;
}

const Layout& layout_for(std::string_view name, const HashScheme& hash) {
  for (const Layout* layout : named_layouts()) {
    if (layout->name() != name) continue;
    if (!hash.places_probes()) return *layout;
    if (layout == &classic_layout()) return scattered_layout();
    fail(Fault::unsupported, {"the {} layout cannot use a hash that places its own probes", name});
  }
  fail(Fault::unsupported, {"the layout {} is unknown to this version of bloomtool", excerpt(name)});
}

}  // namespace bloomtool
