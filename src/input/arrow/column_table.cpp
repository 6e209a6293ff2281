// Parquet and Arrow's own files. A block is a row group of the one, and the whole of the other.

#include "input/arrow/column_table.h"

#include "input/arrow/helper.h"
#include "input/table/input_format.h"

namespace bloomtool {

ColumnTable::ColumnTable(const Opening& input, std::string_view schema)
    : Table(input), columns_(format.name, schema, partitions) {
  refuse_together_if(options.skip_rows > 0, setting::kSkipRows, format.name, "it is not text");
  format.place = "row";
  blocks = columns_.rows_before.size() - 1;
  use_names(columns_.names);
  for (const std::string& name : columns_.names) {
    append_field(raw_header, name, format.dialect);
    raw_header += format.dialect.delimiter;
  }
  raw_header.back() = '\n';
}

std::optional<std::size_t> ColumnTable::unlisted_column(std::string_view name) {
  if (name.starts_with('.')) name.remove_prefix(1);
  if (const std::optional<std::size_t> listed = column_named(name)) return listed;
  if (!columns_.add_column(name)) return std::nullopt;
  sniffed.header = columns_.names;
  return sniffed.header.size() - 1;
}

void ColumnTable::prepare() {
  Table::prepare();
  columns_.wanted = fields;
  columns_.printed = run.request.prints_rows && run.request.parquet_output == nullptr ? sniffed.columns : 0;
  for (const std::size_t column : key_columns) columns_.require_fit(column, CellRole::key);
  if (group_column) columns_.require_fit(*group_column, CellRole::group);
  for (const std::size_t column : fields) columns_.require_fit(column, CellRole::printed);
  for (std::size_t column = 0; column < columns_.printed; ++column)
    columns_.require_fit(column, CellRole::printed);
}

namespace {

class ArrowTable : public ColumnTable {
 public:
  static std::unique_ptr<Table> open(Opening& input, std::string_view kind) {
    const std::string compression = input.file.bytes.compression();
    auto table =
        std::make_unique<ArrowTable>(input, std::make_shared<ArrowFile>(input.run, input.file.bytes, kind));
    table->form.compression = compression;
    return table;
  }
  ArrowTable(const Opening& input, std::shared_ptr<ArrowFile> file)
      : ColumnTable(input, file->schema()), file_(std::move(file)) {}

  void prepare() override {
    ColumnTable::prepare();
    if (run.request.parquet_output != nullptr)
      columns_.copy = run.state<ParquetCopy>().admit(file_, columns_.added);
  }
  std::unique_ptr<RowReader> make_reader() const override {
    return columns_.make_reader(format, file_->frames());
  }
  Message description() const override { return described(file_->kind()); }
  bool writes_parquet() const override { return true; }

 private:
  std::shared_ptr<ArrowFile> file_;
};

// A text may start with "PAR1" too, but then neither a Thrift struct nor an encrypted page's length follows.
bool starts_as_parquet(std::string_view head) {
  return (head.starts_with("PAR1") || head.starts_with("PARE")) && head.size() > 4 &&
         (is_control(head[4]) || (head.size() > 7 && head[7] == 0));
}

bool starts_as_arrow(std::string_view head) {
  return head.starts_with(std::string_view("ARROW1\0\0", 8)) || starts_as_arrow_stream(head);
}

}  // namespace

extern const InputFormat kParquetInput{
    .name = "parquet",
    .recognises = [](Opening& input) { return starts_as_parquet(input.file.bytes.peek()); },
    .open = [](Opening& input) { return ArrowTable::open(input, "Parquet"); },
    .is_text = false,
};

extern const InputFormat kArrowInput{
    .name = "arrow",
    .recognises = [](Opening& input) { return starts_as_arrow(input.file.bytes.peek()); },
    .open = [](Opening& input) { return ArrowTable::open(input, "Arrow"); },
    .is_text = false,
};

}  // namespace bloomtool
