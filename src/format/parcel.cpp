#include "format/open_filter.h"

#include <algorithm>

#include "format/fields.h"
#include "format/foreign.h"
#include "hash/functions.h"

namespace bloomtool {
namespace {

constexpr std::string_view kParcelMagic =
    "\x89"
    "PARCEL\n";

// What our own file has no place for.
struct ParcelLabel {
  std::string format;
  FinalSigma final_sigma = FinalSigma::never;
  std::vector<std::int32_t> probe_seeds;
  std::vector<std::uint32_t> hash_counts;  // of each group
};

void walk_label(auto& io, auto& label) {
  io.field(label.format);
  io.choice(label.final_sigma, FinalSigma::java);
  io.list(label.probe_seeds, [&](auto& seed) { io.field(seed); });
  io.list(label.hash_counts, [&](auto& count) { io.field(count); });
}

// Whether the format's hash can place the group's probes within its bits.
bool suits_format(const Group& group, const ForeignFormat& format, std::size_t seeds) {
  const std::size_t probes = group.shape.num_hashes;
  const bool needs_seeds = format.seeding == Seeding::seed_a_probe || format.seeding == Seeding::chain;
  const bool has_seeds = group.parameters.empty() ? probes <= seeds
                                                  : group.parameters.size() == probes &&
                                                        *std::max_element(group.parameters.begin(),
                                                                          group.parameters.end()) < seeds;
  const std::vector<std::uint32_t> counts = format.layout().hash_counts(kMaxHashes);
  const bool is_possible =
      std::find(counts.begin(), counts.end(), std::min<std::size_t>(probes, kMaxHashes)) != counts.end();
  return (!needs_seeds || has_seeds) && is_possible && probes <= kMaxForeignHashes &&
         group.shape.bits <= format.most_bits && group.shape.bits % format.layout().unit_bits(probes) == 0;
}

}  // namespace

bool is_parcel(std::string_view bytes) { return bytes.starts_with(kParcelMagic); }

void write_parcel(const FilterSet& set, const ByteSink& sink) {
  // The rest travels as a file of ours, whose layout, hash and number of probes are only stand-ins.
  FilterSet carrier = set;
  carrier.bits.layout = &default_layout();
  carrier.bits.hash_spec.name = HashSpec().name;
  ParcelLabel facts{set.provenance.format, set.key_rules.final_sigma, set.bits.hash_spec.probe_seeds, {}};
  for (Group& group : carrier.bits.groups)
    facts.hash_counts.push_back(std::exchange(group.shape.num_hashes, 1));
  FieldWriter label;
  walk_label(label, facts);
  ByteWriter head;
  head.put_text(label.out.bytes());
  head.put(xxh3_64(label.out.bytes()));
  sink(kParcelMagic);
  sink(head.bytes());
  write_native(carrier, sink);
}

OpenedFilter read_parcel(const std::string& name, std::string_view bytes) {
  ParcelLabel label;
  ByteReader in(bytes.substr(kParcelMagic.size()));
  try {
    const std::string fields = in.get_text();
    if (in.get<std::uint64_t>() != xxh3_64(fields)) fail(Fault::bad_filter, "its label is damaged");
    std::span<std::uint8_t> no_data;
    FieldReader reader(fields, no_data);
    walk_label(reader, label);
    reader.require_end();
  } catch (const Error& cause) {
    throw cause.within({"cannot use {} as a filter", name});
  }
  const ForeignFormat* const format = foreign_format(label.format);
  if (format == nullptr)
    fail(Fault::unsupported, {"{} is in a format that this bloomtool does not know", name});

  const auto file = std::make_shared<FileCopy>(name, in.rest());
  if (!is_native(*file)) fail(Fault::bad_filter, {"{} is damaged or cut short after its label", name});
  OpenedFilter filter = read_native(file);
  FilterBits& bits = filter.set.bits;
  if (label.hash_counts.size() != bits.groups.size()) fail_invalid();
  for (std::size_t i = 0; i < bits.groups.size(); ++i) bits.groups[i].shape.num_hashes = label.hash_counts[i];
  const auto is_usable = [&](const Group& group) {
    return suits_format(group, *format, label.probe_seeds.size());
  };
  if (bits.layout != &default_layout() || bits.groups.empty() ||
      !std::all_of(bits.groups.begin(), bits.groups.end(), is_usable))
    fail_invalid();
  filter.set.provenance.format = label.format;
  filter.set.key_rules.final_sigma = label.final_sigma;
  bits.layout = &format->layout();
  bits.use_hash({std::string(format->hash), bits.hash_spec.seed, false, label.probe_seeds},
                filter.set.key_rules.key_type);
  return filter;
}

}  // namespace bloomtool
