// Parquet and Arrow's own files. A block is a row group of the one, and the whole of the other.

#include <algorithm>

#include "base/utf8.h"
#include "input/arrow/arrow_rows.h"
#include "input/arrow/cell_text.h"
#include "input/arrow/joined_files.h"
#include "input/table/input_format.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

// A child whose own name has the dot wins.
std::optional<ArrowPath> find_path(const ArrowField& record, std::string_view wanted, std::string& spelt) {
  if (record.type != ArrowType::record || record.dictionary) return std::nullopt;
  for (std::size_t end = wanted.size(); end != std::string_view::npos && end > 0;
       end = wanted.rfind('.', end - 1)) {
    const std::string_view name = wanted.substr(0, end);
    auto child = std::ranges::find(record.children, name, &ArrowField::name);
    if (child == record.children.end())
      child = std::ranges::find_if(record.children,
                                   [&](const ArrowField& each) { return same_column_name(each.name, name); });
    if (child == record.children.end()) continue;
    std::string below;
    std::optional<ArrowPath> path =
        end == wanted.size() ? ArrowPath() : find_path(*child, wanted.substr(end + 1), below);
    if (!path) continue;
    spelt = path->empty() ? child->name : text("{}.{}", child->name, below);
    path->insert(path->begin(), static_cast<std::size_t>(child - record.children.begin()));
    return path;
  }
  return std::nullopt;
}

class ArrowTable : public Table {
 public:
  ArrowTable(Opening& input, std::string_view kind) : Table(input), helper_(start_helper(input)) {
    refuse_together_if(options.skip_rows > 0, setting::kSkipRows, format.name, "it is not text");
    form.compression = input.file.bytes.compression();
    plan_.file = std::make_shared<ArrowFile>(
        ArrowFile{input.file.bytes.take_as_file(run.runtime.temp_dir), format.name, kind});
    ArrowFile::Contents contents = plan_.file->open_in(unused_.emplace(converse()));
    if (const Message doubt = require_one_file(*plan_.file, contents); !doubt.empty())
      sniffed.doubts.push_back(doubt);
    schema_ = std::move(contents.schema);
    if (schema_.children.empty()) fail(Fault::input, {"{} has no columns", format.name});
    for (const std::uint64_t rows : contents.block_rows)
      plan_.rows_before.push_back(plan_.rows_before.back() + rows);
    blocks = contents.block_rows.size();
    format.place = "row";
    list_columns();
  }

  std::optional<std::size_t> unlisted_column(std::string_view name) override {
    if (name.starts_with('.')) name.remove_prefix(1);
    if (const std::optional<std::size_t> listed = column_named(name)) return listed;
    std::string spelt;
    const auto folder = std::ranges::find_if(
        partitions, [&](const Partition& each) { return same_column_name(each.name, name); });
    if (const std::optional<ArrowPath> path = find_path(schema_, name, spelt)) {
      sources_.push_back({*path});
    } else if (folder != partitions.end()) {
      sources_.push_back({{}, folder->value});
      spelt = folder->name;
    } else {
      return std::nullopt;
    }
    sniffed.header.push_back(std::move(spelt));
    return sniffed.header.size() - 1;
  }

  void prepare() override {
    Table::prepare();
    for (const std::size_t column : key_columns) require_fit(column, CellRole::key);
    if (group_column) require_fit(*group_column, CellRole::group);
    for (const std::size_t column : fields) {
      require_fit(column, CellRole::printed);
      plan_.fields.push_back(sources_[column]);
    }
    if (run.request.parquet_output != nullptr) {
      plan_.copy = &run.state<ParquetCopy>();
      plan_.copy->admit(plan_.file, plan_.added);
    } else if (run.request.prints_rows) {
      for (std::size_t column = 0; column < sniffed.columns; ++column) {
        require_fit(column, CellRole::printed);
        plan_.printed.push_back(sources_[column]);
      }
    }
    project();
  }

  std::unique_ptr<RowReader> make_reader() const override {
    std::unique_lock lock(mutex_);
    std::optional<Conversation> conversation = std::exchange(unused_, std::nullopt);
    lock.unlock();
    if (!conversation) plan_.file->open_in(conversation.emplace(converse()));
    return make_arrow_reader(format, plan_, std::move(*conversation));
  }

  Message description() const override { return described(is_parquet() ? "Parquet" : "Arrow"); }
  bool writes_parquet() const override { return true; }

 private:
  static ArrowHelper& start_helper(Opening& input) {
    try {
      return input.run.state<ArrowHelper>();
    } catch (const Error& cause) {
      throw cause.within(input.file.bytes.name());
    }
  }

  bool is_parquet() const { return plan_.file->format == "parquet"; }
  Conversation converse() const {
    return helper_.converse(text("cannot read {} as {}", format.name, is_parquet() ? "Parquet" : "Arrow"));
  }

  void list_columns() {
    std::vector<std::string> names;
    for (const ArrowField& field : schema_.children) {
      sources_.push_back({{names.size()}});
      names.push_back(field.name);
    }
    for (const Partition& partition : partitions) {
      if (partition.is_typed || index_of_name(names, partition.name)) continue;
      plan_.added.push_back(partition);
      sources_.push_back({{}, partition.value});
      names.push_back(partition.name);
    }
    use_names(std::move(names));
    for (const std::string& name : sniffed.header) {
      append_field(raw_header, name, format.dialect);
      raw_header += '\t';
    }
    raw_header.back() = '\n';
  }

  void require_fit(std::size_t column, CellRole role) const {
    if (sources_[column].path.empty()) return;
    const ArrowField& field = field_at(schema_, sources_[column].path);
    const std::string what = objection_to_column(field, role);
    if (what.empty()) return;
    const std::string& name = sniffed.header[column];
    const bool has_parts = field.type == ArrowType::record && !field.children.empty();
    fail(Fault::unsupported,
         {"{}: the column {} holds {}, which cannot be {}", format.name, excerpt(name), what,
          role == CellRole::key     ? "keys, as they have no one text"
          : role == CellRole::group ? "groups"
                                    : "printed as text"},
         role == CellRole::printed ? Message("have match write them to {}", setting::kOutput("FILE.parquet"))
         : has_parts               ? Message("name one of their members, such as {}.{}", printable(name),
                                             printable(field.children[0].name))
         : !field.children.empty() ? Message("unnest them first")
                                   : Message("cast them to text or integers first"));
  }

  void project() {
    std::vector<ArrowPath> wanted;
    for (const auto* sources : {&plan_.fields, &plan_.printed}) {
      for (const ColumnSource& each : *sources) wanted.push_back(each.path);
    }
    std::erase(wanted, ArrowPath());
    const Projection projection(schema_, std::move(wanted), is_parquet());
    plan_.projection = projection.words();
    for (auto* sources : {&plan_.fields, &plan_.printed}) {
      for (ColumnSource& each : *sources) each.path = projection.place_of(each.path);
    }
  }

  ArrowHelper& helper_;
  ArrowField schema_;
  std::vector<ColumnSource> sources_;  // for each column of the header
  ReadingPlan plan_;
  mutable std::mutex mutex_;
  mutable std::optional<Conversation> unused_;  // with the file open, for the first reader
};

bool starts_as_arrow(std::string_view head) {
  return head.starts_with("ARROW1\0\0"sv) || starts_as_arrow_stream(head);
}

// "PAR1" may start a text too, but then no Thrift struct follows it.
bool starts_as_parquet(std::string_view head) {
  return head.starts_with("PAR1") && head.size() > 4 && is_control(head[4]);
}

}  // namespace

extern const InputFormat kParquetInput{
    .name = "parquet",
    .recognises = [](Opening& input) { return starts_as_parquet(input.file.bytes.peek()); },
    .open = [](Opening& input) -> std::unique_ptr<Table> {
      return std::make_unique<ArrowTable>(input, "parquet");
    },
    .is_text = false,
};

extern const InputFormat kArrowInput{
    .name = "arrow",
    .recognises = [](Opening& input) { return starts_as_arrow(input.file.bytes.peek()); },
    .open = [](Opening& input) -> std::unique_ptr<Table> {
      return std::make_unique<ArrowTable>(input, "arrow");
    },
    .is_text = false,
};

}  // namespace bloomtool
