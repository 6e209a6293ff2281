#pragma once

// The runs of fields that our metadata is made of (docs/file-format.md). Each run is listed
// once, and walked by a FieldWriter or a FieldReader. Files depend on them: a new field needs a new section.

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "format/bytes.h"
#include "layout/layouts.h"

namespace bloomtool {

[[noreturn]] inline void fail_invalid() {
  fail(Fault::bad_filter, "its description of the filters is not valid");
}

// A list of groups may be most of a file, and is passed on, or let go of, in parts of about this size.
inline constexpr std::size_t kListPartBytes = kMiB;

class FieldWriter {
 public:
  // With a sink, `out` has only what flush() has not yet given to that.
  explicit FieldWriter(ByteSink sink = nullptr) : sink_(std::move(sink)) {}

  template <typename Number>
  void field(const Number& value) {
    out.put(value);
  }
  void field(const std::string& value) { out.put_text(value); }
  template <typename Number>
  void field(const std::optional<Number>& value) {
    out.put(value.has_value());
    out.put(value.value_or(0));
  }
  void field(const std::optional<std::string>& value) { out.put_text(value.value_or("")); }
  template <typename Enum>
  void choice(const Enum& value, Enum /*last*/) {
    out.put(value);
  }
  template <typename Item, typename Each>
  void list(const std::vector<Item>& items, Each each) {
    out.put(static_cast<std::uint32_t>(items.size()));
    for (const Item& item : items) {
      each(item);
      if (sink_ && out.bytes().size() > kListPartBytes) flush();
    }
  }
  void data(const std::span<std::uint8_t>& bytes) { out.put<std::uint64_t>(bytes.size()); }

  void layout(const Layout* layout) { out.put_text(layout->name()); }

  void flush() {
    sink_(out.bytes());
    out.clear();
  }

  ByteWriter out;

 private:
  ByteSink sink_;
};

class FieldReader {
 public:
  // Groups take their bytes off the front of `data`. Now and then `let_go` gets all the fields read so far.
  FieldReader(std::string_view fields, std::span<std::uint8_t>& data, ByteSink let_go = nullptr)
      : fields_(fields), in_(fields), data_(data), let_go_(std::move(let_go)) {}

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

  void require_end() const {
    if (!in_.rest().empty()) fail_invalid();
  }

 private:
  std::string_view fields_;
  ByteReader in_;
  std::span<std::uint8_t>& data_;
  ByteSink let_go_;
  std::size_t let_go_of_ = 0;
};

void walk_input(auto& io, auto& input) {
  io.field(input.path);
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
}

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
}

void walk_key_rules(auto& io, auto& rules) {
  io.choice(rules.key_type, KeyType::int64);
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
  io.list(provenance.inputs, [&](auto& input) { walk_input(io, input); });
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

}  // namespace bloomtool
