#include <cmath>
#include <numbers>
#include <numeric>

#include "engine/builder/build.h"
#include "format/foreign.h"
#include "keys/case_folding.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

void check_sizing(const SizingRequest& sizing) {
  const int ways =
      static_cast<int>(sizing.p.has_value()) + static_cast<int>(sizing.bits_per_key.has_value()) +
      static_cast<int>(sizing.total_bytes.has_value()) + static_cast<int>(sizing.bits.has_value());
  if (ways > 1)
    fail(Fault::request, {"give only one of {}, {}, {} and {}", setting::kP, setting::kBitsPerKey,
                          setting::kFilterSize, setting::kBits});
  if (sizing.p) check_rate(*sizing.p, 1);
  refuse_together_if(!sizing.by_rate() && sizing.textbook, setting::kSizing("textbook"), "a given size",
                     {"it sizes from {}", setting::kP});
  refuse_together_if(!sizing.by_rate() && sizing.p_is_overall, setting::kPOverall, "a given size",
                     {"it sizes from {}", setting::kP});
}

const Layout& layout_of(const BuildRequest& request) {
  return request.layout.empty() ? default_layout() : layout_named(request.layout);
}

void check_layout(const BuildRequest& request) {
  const Layout& layout = layout_of(request);
  if (!layout.traits().is_textbook) {
    const Message subject = setting::kLayout(layout.name());
    const std::string_view textbook = textbook_layout().name();
    refuse_together_if(!request.hash.empty() && request.hash != HashSpec().name, setting::kHash(request.hash),
                       subject, {"other hashes are for the {} layout", textbook});
    refuse_together_if(request.sizing.textbook, setting::kSizing("textbook"), subject,
                       {"that formula is for the {} layout", textbook});
  }
  layout.check(request.sizing);
}

void check_format(const BuildRequest& request) {
  const ForeignFormat* format = foreign_format(request.format);
  const Message subject = setting::kFormat(request.format);
  refuse_together_if(!request.hash_seeds.empty() && (format == nullptr || !format->is_json),
                     setting::kHashSeeds, subject, "only the two JSON formats have a seed list");
  if (format == nullptr) return;
  refuse_together_if(!request.layout.empty() && request.layout != format->layout().name(),
                     setting::kLayout(request.layout), subject, "the format fixes the layout");
  refuse_together_if(!request.hash.empty(), setting::kHash, subject, "the format fixes the hash");
  refuse_together_if(
      request.seed != 0 && format->seeding != Seeding::one_seed, setting::kSeed, subject,
      format->is_json ? Message("its seeds are set by {}", setting::kHashSeeds) : "it has no seed");
  refuse_together_if(request.seed > UINT32_MAX, {"that {}", setting::kSeed}, subject, "its seed has 32 bits");
  refuse_together_if(request.sizing.textbook && !format->layout().traits().is_textbook,
                     setting::kSizing("textbook"), subject, "it has blocks");
  const std::optional<std::uint32_t> count = request.sizing.num_hashes;
  refuse_together_if(!request.hash_seeds.empty() && count && *count != request.hash_seeds.size(),
                     {"that {}", setting::kNumHashes}, setting::kHashSeeds,
                     "there is one probe for each seed");
  if (request.hash_seeds.size() > kMaxHashes)
    fail(Fault::request, {"{} lists more than {} seeds", setting::kHashSeeds, kMaxHashes});
}

// A scheme that hashes once a probe must know k before the first key.
std::vector<std::int32_t> probe_seeds(const BuildRequest& request) {
  const SizingRequest& sizing = request.sizing;
  if (!request.hash_seeds.empty()) return request.hash_seeds;
  std::uint32_t count = sizing.num_hashes.value_or(0);
  if (count == 0 && sizing.bits_per_key) {
    count = static_cast<std::uint32_t>(
        std::clamp(std::round(*sizing.bits_per_key * std::numbers::ln2), 1.0, 64.0));
  }
  if (count == 0 && sizing.by_rate() && !sizing.p_is_overall)
    count = textbook_shape(1, sizing.p.value_or(kDefaultRate)).num_hashes;
  if (count == 0)
    fail(Fault::request, {"{} hashes once a probe, so with this sizing it needs {}",
                          setting::kFormat(request.format), setting::kNumHashes});
  std::vector<std::int32_t> seeds(count);
  std::iota(seeds.begin(), seeds.end(), 0);
  return seeds;
}

}  // namespace

void check_build_request(const BuildRequest& request) {
  check_sizing(request.sizing);
  check_format(request);
  check_layout(request);
  if (!request.plan) return;
  refuse_together_if(request.distinct, setting::kDistinct, setting::kSizesFrom,
                     "no share can know the distinct keys of the whole");
  refuse_together_if(layout_of(request).as<Mergeable>() == nullptr, setting::kLayout(request.layout),
                     setting::kSizesFrom, {"only {} filters can be merged", mergeable_layouts()});
}

std::uint64_t largest_drawn_seed(const BuildRequest& request) {
  // Other systems keep a seed in a signed 32-bit integer.
  return foreign_format(request.format) != nullptr ? std::uint64_t{INT32_MAX} : UINT64_MAX;
}

void apply_format_rules(std::string_view format, DataRequest& data) {
  const ForeignFormat* foreign = foreign_format(format);
  if (foreign != nullptr && foreign->is_json && data.choices.ignore_case != false)
    use_unicode_lower_case(data.rules, foreign->final_sigma);
}

void apply_stored_rules(const FilterSet& set, DataRequest& data) {
  data.rules = set.row_rules();
  data.records.insert(data.records.begin(), set.provenance.inputs.begin(), set.provenance.inputs.end());
}

FilterSet start_filter(const BuildRequest& request, const RowRules& rules) {
  FilterSet set;
  set.provenance.format = request.format;
  set.use_row_rules(rules);
  HashSpec spec;
  spec.seed = request.seed;
  if (const ForeignFormat* format = foreign_format(request.format)) {
    spec.name = format->hash;
    if (format->seeding == Seeding::seed_a_probe || format->seeding == Seeding::chain)
      spec.probe_seeds = probe_seeds(request);
    set.bits.use_hash(spec, set.key_rules.key_type);
    set.bits.layout = &format->layout();
    return set;
  }
  const Layout& layout = layout_of(request);
  if (!request.hash.empty()) spec.name = request.hash;
  if (!layout.traits().own_hash.empty()) spec.name = layout.traits().own_hash;
  set.bits.use_hash(spec, set.key_rules.key_type);
  set.bits.layout = &layout_for_hash(layout, *set.bits.hash);
  return set;
}

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys) {
  SizeEstimate result{layout, {}, 0, {}};
  BuildRequest request;
  request.sizing = sizing;
  request.layout = layout;
  try {
    check_build_request(request);
    const GroupEstimate estimate = layout_named(layout).estimate(sizing, keys);
    result.shape = estimate.shape;
    result.expected_fpr = estimate.expected_fpr;
  } catch (const Error& obstacle) {
    result.obstacle = obstacle;
  }
  return result;
}

}  // namespace bloomtool
