// The part of our file that describes the filters (docs/file-format.md). It is written as named sections,
// each of which says whether a reader that does not know it may skip it.

#include <algorithm>
#include <array>

#include "base/text.h"
#include "format/fields.h"
#include "format/native.h"

namespace bloomtool {
namespace {

constexpr std::size_t kNameBytes = 4;

// What a reader that does not know a section must do. If passing over it could lose a key, that is `refuse`.
enum class IfUnknown : std::uint8_t { skip, refuse };

struct Section {
  // `walk` is a generic lambda, which both writes and reads the fields.
  template <typename Walk>
  constexpr Section(std::string_view own_name, IfUnknown rule, Walk walk,
                    bool (*has_content)(const FilterSet&) = nullptr)
      : name(own_name), if_unknown(rule), write(walk), read(walk), is_used(has_content) {}

  std::string_view name;
  IfUnknown if_unknown;
  void (*write)(FieldWriter& io, const FilterSet& set);
  void (*read)(FieldReader& io, FilterSet& set);
  // Set for an optional section, which is written only when this returns true.
  bool (*is_used)(const FilterSet& set);
};

constexpr std::array kSections{
    Section("BITS", IfUnknown::refuse,
            [](auto& io, auto& set) {
              walk_hashing(io, set.bits);
              walk_new_group(io, set.bits);
              walk_groups(io, set.bits);
            }),
    Section("KEYS", IfUnknown::refuse, [](auto& io, auto& set) { walk_key_rules(io, set.key_rules); }),
    Section("COLS", IfUnknown::refuse,
            [](auto& io, auto& set) {
              walk_key_column(io, set.provenance.columns);
              walk_grouping(io, set.provenance.columns);
            }),
    // Later inputs are read with the encoding and quotes of these.
    Section("FROM", IfUnknown::refuse, [](auto& io, auto& set) { walk_inputs(io, set.provenance); }),
    Section(
        "READ", IfUnknown::refuse,
        [](auto& io, auto& set) {
          for (auto& input : set.provenance.inputs) {
            io.field(input.options.format);
            io.field(input.options.comment);
            io.field(input.options.ragged);
          }
        },
        [](const FilterSet& set) {
          return std::ranges::any_of(set.provenance.inputs, [](const InputSpec& input) {
            const TableSpec& spec = input.options;
            return !spec.format.empty() || spec.ragged || !spec.comment.value_or("").empty() ||
                   spec.quotes == Quotes::backslash;
          });
        }),
    Section(
        "NORM", IfUnknown::refuse,
        [](auto& io, auto& set) {
          io.choice(set.key_rules.normal_form, NormalForm::nfkc);
          io.field(set.key_rules.normal_version);
          io.list(set.key_rules.assigned_edges, [&](auto& edge) { io.field(edge); });
        },
        [](const FilterSet& set) { return set.key_rules.normal_form != NormalForm::none; }),
    Section(
        "PART", IfUnknown::refuse,
        [](auto& io, auto& set) {
          io.field(set.key_rules.parts);
          io.list(set.provenance.columns.later_keys, [&](auto& column) {
            io.field(column.name);
            io.field(column.number);
          });
        },
        [](const FilterSet& set) { return set.key_rules.parts > 1; }),
    Section(
        "FILE", IfUnknown::refuse, [](auto& io, auto& set) { io.field(set.provenance.columns.by_file); },
        [](const FilterSet& set) { return set.provenance.columns.by_file; }),
    Section("PLAN", IfUnknown::skip, [](auto& io, auto& set) { walk_plan(io, set.provenance); }),
};

[[noreturn]] void fail_section(std::string_view name, std::string_view what) {
  fail(Fault::bad_filter, {"its section {} {}", excerpt(name), what});
}

// Groups take their bytes off the front of `data`. An unknown section that may be skipped is dropped.
void read_sections(std::string_view metadata, std::span<std::uint8_t>& data, FilterSet& set,
                   const ByteSink& let_go) {
  std::array<std::optional<std::string_view>, kSections.size()> contents;
  for (ByteReader in(metadata); !in.rest().empty();) {
    const std::string_view name = in.take(kNameBytes);
    const auto if_unknown = in.get<IfUnknown>();
    const std::string_view content = in.take(in.get<std::uint64_t>());
    if (if_unknown > IfUnknown::refuse) fail_section(name, "is not valid");
    const auto* known = std::find_if(kSections.begin(), kSections.end(),
                                     [&](const Section& section) { return section.name == name; });
    if (known == kSections.end()) {
      if (if_unknown == IfUnknown::skip) continue;
      fail(Fault::unsupported,
           {"it has a section {}, which this bloomtool does not know and may not skip", excerpt(name)},
           "use a newer bloomtool");
    }
    if (std::exchange(contents[static_cast<std::size_t>(known - kSections.begin())], content))
      fail_section(name, "comes twice");
  }
  // In the table's order, since a section may add to one before it.
  for (std::size_t i = 0; i < kSections.size(); ++i) {
    const Section& section = kSections[i];
    // A required section has no defaults, since they would give wrong answers.
    if (!contents[i] && section.if_unknown == IfUnknown::refuse && section.is_used == nullptr)
      fail_section(section.name, "is missing");
    if (!contents[i]) continue;
    try {
      FieldReader fields(*contents[i], data, let_go);
      section.read(fields, set);
      fields.require_end();
    } catch (const Error& error) {
      throw error.within({"in the section {}", excerpt(section.name)});
    }
  }
}

// Version 1 has the same fields without sections, in this order.
void read_version_1(FieldReader& io, FilterSet& set) {
  walk_hashing(io, set.bits);
  walk_key_column(io, set.provenance.columns);
  walk_key_rules(io, set.key_rules);
  walk_grouping(io, set.provenance.columns);
  walk_inputs(io, set.provenance);
  walk_new_group(io, set.bits);
  walk_plan(io, set.provenance);
  walk_groups(io, set.bits);
  io.require_end();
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

void write_metadata(const FilterSet& set, const ByteSink& sink) {
  for (const Section& section : kSections) {
    if (section.is_used != nullptr && !section.is_used(set)) continue;
    const auto write_content = [&](const ByteSink& to) {
      FieldWriter fields(to);
      section.write(fields, set);
      fields.flush();
    };
    ByteWriter head;
    head.put(section.if_unknown);
    head.put(bytes_written_by(write_content));
    sink(section.name);
    sink(head.bytes());
    write_content(sink);
  }
}

FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version,
                          const ByteSink& let_go) {
  FilterSet set;
  if (version > 1) {
    read_sections(metadata, data, set, let_go);
  } else {
    FieldReader fields(metadata, data, let_go);
    read_version_1(fields, set);
  }
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  set.bits.layout = &layout_for_hash(*set.bits.layout, *set.bits.hash);
  if (!data.empty() || !is_consistent(set.bits) || !has_sound_rules(set)) fail_invalid();
  return set;
}

}  // namespace bloomtool
