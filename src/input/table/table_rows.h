#pragma once

#include <cassert>

#include "input/table/table.h"
#include "keys/key_source.h"

namespace bloomtool {

// The rows behind a TableSource's batch.
class TableRows : public SourceRows {
 public:
  TableRows(const RowBatch& rows, RowReader& reader, std::size_t key_field)
      : rows_(rows), reader_(reader), key_field_(key_field) {}

  // For a sink that needs whole fields, and so is given only to a TableSource.
  static const RowBatch& of(const KeyBatch& batch) {
    assert(dynamic_cast<const TableRows*>(&batch.origin) != nullptr);
    return static_cast<const TableRows&>(batch.origin).rows_;
  }

  std::size_t count() const override { return rows_.rows; }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override {
    reader_.append_selected(rows_, mask, out);
  }
  void append_each(std::string& out, RawVector<std::size_t>& ends) const override {
    reader_.append_each(rows_, out, ends);
  }
  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override {
    reader_.append_with_groups(rows_, row, groups, out);
  }
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override {
    for (const std::uint32_t row : rows) *out++ = rows_.field(row, key_field_);
  }
  std::string place_name() const override {
    return text("{}, {}", reader_.format().name, reader_.format().place);
  }
  std::uint64_t place_of(std::size_t row) const override { return rows_.line(row); }
  std::span<const std::uint32_t> first_of_line() const override { return rows_.first_of_line; }

 private:
  const RowBatch& rows_;
  RowReader& reader_;
  std::size_t key_field_;
};

}  // namespace bloomtool
