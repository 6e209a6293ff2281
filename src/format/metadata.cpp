#include "format/metadata.h"

#include <algorithm>
#include <cassert>

#include "format/fields.h"
#include "format/sections.h"

namespace bloomtool {
namespace {

// Version 1 has no names or sizes, only this order.
void walk_version_1(auto& io, auto& set) {
  walk_hashing(io, set.bits);
  walk_key_column(io, set.provenance.columns);
  walk_key_rules(io, set.key_rules);
  walk_grouping(io, set.provenance.columns);
  walk_inputs(io, set.provenance);
  walk_new_group(io, set.bits);
  walk_plan(io, set.provenance);
  walk_groups(io, set.bits);
}

bool is_consistent(const FilterBits& bits) {
  const std::vector<std::string> families = hash_family_names();
  const std::string_view own_hash = bits.layout->traits().own_hash;
  const bool knows_hash =
      own_hash.empty() ? std::find(families.begin(), families.end(), bits.hash_spec.name) != families.end()
                       : bits.hash_spec.name == own_hash;
  return knows_hash && bits.groups.size() <= kMaxGroups && (!bits.p || (*bits.p > 0 && *bits.p < 1)) &&
         bits.layout->is_valid(bits);
}

bool has_sound_rules(const FilterSet& set) {
  const KeyRules& keys = set.key_rules;
  const std::size_t later_keys = set.provenance.columns.later_keys.size();
  const auto has_sound_comment = [](const InputSpec& input) {
    return input.options.comment.value_or("").size() <= kMaxCommentMarkBytes;
  };
  return keys.parts >= 1 && keys.parts <= kMaxKeyParts &&
         (keys.parts == 1 || keys.key_type == KeyType::text) &&
         (later_keys == 0 || later_keys + 1 == keys.parts) && std::ranges::is_sorted(keys.assigned_edges) &&
         std::ranges::all_of(set.provenance.inputs, has_sound_comment);
}

}  // namespace

std::uint32_t oldest_version_for(const FilterSet& set) { return needs_sections(set) ? 2 : 1; }

void write_metadata(const FilterSet& set, std::uint32_t version, const ByteSink& sink) {
  assert(version >= oldest_version_for(set) && version <= kLatestVersion);
  if (version > 1) return write_sections(set, sink);
  FieldWriter fields(sink);
  walk_version_1(fields, set);
  fields.flush();
}

FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version,
                          const ByteSink& let_go) {
  FilterSet set;
  if (version > 1) {
    read_sections(metadata, data, set, let_go);
  } else {
    FieldReader fields(metadata, data, let_go);
    walk_version_1(fields, set);
    fields.require_end();
  }
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  set.bits.layout = &set.bits.layout->for_hash(*set.bits.hash);
  const bool has_stray_metadata =
      !set.bits.layout_metadata.empty() && !set.bits.layout->traits().has_metadata;
  if (!data.empty() || has_stray_metadata || !is_consistent(set.bits) || !has_sound_rules(set))
    fail_invalid();
  return set;
}

}  // namespace bloomtool
