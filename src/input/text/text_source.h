#pragma once

#include "input/text/data_set.h"
#include "input/text/key_doubts.h"
#include "keys/key_source.h"

namespace bloomtool {

enum class Naming : std::uint8_t { key, key_and_group };

// Keys from delimited text and lists of lines. It reads, cuts and splits blocks on every thread.
class TextSource : public KeySource {
 public:
  explicit TextSource(DataSet data, std::size_t block_bytes = 256 * kKiB)
      : data_(std::move(data)), block_bytes_(block_bytes) {}

  // Tells what is taken for delimiter, header, key and group: in the first input now, and later in any that
  // differs from it.
  void describe(Naming naming, const Notify& notify);

  const RowRules& rules() const override { return data_.rules(); }
  bool is_grouped() const override { return data_.is_grouped(); }
  bool has_rows() const override { return data_.first_table() != nullptr; }
  Preamble preamble() const override;
  std::vector<InputSpec> records() const override { return data_.records(); }

  const DataSet& data() const { return data_; }
  // The counts behind the scan's warnings.
  const KeyDoubts& doubts() const { return doubts_; }

 private:
  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;

  DataSet data_;
  std::size_t block_bytes_;
  KeyDoubts doubts_;
};

}  // namespace bloomtool
