// A part is the region of its digests. Neighbours share the shard or block on their edge, and are ORed.

#include <algorithm>
#include <bit>

#include "layout/bit/bit_layout.h"
#include "layout/parts.h"
#include "os/pages.h"

namespace bloomtool {
namespace {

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
      give_paged_bits(runtime, File::scratch(runtime.temp_dir), filter.groups, filter);
    }
  }

  void add_built(const Part& part, std::string_view built) override {
    const Group& group = filter_.groups.at(part.group);
    const Stretch stretch = stretch_of(layout_, group, part);
    if (built.size() != stretch.size)
      fail(Fault::system, "a part of the filter has come with the wrong size");
    std::uint8_t* const own = group.data.data() + stretch.start;
    for (std::size_t at = 0; at < built.size(); at += 8)
      store(own + at, load<std::uint64_t>(own + at) | load<std::uint64_t>(built.data() + at));
  }

  void add_keys(const Part& part, const Records& records) override {
    constexpr std::size_t kBatch = 16 * kKiB;
    for (std::size_t at = 0; at < records.size(); at += kBatch)
      layout_.insert(filter_, part.group, records.digests().slice(at, std::min(kBatch, records.size() - at)));
  }

  void finish() override {}

 private:
  const BitLayout& layout_;
  FilterBits& filter_;
};

class BitPartBuilder : public PartBuilder {
 public:
  explicit BitPartBuilder(const BitLayout& layout) : layout_(layout) {}

  void size(Runtime& runtime, const BuildTerms& terms, const CountKeys& count_keys,
            FilterBits& filter) const override {
    layout_.size_filter(sizing_counts(runtime, terms, count_keys, filter), terms, filter);
    terms.on_sized();
  }

  std::optional<std::string> build(const FilterBits& filter, const Part& part,
                                   const Records& records) const override {
    const Group& group = filter.groups.at(part.group);
    const Stretch stretch = stretch_of(layout_, group, part);
    if (stretch.size > kMaxBytesADigestByte * 8 * records.words.size()) return std::nullopt;
    const Pages pages = Pages::dense(stretch.size);
    FilterBits window;
    window.hash = filter.hash;
    window.groups = {placed_at(group, std::bit_cast<std::uintptr_t>(pages.data()) - stretch.start)};
    layout_.insert(window, 0, records.digests());
    return std::string(pages.chars(), stretch.size);
  }

  std::unique_ptr<Assembly> assemble(Runtime& runtime, FilterBits& filter) const override {
    return std::make_unique<BitAssembly>(runtime, layout_, filter);
  }

 private:
  const BitLayout& layout_;
};

}  // namespace

std::unique_ptr<PartBuilder> BitLayout::part_builder() const {
  return std::make_unique<BitPartBuilder>(*this);
}

}  // namespace bloomtool
