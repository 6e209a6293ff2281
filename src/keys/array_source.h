#pragma once

#include <span>
#include <string>
#include <vector>

#include "keys/key_source.h"

namespace bloomtool {

// Keys that are in memory, and must outlive this. Every element is a key, even an empty one.
class ArraySource : public KeySource {
 public:
  ArraySource(Keys keys, const KeyRules& rules);
  ArraySource(std::span<const std::string> keys, const KeyRules& rules);

  // Key i is in the group names[indexes[i]]. Every name becomes a group, even one that no key is in.
  void group_by(std::vector<std::string> names, std::span<const std::uint32_t> indexes);

  const RowRules& rules() const override { return rules_; }
  bool has_rows() const override { return size_ > 0; }

 private:
  class Reader;

  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;

  std::size_t size_;
  // Fills a batch with the keys from `first` on.
  std::function<void(std::size_t first, std::span<std::string_view> batch)> fetch_;
  RowRules rules_;
  std::vector<std::string> names_;
  std::span<const std::uint32_t> name_indexes_;
};

// The rules that take keys exactly as they are.
KeyRules verbatim_keys();

}  // namespace bloomtool
