#pragma once

#include <memory>
#include <string>
#include <vector>

#include "format/native.h"
#include "keys/key_normaliser.h"

namespace bloomtool {

enum class Answer : std::uint8_t { no, yes, full };
using Answers = std::vector<Answer>;

// A filter that the server has in memory. It has no locks, since commands take turns.
class ServedFilter {
 public:
  explicit ServedFilter(OpenedFilter opened);

  const FilterSet& set() const { return opened_.set; }
  // The keys that it was built with, and the new ones since.
  std::uint64_t items() const { return items_; }
  // In the form that is saved. Until the next change, another thread may read it beside lookups.
  const OpenedFilter& whole();

  // These throw for a key that the filter's rules refuse.
  Answers find(Keys keys) const;
  std::vector<std::string> groups_of(std::string_view key) const;
  // Says which keys would be new, or would go out, and gives the words of the record that does that.
  Answers plan(Deed deed, Keys keys, std::vector<std::uint64_t>& words) const;
  void apply(Deed deed, LogWords words);

 private:
  OpenedFilter opened_;
  KeyNormaliser normaliser_;
  bool tries_unquoted_;
  std::vector<std::uint32_t> groups_;
  std::uint64_t items_ = 0;
  std::unique_ptr<LayoutWriter> writer_;
};

}  // namespace bloomtool
