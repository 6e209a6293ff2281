#include "layout/bit/bit_layout.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <numbers>
#include <string>

#include "base/error.h"
#include "os/pages.h"

namespace bloomtool {
namespace {

// A part is the region of its digests. Neighbours share the shard or block on their edge, and are ORed.

// Beyond 128 bits a key of 64, the keys are the cheaper thing to send.
constexpr std::uint64_t kMaxBytesADigestByte = 2;

// The group as it would be if its data began at that address. Only a region of it need exist.
Group placed_at(Group group, std::uintptr_t address) {
  group.data = {std::bit_cast<std::uint8_t*>(address), group.shape.bytes()};
  return group;
}

struct Stretch {
  std::uint64_t start;
  std::uint64_t size;
};

// From the start of a cache line, which the kernels count on.
Stretch stretch_of(const BitLayout& layout, const Group& group, const Part& part) {
  const Group placed = placed_at(group, kCacheLine);
  const std::span<std::uint8_t> region = layout.region(placed, part.lowest(), part.highest());
  const auto start = static_cast<std::uint64_t>(region.data() - placed.data.data());
  return {start - start % kCacheLine, region.size() + start % kCacheLine};
}

class BitAssembly : public Assembly {
 public:
  BitAssembly(Runtime& runtime, const BitLayout& layout, FilterBits& filter)
      : layout_(layout), filter_(filter) {
    std::uint64_t total = 0;
    for (const Group& group : filter.groups) total += group.shape.bytes();
    // On disk, each scattered probe would cost a page.
    if (total <= runtime.max_memory || filter.hash->places_probes()) {
      filter.allocate_bits();
    } else {
      scratch_ = File::scratch(runtime.temp_dir);
      give_paged_bits(runtime.max_memory, scratch_, filter.groups, filter);
    }
  }

  void add_built(const Part& part, std::string_view built) override {
    const Group& group = filter_.groups.at(part.group);
    const Stretch stretch = stretch_of(layout_, group, part);
    const std::uint64_t untouched = claim(group, stretch);
    if (built.size() != stretch.size)
      fail(Fault::system, "a part of the filter has come with the wrong size");
    std::uint8_t* const own = group.data.data() + stretch.start;
    const std::size_t shared = built.size() - untouched;
    for (std::size_t at = 0; at < shared; at += 8)
      store(own + at, load<std::uint64_t>(own + at) | load<std::uint64_t>(built.data() + at));
    // The rest needs no OR, and a write spares the mapping's page faults.
    if (shared < built.size()) scratch_.write_at(built.substr(shared), end_ - untouched);
  }

  void add_keys(const Part& part, const Records& records) override {
    constexpr std::size_t kBatch = 16 * kKiB;
    const Group& group = filter_.groups.at(part.group);
    claim(group, stretch_of(layout_, group, part));
    for (std::size_t at = 0; at < records.size(); at += kBatch)
      layout_.insert(filter_, part.group, records.digests().slice(at, std::min(kBatch, records.size() - at)));
  }

 private:
  // Returns how many of the stretch's last bytes lie in the scratch file, beyond all earlier parts.
  std::uint64_t claim(const Group& group, Stretch stretch) {
    if (!scratch_.is_open()) return 0;
    const std::uint64_t start = group.data.data() - filter_.groups[0].data.data() + stretch.start;
    const std::uint64_t before = std::exchange(end_, std::max(end_, start + stretch.size));
    return end_ - std::max(before, start);
  }

  const BitLayout& layout_;
  FilterBits& filter_;
  File scratch_;
  std::uint64_t end_ = 0;
};

}  // namespace

void BitLayout::size_parts(Runtime& runtime, const BuildTerms& terms, const CountKeys& count_keys,
                           FilterBits& filter) const {
  std::vector<std::uint64_t> capacities = sizing_counts(runtime, terms, count_keys, filter);
  SizingRequest sizing = terms.sizing;
  if (!filter.hash_spec.probe_seeds.empty())
    sizing.num_hashes = static_cast<std::uint32_t>(filter.hash_spec.probe_seeds.size());
  for (std::uint64_t& capacity : capacities) capacity = sizing.capacity_for(capacity);
  const auto usable = [&](Shape shape) {
    shape.bits = filter.hash->usable_bits(round_up(shape.bits, terms.unit_bits));
    return shape;
  };
  const std::vector<Shape> shapes = size_groups(*this, sizing, capacities, terms.foreign_shape);
  for (std::size_t i = 0; i < shapes.size(); ++i) {
    Group& group = filter.groups[i];
    group.shape = usable(shapes[i]);
    group.capacity = capacities[i];
    if ((sizing.bits || sizing.total_bytes) && !sizing.capacity) {
      // Nothing was promised, so the filter counts as full when half its bits are set.
      const double half_full =
          static_cast<double>(group.shape.bits) * std::numbers::ln2 / group.shape.num_hashes;
      group.capacity = std::max(capacities[i], static_cast<std::uint64_t>(half_full));
    }
  }
  if (sizing.capacity && !terms.foreign_shape) {
    const std::uint64_t capacity = sizing.capacity_for(0);
    sizing.p = filter.p;
    sizing.p_is_overall = false;
    sizing.tries = 1;
    if (sizing.total_bytes) *sizing.total_bytes /= std::max<std::size_t>(shapes.size(), 1);
    filter.new_group_capacity = capacity;
    filter.new_group_shape = usable(size_groups(*this, sizing, {&capacity, 1})[0]);
  }
  terms.on_sized();
}

GroupEstimate BitLayout::estimate(const SizingRequest& sizing, std::uint64_t keys) const {
  const Shape shape = size_groups(*this, sizing, {&keys, 1})[0];
  return {shape, mean_rate(shape, keys)};
}

bool BitLayout::is_valid(const FilterBits& filter) const {
  const bool is_own = std::ranges::count(hash_family_names(), filter.hash_spec.name) > 0;
  const std::vector<std::uint32_t> counts = hash_counts(kMaxHashes);
  return std::ranges::all_of(filter.groups, [&](const Group& group) {
    const Shape shape = group.shape;
    return is_valid_classic(shape, group.data.size(), is_own ? kMaxHashes : kMaxForeignHashes) &&
           std::ranges::binary_search(counts, std::min(shape.num_hashes, kMaxHashes)) &&
           shape.bits % unit_bits(shape.num_hashes) == 0;
  });
}

void BitLayout::fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                     FilterBits& filter) const {
  const auto count_keys = [&] { return count_distinct(runtime, store, filter.groups.size()); };
  size_parts(runtime, terms, count_keys, filter);
  filter.allocate_bits();
  insert_stored(runtime, store, filter);
}

std::optional<std::string> BitLayout::shape_difference(const Group& one, const Group& other) const {
  if (one.shape.bits != other.shape.bits)
    return text("size (m = {} and {} bits)", one.shape.bits, other.shape.bits);
  if (one.shape.num_hashes != other.shape.num_hashes)
    return text("the number of hashes (k = {} and {})", one.shape.num_hashes, other.shape.num_hashes);
  return std::nullopt;
}

void BitLayout::combine(Runtime& runtime, FilterBits& filter, std::span<const Group* const> partners,
                        Combination how) const {
  constexpr std::size_t kStripeWords = 128 * kKiB;
  std::vector<std::pair<std::size_t, std::size_t>> stripes;
  for (std::size_t group = 0; group < partners.size(); ++group) {
    if (partners[group] == nullptr && how == Combination::unite) continue;
    assert(partners[group] == nullptr || partners[group]->shape == filter.groups[group].shape);
    for (std::size_t at = 0; at < filter.groups[group].words().size(); at += kStripeWords)
      stripes.emplace_back(group, at);
  }
  runtime.pool.for_each(stripes.size(), [&](std::size_t stripe, unsigned /*worker*/) {
    const auto [group, start] = stripes[stripe];
    std::span<std::uint64_t> own = filter.groups[group].words().subspan(start);
    own = own.first(std::min(own.size(), kStripeWords));
    if (partners[group] == nullptr) return std::fill(own.begin(), own.end(), 0);
    const std::uint64_t* theirs = partners[group]->words().data() + start;
    how == Combination::intersect
        ? std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_and())
        : std::transform(own.begin(), own.end(), theirs, own.begin(), std::bit_or());
  });
}

void BitLayout::list_probed_bytes(const FilterBits& filter, std::size_t group, const std::uint64_t* digest,
                                  ByteRanges& ranges) const {
  ranges.emplace_back(region(filter.groups[group], *digest, *digest));
}

std::optional<std::string> BitLayout::build_part(const FilterBits& filter, const Part& part,
                                                 const Records& records) const {
  const Group& group = filter.groups.at(part.group);
  const Stretch stretch = stretch_of(*this, group, part);
  if (stretch.size > kMaxBytesADigestByte * 8 * records.words.size()) return std::nullopt;
  const Pages pages = Pages::dense(stretch.size);
  FilterBits window;
  window.hash = filter.hash;
  window.groups = {placed_at(group, std::bit_cast<std::uintptr_t>(pages.data()) - stretch.start)};
  insert(window, 0, records.digests());
  return std::string(pages.chars(), stretch.size);
}

std::unique_ptr<Assembly> BitLayout::assemble(Runtime& runtime, FilterBits& filter) const {
  return std::make_unique<BitAssembly>(runtime, *this, filter);
}

}  // namespace bloomtool
