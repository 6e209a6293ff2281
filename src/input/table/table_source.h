#pragma once

#include <cassert>

#include "input/table/data_set.h"
#include "keys/key_source.h"

namespace bloomtool {

// The rows behind a TableSource's batch.
class TableRows : public SourceRows {
 public:
  TableRows(const RowBatch& rows, RowReader& reader)
      : rows_(rows), reader_(reader), key_field_(reader.format().key_fields[0]) {}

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
  bool may_have_quotes() const override { return rows_.has_quotes && !rows_.strip_quotes; }
  std::vector<LiteralKey> literal_keys(std::span<const std::uint32_t> rows) const override;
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

enum class Naming : std::uint8_t { key, key_and_group };

// Keys from files, in any of the input formats. It reads, cuts and splits blocks on every thread.
class TableSource : public KeySource {
 public:
  // As DataSet's. The runtime must be the one that it is scanned with.
  TableSource(Runtime& runtime, DataRequest request, OpenTable open_table, DataSet::SelectColumns select = {},
              std::vector<ListedFile> listed = {});

  void use_blocks_of(std::size_t bytes) { block_bytes_ = bytes; }
  // Tells what is taken for delimiter, header, key and group: in the first input now, and later in any that
  // differs from it.
  void describe(Naming naming, const Notify& notify);

  const RowRules& rules() const override { return data_.rules(); }
  bool is_grouped() const override { return data_.request().needs_groups && rules().grouped; }
  bool has_rows() const override { return data_.first_table() != nullptr; }
  Preamble preamble() const override;
  bool is_worth_reading_twice() const override;
  std::unique_ptr<KeySource> reopen(Runtime& runtime, bool is_repeat) const override;
  void take_records_of(const KeySource& reopened) override { later_records_ = reopened.records(); }
  std::vector<InputSpec> records() const override {
    return later_records_ ? *later_records_ : data_.records();
  }

  const DataSet& data() const { return data_; }
  DataSet& data() { return data_; }

 private:
  RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) override;

  std::optional<DataRequest> given_;  // if it is all that opening them again takes
  OpenTable open_table_;
  DataSet data_;
  std::size_t block_bytes_ = 256 * kKiB;
  std::optional<std::vector<InputSpec>> later_records_;
};

}  // namespace bloomtool
