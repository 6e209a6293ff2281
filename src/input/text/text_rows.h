#pragma once

#include <cassert>

#include "input/text/row_splitter.h"
#include "keys/key_source.h"

namespace bloomtool {

// The rows behind a TextSource's batch.
class TextRows : public SourceRows {
 public:
  TextRows(const RowBatch& rows, std::size_t key_column) : rows_(rows), key_column_(key_column) {}

  // For a sink that needs whole fields, and so is given only to a TextSource.
  static const RowBatch& of(const KeyBatch& batch) {
    assert(dynamic_cast<const TextRows*>(&batch.origin) != nullptr);
    return static_cast<const TextRows&>(batch.origin).rows_;
  }

  std::size_t count() const override { return rows_.rows; }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override;
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override;

 private:
  const RowBatch& rows_;
  std::size_t key_column_;
};

}  // namespace bloomtool
