#pragma once

// How `dedup` remembers the keys that it has seen, and holds rows until it knows which are new.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/change/change.h"

namespace bloomtool {

struct DedupCounts {
  std::uint64_t printed = 0;
  std::uint64_t dropped = 0;
  std::uint64_t missing = 0;  // of those printed, the ones without a key
  std::uint64_t skipped = 0;  // as malformed
  double expected_lost = 0;   // of those dropped, the ones that were new

  std::uint64_t read() const { return printed + dropped + skipped; }
};

// Consecutive rows, kept from when they are read until it is known which of their keys are new.
class HeldRows {
 public:
  struct Keeping {
    bool text = true;   // false if the source itself is told which rows are selected
    bool keys = false;  // the bytes of each, beside its digest
  };

  explicit HeldRows(std::size_t digest_width) : records(digest_width) {}

  void append(const KeyBatch& batch, Digests digests, Keeping keeping);
  std::string_view key(std::size_t index) const {
    const Span span = spans_[index];
    return {(span.is_in_text != 0 ? text : other_keys_).data() + span.start, span.size};
  }
  std::size_t bytes_in_use() const;
  // All that it has allocated.
  std::size_t memory() const;
  // Of the source's, which has one for each key of a line.
  std::size_t rows() const { return selected.size(); }

  // Once `is_new` is filled in: selects the lines that have a new key or none, and leaves only those in
  // `text`.
  void select(DedupCounts& counts);
  void clear();

  std::string heading;
  std::string text;
  Records records;
  RawVector<std::uint8_t> is_new;    // for each record
  RawVector<std::uint8_t> selected;  // for each row

 private:
  struct Span {
    std::uint64_t start : 63;
    std::uint64_t is_in_text : 1;
    std::size_t size;
  };

  static auto with_parts(auto& self, auto use) {
    return use(self.heading, self.text, self.records.words, self.records.group_ids, self.is_new,
               self.selected, self.ends_, self.lines_, self.spans_, self.other_keys_);
  }
  void keep_keys(const KeyBatch& batch, std::size_t first_row);
  std::size_t start_of(std::size_t row) const { return row > 0 ? ends_[row - 1] : 0; }

  RawVector<std::size_t> ends_;     // of each row in `text`
  RawVector<std::uint32_t> lines_;  // for each record, the row that stands for its line
  RawVector<Span> spans_;
  std::string other_keys_;
  std::uint64_t line_count_ = 0;
};

inline constexpr double kDefaultDedupRate = 1e-6;
inline constexpr double kDefaultCheckpointSeconds = 60;

// What remembers the keys. A file that is there has its own answers, which those given must not contradict.
struct StateChoices {
  std::string path;  // empty for none
  std::optional<double> p;
  std::optional<std::uint64_t> capacity;  // only for a new filter
  std::optional<std::uint64_t> window;
  std::uint64_t seed = 0;  // likewise
};

struct DedupState {
  FilterSet set;
  std::unique_ptr<FilterUpdate> file;  // which is locked
};

// Opens the file, loading all its bits, or else starts a filter and creates the file.
DedupState open_dedup_state(Runtime& runtime, const StateChoices& choices);

// Tells new keys from repeats. Every call is made in a step of the work whose timer it may set.
class SeenKeys {
 public:
  // Gets rows whose `is_new` is filled in, in input order. It may use them up.
  using Print = std::function<void(HeldRows& rows)>;

  virtual ~SeenKeys() = default;

  virtual const HashScheme& hash() const = 0;
  virtual bool needs_keys() const = 0;
  // Prints the rows now, or unless `at_once` perhaps later, having swapped them for empty ones.
  virtual void take(HeldRows& rows, bool at_once) = 0;
  // Prints what it has kept back.
  virtual void flush() {}
  virtual void on_timer() = 0;
  // After the scan, if nothing has failed.
  virtual void finish() {}
  // Saves what it remembers, if it has a file. Says whether that is then up to date.
  virtual bool save() { return false; }
  // How many new keys it has probably taken for repeats.
  virtual double expected_losses() { return 0; }
};

// A key is new if a filter did not hold it.
std::unique_ptr<SeenKeys> seen_in_filter(Runtime& runtime, KeySource& source, FilterSet& set,
                                         SteppedWork& work, Saving saving, bool force, SeenKeys::Print print);
// A key is new unless the same bytes are on the disk.
std::unique_ptr<SeenKeys> seen_on_disk(Runtime& runtime, SteppedWork& work, SeenKeys::Print print);

}  // namespace bloomtool
