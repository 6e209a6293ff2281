// Parquet and Arrow's own files. A block is a row group of the one, and the whole of the other.

#include "input/arrow/column_table.h"

#include "input/arrow/helper.h"

namespace bloomtool {

ColumnTable::ColumnTable(const TableInput& input, std::string_view schema)
    : Table(input), columns_(format.name, schema, input.file.partitions) {
  refuse_together_if(spec.skip_rows > 0, setting::kSkipRows, format.name, "it is not text");
  format.place = "row";
  blocks = columns_.rows_before.size() - 1;
  use_names(columns_.names);
  for (const std::string& name : columns_.names) {
    append_field(preamble.heading, name, format.dialect);
    preamble.heading += format.dialect.delimiter;
  }
  preamble.heading.back() = '\n';
}

std::optional<std::size_t> ColumnTable::add_path(std::string_view name) {
  if (name.starts_with('.')) name.remove_prefix(1);
  if (const std::optional<std::size_t> listed = columns().named(name)) return listed;
  if (!columns_.add_column(name)) return std::nullopt;
  spec.names = columns_.names;
  return spec.names.size() - 1;
}

void ColumnTable::prepare() {
  Table::prepare();
  columns_.wanted = format.fields;
  columns_.printed = run_.request.prints_rows && run_.request.parquet_output == nullptr ? spec.width : 0;
  for (const std::size_t column : spec.key) columns_.require_fit(column, CellRole::key);
  if (spec.group) columns_.require_fit(*spec.group, CellRole::group);
  for (const std::size_t column : format.fields) columns_.require_fit(column, CellRole::printed);
  for (std::size_t column = 0; column < columns_.printed; ++column)
    columns_.require_fit(column, CellRole::printed);
}

namespace {

class ArrowTable : public ColumnTable {
 public:
  static std::unique_ptr<Table> open(TableInput& input, std::string_view kind) {
    const std::string compression = input.file.bytes.compression();
    auto table =
        std::make_unique<ArrowTable>(input, std::make_shared<ArrowFile>(input.run, input.file.bytes, kind));
    table->compression_ = compression;
    return table;
  }
  ArrowTable(const TableInput& input, std::shared_ptr<ArrowFile> file)
      : ColumnTable(input, file->schema()), file_(std::move(file)) {}

  void prepare() override {
    ColumnTable::prepare();
    if (run_.request.parquet_output != nullptr)
      columns_.copy = run_.state<ParquetCopy>().admit(file_, columns_.added);
  }
  std::unique_ptr<RowReader> make_reader() const override {
    return columns_.make_reader(format, file_->frames());
  }
  Message description() const override { return described(file_->kind()); }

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
    .recognises = [](TableInput& input) { return starts_as_parquet(input.file.bytes.peek()); },
    .open = [](TableInput& input) { return ArrowTable::open(input, "Parquet"); },
    .is_text = false,
    .writes_parquet = true,
};

extern const InputFormat kArrowInput{
    .name = "arrow",
    .recognises = [](TableInput& input) { return starts_as_arrow(input.file.bytes.peek()); },
    .open = [](TableInput& input) { return ArrowTable::open(input, "Arrow"); },
    .is_text = false,
    .writes_parquet = true,
};

}  // namespace bloomtool
