#include "format/metadata.h"

#include <algorithm>
#include <optional>
#include <type_traits>

#include "format/bytes.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

[[noreturn]] void fail_invalid() { fail(Fault::bad_filter, "its description of the filters is not valid"); }

// The fields are listed once, below, and these two walk that list in either direction.
class Encoder {
 public:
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
  template <typename Enum>
  void choice(const Enum& value, Enum /*last*/) {
    out.put(value);
  }
  template <typename Item, typename Each>
  void list(const std::vector<Item>& items, Each each) {
    out.put(static_cast<std::uint32_t>(items.size()));
    for (const Item& item : items) each(item);
  }
  void data(const std::span<std::uint8_t>& bytes) { out.put<std::uint64_t>(bytes.size()); }

  ByteWriter out;
};

class Decoder {
 public:
  Decoder(std::string_view metadata, std::span<std::uint8_t> data) : in_(metadata), data_(data) {}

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
  template <typename Enum>
  void choice(Enum& value, Enum last) {
    const auto number = in_.get<std::uint8_t>();
    if (number > static_cast<std::uint8_t>(last)) fail_invalid();
    value = static_cast<Enum>(number);
  }
  // Items are added as they are read, so an absurd count allocates nothing.
  template <typename Item, typename Each>
  void list(std::vector<Item>& items, Each each) {
    for (auto count = in_.get<std::uint32_t>(); count > 0; --count) each(items.emplace_back());
  }
  void data(std::span<std::uint8_t>& bytes) {
    const auto size = in_.get<std::uint64_t>();
    if (size > data_.size() || size % 8 != 0) fail_invalid();
    bytes = data_.first(size);
    data_ = data_.subspan(round_up(size, kCacheLine));
  }
  bool is_finished() const { return in_.rest().empty() && data_.empty(); }

 private:
  ByteReader in_;
  std::span<std::uint8_t> data_;
};

void walk_rules(auto& io, auto& keys, auto& columns) {
  io.choice(columns.origin, KeyOrigin::list);
  io.field(columns.key.name);
  io.field(columns.key.number);
  io.choice(keys.key_type, KeyType::int64);
  io.field(keys.trim);
  io.choice(keys.folding, CaseFolding::unicode);
  io.field(keys.unicode_version);
  io.field(keys.fold_table);
  io.field(columns.delimiter);
  io.field(columns.grouped);
  io.field(columns.group.name);
  io.field(columns.group.number);
  io.choice(columns.rounding, Rounding::ceil);
  io.field(columns.ratings);
}

void walk_input(auto& io, auto& input) {
  io.field(input.path);
  io.field(input.is_stream);
  io.field(input.options.delimiter);
  io.choice(input.options.header, HeaderRow::absent);
  io.choice(input.options.quotes, Quotes::field);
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

void walk_set(auto& io, auto& set) {
  io.field(set.bits.hash_spec.name);
  io.field(set.bits.hash_spec.seed);
  io.field(set.bits.p);
  walk_rules(io, set.key_rules, set.provenance.columns);
  io.list(set.provenance.inputs, [&](auto& input) { walk_input(io, input); });
  io.field(set.bits.new_group_capacity);
  io.field(set.bits.new_group_shape.bits);
  io.field(set.bits.new_group_shape.num_hashes);
  io.field(set.provenance.plan);
  io.field(set.provenance.planned_rows);
  walk_group(io, set.bits.table);
  io.list(set.bits.groups, [&](auto& group) { walk_group(io, group); });
}

bool is_consistent(const FilterSet& set) {
  const std::vector<std::string> families = hash_family_names();
  const std::string_view own_hash = set.bits.layout->traits().own_hash;
  const bool knows_hash = own_hash.empty() ? std::find(families.begin(), families.end(),
                                                       set.bits.hash_spec.name) != families.end()
                                           : set.bits.hash_spec.name == own_hash;
  return knows_hash && set.bits.groups.size() <= kMostGroups &&
         (!set.bits.p || (*set.bits.p > 0 && *set.bits.p < 1)) && set.bits.layout->is_valid(set.bits);
}

}  // namespace

std::string encode_metadata(const FilterSet& set) {
  Encoder encoder;
  encoder.out.put_text(set.bits.layout->name());
  walk_set(encoder, set);
  return encoder.out.bytes();
}

FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data) {
  Decoder decoder(metadata, data);
  std::string layout;
  decoder.field(layout);
  FilterSet set;
  walk_set(decoder, set);
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  set.bits.layout = &layout_named(layout).for_hash(*set.bits.hash);
  if (!decoder.is_finished() || !is_consistent(set)) fail_invalid();
  return set;
}

}  // namespace bloomtool
