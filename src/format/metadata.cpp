// The part of our file that describes the filters (docs/file-format.md). It is written as named sections,
// each of which says whether a reader that does not know it may skip it.

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.h"
#include "format/native.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

// A list of groups may be most of a file, and is passed on, or let go of, in parts of about this size.
constexpr std::size_t kListPartBytes = kMiB;

class FieldWriter {
 public:
  explicit FieldWriter(const ByteSink& sink) : sink_(sink) {}

  template <typename Number>
  void field(const Number& value) {
    out_.put(value);
  }
  void field(const std::string& value) { out_.put_text(value); }
  template <typename Number>
  void field(const std::optional<Number>& value) {
    out_.put(value.has_value());
    out_.put(value.value_or(0));
  }
  void field(const std::optional<std::string>& value) { out_.put_text(value.value_or("")); }
  template <typename Enum>
  void choice(const Enum& value, Enum /*last*/) {
    out_.put(value);
  }
  template <typename Item, typename Each>
  void list(const std::vector<Item>& items, Each each) {
    out_.put(static_cast<std::uint32_t>(items.size()));
    for (const Item& item : items) {
      each(item);
      if (out_.bytes().size() > kListPartBytes) flush();
    }
  }
  void data(const std::span<std::uint8_t>& bytes) { out_.put<std::uint64_t>(bytes.size()); }

  void layout(const Layout* layout) { out_.put_text(layout->name()); }
  // A record that comes from an older file may have a whole path.
  void input_name(const InputSpec& input, const Provenance& all) { field(all.as_stored(input).path); }

  void flush() { sink_(std::exchange(out_, {}).bytes()); }

 private:
  const ByteSink& sink_;
  ByteWriter out_;
};

class FieldReader {
 public:
  // Groups take their bytes off the front of `data`. Now and then `let_go` gets all the fields read so far.
  FieldReader(std::string_view fields, std::span<std::uint8_t>& data, const ByteSink& let_go)
      : fields_(fields), in_(fields), data_(data), let_go_(let_go) {}

  template <typename Number>
  void field(Number& value) {
    value = in_.get<Number>();
  }
  void field(bool& value) { choice(value, true); }
  void field(std::string& value) { value = in_.get_text(); }
  template <typename Number>
  void field(std::optional<Number>& value) {
    bool present = false;
    field(present);
    const auto number = in_.get<Number>();
    value = present ? std::optional(number) : std::nullopt;
  }
  void field(std::optional<std::string>& value) {
    if (std::string given(in_.get_text()); !given.empty()) value = std::move(given);
  }
  template <typename Enum>
  void choice(Enum& value, Enum last) {
    const auto number = in_.get<std::uint8_t>();
    if (number > static_cast<std::uint8_t>(last)) fail_invalid();
    value = static_cast<Enum>(number);
  }
  // Items are added as they are read, so an absurd count allocates nothing.
  template <typename Item, typename Each>
  void list(std::vector<Item>& items, Each each) {
    for (auto count = in_.get<std::uint32_t>(); count > 0; --count) {
      each(items.emplace_back());
      const std::size_t read = fields_.size() - in_.rest().size();
      if (!let_go_ || read - let_go_of_ < kListPartBytes) continue;
      let_go_(fields_.substr(0, read));
      let_go_of_ = read;
    }
  }
  void data(std::span<std::uint8_t>& bytes) {
    const auto size = in_.get<std::uint64_t>();
    if (size > data_.size() || size % 8 != 0) fail_invalid();
    bytes = data_.first(size);
    data_ = data_.subspan(round_up(size, kCacheLine));
  }
  void layout(const Layout*& layout) { layout = &layout_named(in_.get_text()); }
  void input_name(InputSpec& input, const Provenance& /*all*/) { field(input.path); }

  void require_end() const {
    if (!in_.rest().empty()) fail_invalid();
  }

 private:
  std::string_view fields_;
  ByteReader in_;
  std::span<std::uint8_t>& data_;
  const ByteSink& let_go_;
  std::size_t let_go_of_ = 0;
};

// What a file without the section RATE is taken to mean.
bool seems_default_rate(const FilterBits& bits) { return bits.p == kDefaultRate; }

// Each run of fields is listed once, and walked by a FieldWriter or a FieldReader. Files depend on the runs:
// a new field needs a new section.

void walk_group(auto& io, auto& group) {
  io.field(group.name);
  io.field(group.keys);
  io.field(group.capacity);
  io.field(group.content.rows);
  io.field(group.content.digest_sum);
  io.field(group.shape.bits);
  io.field(group.shape.num_hashes);
  io.list(group.parameters, [&](auto& word) { io.field(word); });
  io.data(group.data);
}

void walk_hashing(auto& io, auto& bits) {
  io.layout(bits.layout);
  io.field(bits.hash_spec.name);
  io.field(bits.hash_spec.seed);
  io.field(bits.p);
  if constexpr (requires { bits.has_default_rate = true; }) bits.has_default_rate = seems_default_rate(bits);
}

void walk_key_rules(auto& io, auto& rules) {
  io.choice(rules.key_type, KeyType::host);
  io.field(rules.trim);
  io.choice(rules.folding, CaseFolding::unicode);
  io.field(rules.unicode_version);
  io.field(rules.fold_table);
}

void walk_key_column(auto& io, auto& columns) {
  io.choice(columns.origin, KeyOrigin::list);
  io.field(columns.key.name);
  io.field(columns.key.number);
}

void walk_grouping(auto& io, auto& columns) {
  io.field(columns.delimiter);
  io.field(columns.grouped);
  io.field(columns.group.name);
  io.field(columns.group.number);
  io.choice(columns.rounding, Rounding::ceil);
  io.field(columns.ratings);
}

void walk_inputs(auto& io, auto& provenance) {
  io.list(provenance.inputs, [&](auto& input) {
    io.input_name(input, provenance);
    io.field(input.is_stream);
    io.field(input.options.delimiter);
    io.choice(input.options.header, HeaderRow::absent);
    io.choice(input.options.quotes, Quotes::backslash);
    io.choice(input.options.encoding, Encoding::latin1);
    io.field(input.options.skip_rows);
    io.field(input.options.skip_bad_rows);
    io.field(input.options.decimal_comma);
    io.field(input.options.key_column);
    io.field(input.options.group_column);
  });
}

void walk_plan(auto& io, auto& provenance) {
  io.field(provenance.plan);
  io.field(provenance.planned_rows);
}

void walk_new_group(auto& io, auto& bits) {
  io.field(bits.new_group_capacity);
  io.field(bits.new_group_shape.bits);
  io.field(bits.new_group_shape.num_hashes);
}

void walk_groups(auto& io, auto& bits) {
  walk_group(io, bits.table);
  io.list(bits.groups, [&](auto& group) { walk_group(io, group); });
}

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
        [](const FilterSet& set) { return lists_characters(set.key_rules.normal_form); }),
    // Also for `bytes`, so that a reader that lacks that type says why it refuses.
    Section(
        "TEXT", IfUnknown::refuse,
        [](auto& io, auto& set) { io.choice(set.key_rules.normal_form, NormalForm::standard); },
        [](const FilterSet& set) {
          return set.key_rules.normal_form == NormalForm::standard ||
                 set.key_rules.key_type == KeyType::bytes;
        }),
    Section(
        "HOST", IfUnknown::refuse,
        [](auto& io, auto& set) {
          static_assert(sizeof(HostKinds) == 24);
          io.field(set.key_rules.subdomains);
          io.field(set.key_rules.host_kinds);
        },
        [](const FilterSet& set) { return set.key_rules.key_type == KeyType::host; }),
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
    Section(
        "RATE", IfUnknown::skip,
        [](auto& io, auto& set) {
          io.field(set.bits.has_default_rate);
          io.field(set.bits.overall_p);
        },
        [](const FilterSet& set) {
          return set.bits.overall_p || set.bits.has_default_rate != seems_default_rate(set.bits);
        }),
    Section("PLAN", IfUnknown::skip, [](auto& io, auto& set) { walk_plan(io, set.provenance); }),
    Section(
        "GROW", IfUnknown::skip, [](auto& io, auto& set) { io.field(set.provenance.expansion); },
        [](const FilterSet& set) { return set.provenance.expansion.has_value(); }),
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
    const auto* known = std::ranges::find(kSections, name, &Section::name);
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

bool is_consistent(const FilterBits& bits) {
  const std::string_view own_hash = bits.layout->traits().own_hash;
  const bool knows_hash = own_hash.empty() ? std::ranges::count(hash_family_names(), bits.hash_spec.name) > 0
                                           : bits.hash_spec.name == own_hash;
  const auto is_rate = [](std::optional<double> p) { return !p || (*p > 0 && *p < 1); };
  return knows_hash && bits.groups.size() <= kMaxGroups && is_rate(bits.p) && is_rate(bits.overall_p) &&
         bits.layout->is_valid(bits);
}

bool has_sound_rules(const FilterSet& set) {
  const KeyRules& keys = set.key_rules;
  const std::size_t later_keys = set.provenance.columns.later_keys.size();
  const auto has_sound_comment = [](const InputSpec& input) {
    return input.options.comment.value_or("").size() <= kMaxCommentMarkBytes;
  };
  return keys.parts >= 1 && keys.parts <= kMaxKeyParts &&
         (keys.parts == 1 || keys.key_type == KeyType::text || keys.key_type == KeyType::bytes) &&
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
  set.key_rules.normal_form = NormalForm::none;  // unless a section names one
  if (version > 1) {
    read_sections(metadata, data, set, let_go);
  } else {
    // Version 1 has the same fields without sections, in this order.
    FieldReader io(metadata, data, let_go);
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
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  set.bits.layout = &layout_for_hash(*set.bits.layout, *set.bits.hash);
  if (!data.empty() || !is_consistent(set.bits) || !has_sound_rules(set)) fail_invalid();
  return set;
}

}  // namespace bloomtool
