#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "input/table/opening.h"
#include "input/table/row_batch.h"

namespace bloomtool {

inline constexpr std::string_view kGroupsColumn = "groups";

// What one thread reads at a time.
struct Chunk {
  std::uint64_t block = 0;
  // Whole rows, if the table is text. They end with a line break, and kTextPadding readable bytes follow.
  std::string_view text{};
  std::uint64_t first_line = 0;
};

// One thread's way through the chunks of one table.
class RowReader {
 public:
  explicit RowReader(const RowFormat& format) : format_(format) {}
  virtual ~RowReader() = default;

  const RowFormat& format() const { return format_; }
  virtual void start(const Chunk& chunk) = 0;
  // The next batch, or null. A bad row throws, or is counted below, once the rows before it have been
  // returned.
  virtual const RowBatch* next() = 0;
  // As those of SourceRows, for the latest batch. These copy the rows as they were in the input.
  virtual void append_selected(const RowBatch& batch, std::span<const std::uint8_t> mask, std::string& out);
  virtual void append_each(const RowBatch& batch, std::string& out, RawVector<std::size_t>& ends);
  virtual void append_with_groups(const RowBatch& batch, std::size_t row,
                                  std::span<const std::string_view> groups, std::string& out);
  // In an ordered scan, when what has been selected so far is due: one thread at a time, in input order.
  virtual void commit() {}

  std::uint64_t skipped_bad_rows = 0;

 protected:
  const RowFormat& format_;
};

// The groups as one value, with commas between them.
std::string group_list(std::span<const std::string_view> groups);
// Appends a row of that dialect with one more field. A list gets a tab before it.
void append_with_field(std::string& out, std::string_view row, std::string_view value,
                       const Dialect& dialect);

// What became of the quotes in the keys and groups of an input whose start did not show whether it quotes.
struct QuotesMet {
  std::atomic<bool> dropped = false;
  std::atomic<bool> kept = false;   // around a whole value
  std::atomic<bool> stray = false;  // where no program would have left one
};

// An open input, in any format. A format says what the columns are; they are then chosen, and then read.
class Table {
 public:
  virtual ~Table() = default;

  // The column with that name or 1-based number. If there is none it throws, listing the columns and naming
  // `chooser`.
  std::size_t column(std::string_view name_or_number, const Message& chooser);
  // The same for a key, which may list several.
  std::vector<std::size_t> columns(std::string_view list, const Message& chooser);
  std::optional<std::size_t> column_named(std::string_view name) const;
  // For a name that the header lacks and the format may have all the same, such as a path. It joins the
  // header.
  virtual std::optional<std::size_t> unlisted_column(std::string_view /*name*/) { return std::nullopt; }
  std::string column_list() const;

  // Where a batch has that column. In a projected table, asking is what puts it there, so ask before
  // prepare().
  std::size_t field_of(std::size_t column);
  // Once the columns are chosen. Throws if they cannot play their parts.
  virtual void prepare();
  virtual std::unique_ptr<RowReader> make_reader() const = 0;

  // For a person: such as compression, encoding, delimiter and header.
  virtual Message description() const = 0;
  // `options`, with what was settled in the place of what was left open.
  virtual TableSpec record() const;
  // What would help with the malformed row that starts this text.
  virtual Message advice_for(std::string_view /*rows*/) const { return {}; }
  virtual bool writes_parquet() const { return false; }
  // How to read a split of this input without looking at it: its start, or lines from further on. Nothing
  // unless every LF byte of the file ends a row.
  virtual std::optional<TableSpec> options_for_split(bool /*is_start*/) const { return std::nullopt; }

  TableSpec options;
  InputRun& run;
  std::vector<Partition> partitions;
  ByteSource source;  // of text, at its first row of data
  // Set if it is no text, and is instead read in that many blocks, side by side.
  std::optional<std::uint64_t> blocks;
  TextForm form;
  Sniffed sniffed;
  RowFormat format;
  std::string raw_header;         // what `match` prints above its rows
  std::uint64_t first_line = 1;   // of the data
  std::size_t sampled_bytes = 0;  // that were read to open it

  bool is_projected = false;        // a batch has only the columns in `fields`
  bool has_column_order = true;     // so a number names a column
  bool folds_case = false;          // its keys mean the same in either case
  bool may_have_remarks = false;    // it is a list, and no one has said whether it has comments
  bool may_have_addresses = false;  // likewise, whether it is in part a hosts file
  Message other_reading;            // how it may have been meant, should a column not be found
  // Of keys and groups that are not valid UTF-8, in an input whose start was.
  std::optional<Encoding> stray_encoding;
  bool is_encoding_open = false;  // its start hardly left ASCII, so even valid UTF-8 may be in that encoding
  std::shared_ptr<QuotesMet> quotes_met = std::make_shared<QuotesMet>();

  std::vector<std::size_t> key_columns{0};
  std::optional<std::size_t> group_column;
  std::optional<std::string> fixed_group;  // the value of every row, where no column has it
  // Set by prepare().
  std::vector<std::size_t> fields;
  std::vector<std::size_t> key_fields;
  std::optional<std::size_t> group_field;

 protected:
  // The subclass takes the bytes, once it has had its look at them.
  explicit Table(const Opening& input);

  // For a format that names its columns. Its rows are printed and joined as TSV, unless it says otherwise.
  void use_names(std::vector<std::string> names);
  // For a format of text: takes the input, of which the sample from that byte on is data.
  void take_text(Opening& input, std::size_t data_start);
  // The same for one that a LineReader reads.
  void take_lines(Opening& input);
  bool has_plain_lines() const {
    return form.compression.empty() && !is_utf16(form.encoding) && format.dialect.newline == '\n';
  }
  // `what`, after the compression and the encoding.
  std::string described(const std::string& what) const;
};

}  // namespace bloomtool
