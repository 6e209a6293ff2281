#pragma once

#include <memory>
#include <vector>

#include "keys/key_source.h"
#include "layout/writer.h"

namespace bloomtool {

// Takes a source's chunks into a filter, one after another, through the layout's writer. A group's index is
// its id in the source, and new groups are added as they come.
class StreamInserter {
 public:
  // When new groups get their names. Waiting spares a copy of each, if the filter is not used meanwhile.
  enum class Named : std::uint8_t { at_once, at_finish };

  // Before the source is scanned. REQUIRES: all the bits are loaded.
  StreamInserter(Runtime& runtime, KeySource& source, FilterBits& filter, Named named = Named::at_once);

  // `is_new` is as in Arrivals.
  void insert(const Records& records, const OverfillPolicy& policy, std::uint8_t* is_new = nullptr);
  // After the scan: adds the groups that had no rows.
  void finish();
  LayoutWriter& writer() { return *writer_; }

 private:
  void ensure_groups(std::size_t count);

  Runtime& runtime_;
  KeySource& source_;
  FilterBits& filter_;
  Named named_;
  std::unique_ptr<LayoutWriter> writer_;
  std::vector<Content> contents_;
  std::vector<std::uint32_t> indexes_;
};

}  // namespace bloomtool
