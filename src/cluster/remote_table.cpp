#include "cluster/remote_table.h"

#include "input/arrow/column_table.h"
#include "input/formats.h"

namespace bloomtool {
namespace {

// java/ParquetRows.java answers as bloomtool-arrow does, so the values get the text of a local build.
class JvmFrames : public Frames {
 public:
  explicit JvmFrames(Link& link) : link_(link) {}

  void start(std::uint64_t /*block*/, const std::vector<std::string>& fields) override {
    std::vector<std::string> request{"columns"};
    request.insert(request.end(), fields.begin(), fields.end());
    link_.ask(request);
  }
  std::string_view next() override {
    frame_ = link_.ask({"rows"}).append(Cells::kPadding, '\0');
    return {frame_.data(), frame_.size() - Cells::kPadding};
  }

 private:
  Link& link_;
  std::string frame_;
};

class JvmParquetTable : public ColumnTable {
 public:
  JvmParquetTable(const TableInput& input, Link& link, std::uint64_t start, std::uint64_t end)
      : ColumnTable(input, "Parquet"), link_(link) {
    use_schema(link.ask({"schema", input.file.uri, std::to_string(start), std::to_string(end)}));
  }

 private:
  std::unique_ptr<Frames> frames() const override { return std::make_unique<JvmFrames>(link_); }

  Link& link_;
};

}  // namespace

std::unique_ptr<Table> open_remote_table(TableInput& input, Link& link, std::uint64_t start,
                                         std::uint64_t end) {
  const InputFormat& format = input_format_of(input);
  if (format.is_text) return format.open(input);
  const bool is_parquet = format.name == "parquet";
  if (!is_parquet || input.file.uri.empty() || !input.file.bytes.compression().empty()) {
    fail(Fault::unsupported,
         {"{} is {}, which is not read on a cluster", input.file.bytes.name(),
          is_parquet ? "Parquet that has been packed again" : text("in the {} format", format.name)},
         "give it as plain Parquet or text, or run this without a cluster");
  }
  return std::make_unique<JvmParquetTable>(input, link, start, end);
}

}  // namespace bloomtool
