#pragma once

#include <memory>
#include <vector>

#include "bloomtool/keys.h"
#include "keys/key_source.h"

namespace bloomtool {

// Keys that are in memory, and must outlive this. Every element but a null is a key, even an empty one.
class ArraySource : public KeySource {
 public:
  ArraySource(const KeyArray& keys, const KeyRules& rules);
  // `rest`, if any, gives the arrays after the first, which shows whether there are groups. Rules that are
  // undecided become those of an array.
  ArraySource(KeyArray first, KeyStream rest, RowRules rules, bool decimal_comma = false);

  const RowRules& rules() const override { return rules_; }
  bool is_grouped() const override { return is_grouped_; }
  bool has_rows() const override { return array_.size > 0 || rest_; }

 private:
  struct Worker;

  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;
  bool take_next_array();

  KeyArray array_;
  KeyStream rest_;
  RowRules rules_;
  bool is_grouped_;
  bool decimal_comma_;
};

// The rules that take keys exactly as they are.
KeyRules verbatim_keys();

}  // namespace bloomtool
