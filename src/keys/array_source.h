#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bloomtool/keys.h"
#include "keys/groups.h"
#include "keys/hosts.h"
#include "keys/key_normaliser.h"
#include "keys/key_source.h"

namespace bloomtool {

// Where the names of an array's groups go, and by which rules.
struct ArrayGrouping {
  const RowRules& rules;
  bool decimal_comma;
  GroupNames& names;
};

// A stretch of an array as text, whatever its type.
struct ArrayText {
  void read(const KeyArray& array, std::size_t first, std::size_t count);
  // Reads `step` rows at a time, and says whether take(their text, their place) is true for all.
  bool all_of(const KeyArray& array, std::size_t first, std::size_t count, std::size_t step, auto take) {
    for (const std::size_t end = first + count; first < end; first += step) {
      read(array, first, std::min(step, end - first));
      if (!take(values, first)) return false;
    }
    return true;
  }

  std::vector<std::string_view> values;
  std::vector<std::optional<std::int64_t>> integers;
  std::string buffer;
};

// Turns stretches of arrays into keys that are ready to hash. It belongs to one thread.
class ArrayReader : public SourceRows {
 public:
  // A batch's keys and digests stay in the L1 cache.
  static constexpr std::size_t kBatchKeys = 1024;

  // Without `grouping`, every key has the group id 0.
  explicit ArrayReader(const KeyNormaliser& normaliser, std::optional<ArrayGrouping> grouping = {})
      : normaliser_(normaliser), grouping_(grouping) {}

  // Reads at most kBatchKeys rows, and leaves out those whose key is null. What follows is valid
  // until the next call, and as long as the array is.
  void read(const KeyArray& array, std::size_t first, std::size_t count);
  Keys keys() const { return keys_; }
  GroupIds groups() const { return std::span(groups_).first(keys_.size()); }
  // Counted from `first`.
  std::span<const std::uint32_t> rows() const { return rows_; }
  // The key of every row, before the key rules.
  Keys written() const;

  std::size_t count() const override { return count_; }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override;
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override;
  std::uint64_t place_of(std::size_t row) const override { return first_ + row; }

  RowCounts counts;

 private:
  void read_binary_integers();
  bool is_ready_as_written() const;
  void normalise();
  void read_groups();

  const KeyNormaliser& normaliser_;
  std::optional<ArrayGrouping> grouping_;
  const KeyArray* array_ = nullptr;
  std::size_t first_ = 0;
  std::size_t count_ = 0;
  mutable ArrayText written_;  // made only on demand for integers that are hashed as such
  mutable bool has_written_ = false;
  ArrayText names_;
  Keys keys_;
  std::span<const std::uint32_t> rows_;
  std::vector<std::string_view> kept_keys_;
  std::vector<std::uint32_t> kept_rows_;
  std::vector<std::uint32_t> groups_;
  RawVector<char> scratch_;
};

// Throws unless the array can be read, and has a group for each key if it has any.
void check_array(const KeyArray& array);

// Turns stretches of arrays into digests, without their groups. It belongs to one thread.
class ArrayHasher {
 public:
  // A key that has two spellings gives a digest for each, and a host one for each of its HostKeys.
  ArrayHasher(const KeyNormaliser& normaliser, const HashScheme& scheme, bool tries_unquoted = false)
      : normaliser_(normaliser), scheme_(scheme), tries_unquoted_(tries_unquoted), reader_(normaliser) {}

  // A null gives no digest. The result and rows() are valid until the next call.
  Digests hash(const KeyArray& keys, std::size_t first, std::size_t count,
               const HostKinds& held = kAllHostKinds);
  // Of each digest, counted from `first`.
  std::span<const std::uint32_t> rows() const { return rows_; }
  const HostKinds& host_kinds() const { return hosts_.kinds; }

 private:
  const KeyNormaliser& normaliser_;
  const HashScheme& scheme_;
  bool tries_unquoted_;
  ArrayReader reader_;
  HostKeys hosts_;
  RawVector<std::uint64_t> words_;
  RawVector<std::uint32_t> rows_;
};

// Keys that are in memory, and must outlive this. Every element but a null is a key, even an empty one.
class ArraySource : public KeySource {
 public:
  ArraySource(const KeyArray& keys, const KeyRules& rules) : ArraySource(keys, nullptr, {rules, {}}) {}
  // `rest`, if any, gives the arrays after the first, which shows whether there are groups. Rules that are
  // undecided become those of an array.
  ArraySource(KeyArray first, KeyStream rest, RowRules rules, bool decimal_comma = false);

  const RowRules& rules() const override { return rules_; }
  bool is_grouped() const override { return is_grouped_; }
  bool has_rows() const override { return array_.size > 0 || rest_; }

 private:
  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;
  bool take_next_array();

  KeyArray array_;
  KeyStream rest_;
  RowRules rules_;
  bool is_grouped_;
  bool decimal_comma_;
};

}  // namespace bloomtool
