#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/table/row_batch.h"
#include "input/table/table_input.h"
#include "keys/key_source.h"

namespace bloomtool {

inline constexpr std::string_view kGroupsColumn = "groups";

// What one thread reads at a time.
struct Chunk {
  std::uint64_t block = 0;
  // Whole rows, if the table is text. They end with a line break, and kTextPadding readable bytes follow.
  std::string_view text{};
  std::uint64_t first_line = 0;
};

// One thread's way through the chunks of one table. By default it prints rows as they were in the input.
class RowReader : public SourceRows {
 public:
  explicit RowReader(const RowFormat& format) : format_(format) {}

  // For a sink that needs whole fields, and so is given only to a TableSource.
  static const RowBatch& rows_of(const KeyBatch& keys) {
    return static_cast<const RowReader&>(keys.origin).batch;
  }

  virtual void start(const Chunk& chunk) = 0;
  // The next batch, or null. A bad row throws, or is counted below, once the rows before it have been
  // returned.
  virtual const RowBatch* next() = 0;
  // In an ordered scan, when what has been selected so far is due: one thread at a time, in input order.
  virtual void commit() {}

  std::size_t count() const override { return batch.rows; }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override;
  void append_each(std::string& out, RawVector<std::size_t>& ends) const override;
  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override;
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override;
  bool may_have_quotes() const override { return batch.has_quotes && !batch.strip_quotes; }
  std::vector<LiteralKey> literal_keys(std::span<const std::uint32_t> rows) const override;
  std::string place_name() const override { return text("{}, {}", format_.name, format_.place); }
  std::uint64_t place_of(std::size_t row) const override { return batch.line(row); }
  std::span<const std::uint32_t> first_of_line() const override { return batch.first_of_line; }

  RowBatch batch;  // the latest, up to any bad row. The scan sets it.
  std::uint64_t skipped_bad_rows = 0;
  std::uint64_t rows_blocking_nothing = 0;

 protected:
  const RowFormat& format_;
};

// The groups as one value, with commas between them.
std::string group_list(std::span<const std::string_view> groups);
// Appends a row of that dialect with one more field. A list gets a tab before it.
void append_with_field(std::string& out, std::string_view row, std::string_view value,
                       const Dialect& dialect);

// An open input, in any format. A format says what the columns are; they are then chosen, and then read.
class Table {
 public:
  virtual ~Table() = default;

  Columns columns() { return {spec, format.name, std::bind_front(&Table::add_path, this)}; }
  // As that of Columns.
  virtual std::optional<std::size_t> add_path(std::string_view /*name*/) { return std::nullopt; }
  virtual bool is_binary(std::size_t /*column*/) const { return false; }  // by its type
  // For a header that only another table could show to be one. REQUIRES: no row has been read.
  virtual void take_first_row_as_header() {}
  // Where a batch has that column. In a projected table, asking is what puts it there, so ask before
  // prepare().
  std::size_t field_of(std::size_t column);
  // Once the spec has the key and the group. Throws if they cannot play their parts.
  virtual void prepare();
  virtual std::unique_ptr<RowReader> make_reader() const = 0;
  // For a person: such as compression, encoding, delimiter and header.
  virtual Message description() const = 0;

  TableSpec spec;
  RowFormat format;
  Preamble preamble;                    // how a copy of its rows starts
  ByteSource source;                    // of text, at its first row of data
  std::optional<std::uint64_t> blocks;  // set if it is no text, and is read in that many blocks, side by side
  std::size_t sampled_bytes = 0;
  std::size_t sampled_lines = 0;

 protected:
  // The subclass takes the bytes, once it has had its look at them.
  explicit Table(const TableInput& input);
  // For a format that names its columns. Its rows are printed and joined as TSV, or as CSV if the request
  // says so.
  void use_names(std::vector<std::string> names);
  // For a format of text: takes the input, of which the sample from that byte on is data.
  void take_text(TableInput& input, std::size_t data_start);
  // `what`, after the compression and the encoding.
  std::string described(const std::string& what) const;

  InputRun& run_;
  std::string compression_;
};

// One form that input may have. Each is a line of formats.def.
struct InputFormat {
  std::string_view name;
  // For an input whose format was not given. It must take no bytes but by the TableInput's own calls.
  bool (*recognises)(TableInput& input);
  // The input is not empty. Throws if it is not in this format after all.
  std::unique_ptr<Table> (*open)(TableInput& input);
  bool is_text = true;
  bool writes_parquet = false;
};

// Opens an input in whichever format it has.
using OpenTable = std::function<std::unique_ptr<Table>(TableInput& input)>;

}  // namespace bloomtool
