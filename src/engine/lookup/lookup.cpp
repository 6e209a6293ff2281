#include "engine/lookup/lookup.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "base/text.h"
#include "rules/decimal.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxHits = 128 * kKiB;

}  // namespace

// The places of the digests that the group may hold.
std::span<const std::uint32_t> GroupSweep::ask(const FilterBits& filter, std::uint32_t group,
                                               Digests digests) {
  found_.resize(digests.count + kHitPadding);
  return {found_.data(), filter.layout->find(filter, group, digests, found_.data())};
}

void GroupSweep::append_hits(const FilterBits& filter, std::uint32_t group, Digests digests,
                             std::vector<Hit>& hits) {
  const std::span<const std::uint32_t> places = ask(filter, group, digests);
  hits.resize(hits.size() + places.size());
  std::ranges::transform(places, hits.end() - std::ssize(places), [group](std::uint32_t place) {
    return Hit{place, group};
  });
}

std::size_t GroupSweep::find_all(const FilterBits& filter, std::span<const std::uint32_t> groups,
                                 Digests digests, std::vector<Hit>& hits) {
  hits.clear();
  if (filter.groups_share_data()) {
    filter.layout->find_in(filter, groups, digests, hits);
    return digests.count;
  }
  for (;; hits.clear()) {
    const std::size_t count = std::min(step_, digests.count);
    std::size_t done = 0;
    for (; done < groups.size() && (hits.size() <= kMaxHits || count == 1); ++done)
      append_hits(filter, groups[done], digests.slice(0, count), hits);
    const std::size_t all_hits = hits.size() * groups.size() / std::max<std::size_t>(done, 1);
    step_ = std::max<std::size_t>(1, count * (kMaxHits * 3 / 4) / (all_hits + 1));
    if (done == groups.size()) return count;
  }
}

void GroupSweep::find_first(const FilterBits& filter, std::span<const std::uint32_t> groups, Digests digests,
                            std::vector<Hit>& hits) {
  hits.clear();
  if (filter.groups_share_data()) return filter.layout->find_in(filter, groups, digests, hits);
  if (groups.size() == 1) return append_hits(filter, groups[0], digests, hits);
  asked_ = digests;
  origins_.resize(digests.count);
  std::iota(origins_.begin(), origins_.end(), 0);
  is_settled_.assign(digests.count, 0);
  for (std::size_t done = 0; done < groups.size() && hits.size() < digests.count; ++done) {
    // Thinning costs about as much as asking, so it waits until enough would go.
    if (8 * (digests.count - hits.size()) <= 7 * asked_.count) drop_settled();
    for (const std::uint32_t place : ask(filter, groups[done], asked_)) {
      if (std::exchange(is_settled_[place], 1) == 0) hits.push_back({origins_[place], groups[done]});
    }
  }
}

void GroupSweep::drop_settled() {
  const std::size_t width = asked_.width;
  if (asked_.words != words_.data()) words_.assign(asked_.words, asked_.words + asked_.count * width);
  std::size_t kept = 0;
  for (std::size_t place = 0; place < asked_.count; ++place) {
    for (std::size_t word = 0; word < width; ++word)
      words_[kept * width + word] = words_[place * width + word];
    origins_[kept] = origins_[place];
    kept += static_cast<std::size_t>(is_settled_[place] == 0);
  }
  asked_ = {words_.data(), kept, width};
  is_settled_.assign(kept, 0);
}

void verify_all(Runtime& runtime, const OpenedFilter& filter) {
  constexpr std::size_t kPiecesATask = 32;
  if (!filter.pieces) return;
  filter.pieces->file().expect_to_fill();
  const std::size_t pieces = filter.pieces->count();
  runtime.run_stage("verifying", divide_up(pieces, kPiecesATask), [&](std::size_t task, unsigned /*worker*/) {
    const std::size_t end = std::min(pieces, (task + 1) * kPiecesATask);
    for (std::size_t piece = task * kPiecesATask; piece < end; ++piece) filter.pieces->load(piece);
  });
}

void load_for_change(Runtime& runtime, OpenedFilter& filter) {
  verify_all(runtime, filter);
  load_for_change(filter);
}

void Verifier::verify_for(const FilterBits& bits, std::span<const std::uint32_t> groups, Digests digests) {
  constexpr std::uint64_t kFewLookups = 100;
  CheckedPieces& pieces = *pieces_;
  // By then the lookups have loaded so much that the rest costs little more.
  if ((lookups_ += digests.count) > std::max<std::uint64_t>(kFewLookups, pieces.count() / 4)) {
    pieces.file().expect_to_fill();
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
  const auto& groups = set.bits.groups;
  std::vector<std::uint32_t> chosen(names.empty() ? groups.size() : 0);
  std::iota(chosen.begin(), chosen.end(), 0);
  const auto choose = [&](std::string name) {
    // 7.0 names the group 7, but 7.4 names none.
    const std::optional<Decimal> number =
        set.provenance.columns.rounding != Rounding::none ? Decimal::parse(name) : std::nullopt;
    if (number && name.find(',') == std::string::npos &&
        number->rounded(Rounding::floor) == number->rounded(Rounding::ceil)) {
      name = number->rounded(Rounding::floor);
    }
    const auto found = std::ranges::find(groups, name, &Group::name);
    if (found != groups.end()) chosen.push_back(static_cast<std::uint32_t>(found - groups.begin()));
    return found != groups.end();
  };
  for (const std::string& name : names) {
    const std::vector<std::string> parts = split(name, ',');
    if (choose(name)) continue;
    const auto unknown = std::find_if_not(parts.begin(), parts.end(), choose);
    if (unknown == parts.end()) continue;
    // With no part known, the commas may well belong to one name.
    const bool is_list = unknown != parts.begin() || std::any_of(unknown, parts.end(), choose);
    std::vector<std::string> known;
    for (std::size_t i = 0; i < std::min<std::size_t>(groups.size(), 20); ++i)
      known.push_back(printable(groups[i].name));
    fail(Fault::request, {"the filter has no group {}", excerpt(is_list ? *unknown : name)},
         {"its groups are {}{}", joined(known, ", "), known.size() < groups.size() ? ", ..." : ""});
  }
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

Lookup::Lookup(OpenedFilter filter, const std::vector<std::string>& group_names)
    : filter_(std::move(filter)),
      groups_(select_groups(filter_.set, group_names)),
      by_size_(groups_),
      verifier_(filter_.pieces.get()) {
  if (!bits().groups_share_data())
    std::ranges::stable_sort(by_size_, std::greater(),
                             [&](std::uint32_t group) { return bits().groups[group].content.rows; });
}

std::vector<Hit> Lookup::find(std::string_view key) {
  std::array<std::uint64_t, kWidestDigest> words;
  bits().hash->digest({&key, 1}, words.data());
  const Digests one{words.data(), 1, bits().hash->width()};
  prepare(one);
  std::vector<Hit> hits;
  bits().layout->find_in(bits(), groups_, one, hits);
  return hits;
}

}  // namespace bloomtool
