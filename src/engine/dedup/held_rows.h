#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "keys/key_source.h"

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
  explicit HeldRows(std::size_t digest_width) : records(digest_width) {}

  // The text is not needed if the source itself is told which rows are selected.
  void append(const KeyBatch& batch, Digests digests, bool keeps_text);
  std::size_t bytes_in_use() const;
  // Of the source's, which has one for each key of a line.
  std::size_t rows() const { return selected.size(); }

  // These carry all but the records to a file and back. Writing uses the rows up.
  void write(const std::function<void(std::string_view bytes)>& to);
  void read(const std::function<void(void* to, std::size_t size)>& from);

  // Once `is_new` is filled in: selects the lines that have a new key or none, and leaves only those in
  // `text`.
  void select(DedupCounts& counts);
  void clear();

  std::string heading;
  std::string text;
  Records records;
  RawVector<std::uint16_t> partitions;  // for each record, once it has gone to the disk
  RawVector<std::uint8_t> is_new;       // for each record
  RawVector<std::uint8_t> selected;     // for each row

 private:
  static auto with_parts(auto& self, auto use) {
    return use(self.heading, self.text, self.partitions, self.selected, self.ends_, self.lines_);
  }
  std::size_t start_of(std::size_t row) const { return row > 0 ? ends_[row - 1] : 0; }

  RawVector<std::size_t> ends_;     // of each row in `text`
  RawVector<std::uint32_t> lines_;  // for each record, the row that stands for its line
  std::uint64_t line_count_ = 0;
};

}  // namespace bloomtool
