#include "format/sections.h"

#include <algorithm>
#include <array>

#include "base/utf8.h"
#include "format/fields.h"

namespace bloomtool {
namespace {

constexpr std::size_t kNameBytes = 4;

// What a reader that does not know a section must do. If passing over it could lose a key, that is `refuse`.
enum class IfUnknown : std::uint8_t { skip, refuse };

struct Section {
  // `walk` is a generic lambda, and gives both directions. Without `is_used`, version 1 holds the same
  // fields.
  template <typename Walk>
  constexpr Section(std::string_view own_name, IfUnknown rule, Walk walk,
                    bool (*has_content)(const FilterSet&) = nullptr)
      : name(own_name), if_unknown(rule), write(walk), read(walk), is_used(has_content) {}

  std::string_view name;
  IfUnknown if_unknown;
  void (*write)(FieldWriter& io, const FilterSet& set);
  void (*read)(FieldReader& io, FilterSet& set);
  // A section that has this is written only when it says so, and then makes the file version 2.
  bool (*is_used)(const FilterSet& set);
};

constexpr std::array kSections{
    Section("BITS", IfUnknown::refuse,
            [](auto& io, auto& set) {
              walk_hashing(io, set.bits);
              walk_new_group(io, set.bits);
              walk_groups(io, set.bits);
            }),
    Section(
        "LAYO", IfUnknown::refuse, [](auto& io, auto& set) { io.field(set.bits.layout_metadata); },
        [](const FilterSet& set) { return !set.bits.layout_metadata.empty(); }),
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
            return input.options.has_later_options();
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

}  // namespace

bool needs_sections(const FilterSet& set) {
  return std::any_of(kSections.begin(), kSections.end(), [&](const Section& section) {
    return section.is_used != nullptr && section.is_used(set);
  });
}

void write_sections(const FilterSet& set, const ByteSink& sink) {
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
    // The defaults for one that is missing would give wrong answers.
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

}  // namespace bloomtool
