#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/bits.h"
#include "hash/scheme.h"
#include "rules/rules.h"

namespace bloomtool {

class GrowingBytes;
class Layout;

inline constexpr double kDefaultRate = 0.01;

struct Shape {
  std::uint64_t bits = 0;
  std::uint32_t num_hashes = 0;

  bool operator==(const Shape&) const = default;
  std::uint64_t bytes() const { return divide_up(bits, 64) * 8; }
};

// What went into a group, whatever the order: it tells whether an input has changed.
struct Content {
  std::uint64_t rows = 0;
  std::uint64_t digest_sum = 0;

  bool operator==(const Content&) const = default;
  Content& operator+=(const Content& more) {
    rows += more.rows;
    digest_sum += more.digest_sum;
    return *this;
  }
};

struct Group {
  std::string name;
  std::optional<std::uint64_t> keys;
  std::optional<std::uint64_t> capacity;
  Content content;
  Shape shape;
  std::vector<std::uint64_t> parameters;   // the layout's own
  std::span<std::uint8_t> data;            // whole 64-bit words, owned by FilterBits::storage
  std::shared_ptr<GrowingBytes> memory{};  // or by this, once they have grown

  // Cuts the data, or adds zeros to it. It may move, though never from under a copy of the group.
  void resize_data(std::uint64_t bytes);
  std::span<std::uint64_t> words() const {
    return {reinterpret_cast<std::uint64_t*>(data.data()), data.size() / 8};
  }
  Probing probing() const { return {shape.bits, shape.num_hashes, parameters}; }
};

// One filter for each group, with all that is needed to turn a normalised key into an answer. Copies share
// the data.
struct FilterBits {
  const Layout* layout = nullptr;
  HashSpec hash_spec;
  SharedScheme hash;
  std::optional<double> p;  // for one lookup in one group; none when a size was given instead
  // The ceiling for passing any group, if p is a share of that.
  std::optional<double> overall_p;
  bool has_default_rate = false;  // its user gave neither a rate nor a size
  // What a group that appears later starts with. Without a capacity none may.
  std::optional<std::uint64_t> new_group_capacity;
  Shape new_group_shape;
  // In the order of order_of_names(), except inside a builder, where a group's index is its id.
  std::vector<Group> groups;
  Group table;  // a structure that all groups share, for layouts that have one
  std::vector<std::shared_ptr<void>> storage;
  // Set if the data is a file that is too large to hold: it lets go of the pages that have been touched.
  std::function<void()> drop_pages;

  // For a layout that has a rate of its own, or none, in the place of the default.
  void use_own_rate(std::optional<double> rate) {
    p = rate;
    overall_p.reset();
    has_default_rate = false;
  }
  void use_hash(HashSpec spec, KeyType key_type);
  // Gives zeroed bits to each group that has none.
  void allocate_bits() { allocate_bits(groups); }
  void allocate_bits(std::span<Group> some);
  // Moves all the bits to memory that no other copy shares.
  void copy_data();
  // Gives each group memory that can grow, without holding two copies meanwhile.
  // REQUIRES: nothing else uses the storage.
  void make_growable();
  // Returns the index that each group had before.
  std::vector<std::uint32_t> sort_groups();
  std::vector<std::string> group_names() const;
  // order_of_names() of those, without copying them.
  std::vector<std::uint32_t> order_of_groups() const;
  bool groups_share_data() const { return !table.parameters.empty(); }
  std::uint64_t data_bytes() const;
};

// Indexes that sort the names: by value when all are numbers, else by their bytes.
// For some of a filter's names, `by_value` says whether all of its names are numbers.
std::vector<std::uint32_t> order_of_names(const std::vector<std::string>& names,
                                          std::optional<bool> by_value = {});

inline constexpr std::string_view kNativeFormat = "bloomtool";

// Where a filter came from: what it takes to read more rows as its own were read, and to write it back.
struct Provenance {
  std::string format{kNativeFormat};
  ColumnRules columns;
  std::vector<InputSpec> inputs;
  // Shares sized from the same counts have the same plan, which is never 0.
  std::uint64_t plan = 0;
  std::uint64_t planned_rows = 0;
  std::optional<std::uint32_t> expansion;  // that a server's client asked for, and may ask to be told
  // The real paths of the filter files that it was opened or merged from, with their stamps then. Not saved.
  std::map<std::string, std::set<std::uint64_t>> read_from;

  bool is_native() const { return format == kNativeFormat; }
  // A record as a file holds it. Where each input is a group, its path is that group's name, and stays whole.
  InputSpec as_stored(const InputSpec& record) const {
    return columns.by_file ? record : with_folder_apart(record);
  }
  // For a filter that is no longer one share of a counted whole.
  void leave_plan() { plan = planned_rows = 0; }
  // For a filter whose keys are no longer just those of its inputs.
  void forget_inputs() {
    inputs = dialects_of(inputs);
    leave_plan();
  }
  // A list that is partial, since the filter holds other rows too, keeps only the dialects.
  void append_inputs(const std::vector<InputSpec>& records, bool is_partial);
};

// A whole filter, as a file holds it. Looking a key up needs only the first two parts.
struct FilterSet {
  FilterBits bits;
  KeyRules key_rules;
  Provenance provenance;

  RowRules row_rules() const { return {key_rules, provenance.columns}; }
  void use_row_rules(const RowRules& rules) {
    key_rules = rules;
    provenance.columns = rules;
  }
  // A bound on the chance that a question passes, from that of one lookup.
  double question_rate(double rate) const { return std::min(1.0, rate * key_rules.max_tries()); }
  // Whether it holds rows and names no input. A list of later inputs would then pass for all that it holds.
  bool has_unlisted_rows() const;
};

// Throws for hosts in another system's format.
void require_format_takes(const Provenance& provenance, const KeyRules& rules);
// Throws if keys under these rules would be looked for in the wrong place. Any will do for a filter that has
// had no rows, or is in another system's format: its user says what the rules are.
void require_key_rules(const FilterSet& set, const KeyRules& rules);

}  // namespace bloomtool
