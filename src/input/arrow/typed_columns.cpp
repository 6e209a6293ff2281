#include "input/arrow/typed_columns.h"

#include <algorithm>

#include "base/utf8.h"

namespace bloomtool {
namespace {

// A field whose own name has the dot wins. `spelt` becomes the path as the file spells it.
const TypedField* find_path(const std::vector<TypedField>& fields, std::string_view path,
                            std::string& spelt) {
  for (std::size_t end = path.size(); end != std::string_view::npos && end > 0;
       end = path.rfind('.', end - 1)) {
    const std::string_view name = path.substr(0, end);
    auto field = std::ranges::find(fields, name, &TypedField::name);
    if (field == fields.end())
      field =
          std::ranges::find_if(fields, [&](const auto& each) { return same_column_name(each.name, name); });
    if (field == fields.end() || (end < path.size() && field->kind != ValueKind::record)) continue;
    const TypedField* found =
        end == path.size() ? &*field : find_path(field->children, path.substr(end + 1), spelt);
    if (found == nullptr) continue;
    spelt = found == &*field ? field->name : text("{}.{}", field->name, spelt);
    return found;
  }
  return nullptr;
}

// What the field holds, as in "floats", if its text cannot play that part.
std::string objection_to(const TypedField& field, CellRole role) {
  constexpr std::array kPlurals{"floats", "timestamps", "times",     "durations", "lists",
                                "maps",   "structs",    "intervals", "unions"};
  const ValueKind last_fit = role == CellRole::key     ? ValueKind::date
                             : role == CellRole::group ? ValueKind::duration
                                                       : ValueKind::record;
  if (field.kind > last_fit)
    return kPlurals.at(static_cast<std::size_t>(field.kind) - static_cast<std::size_t>(ValueKind::floating));
  if (role != CellRole::printed && !field.extension.empty())
    return "values of the type " + printable(field.extension);
  for (const TypedField& child : field.children) {
    if (std::string objection = objection_to(child, role); !objection.empty()) return objection;
  }
  return "";
}

class TypedRowReader : public RowReader {
 public:
  TypedRowReader(const RowFormat& format, const TypedColumns& columns, std::unique_ptr<Frames> frames)
      : RowReader(format), columns_(columns), frames_(std::move(frames)) {
    for (const TypedColumns::Source& source : columns.sources) {
      const std::size_t column = cells_.size();
      cells_.push_back(source.field != nullptr ? Cells(*source.field) : Cells(source.constant));
      if (source.field == nullptr ||
          (column >= columns.printed && std::ranges::count(columns.wanted, column) == 0))
        continue;
      read_.push_back(column);
      numbers_.push_back(std::to_string(source.field->number));
    }
  }

  void start(const Chunk& chunk) override {
    selection_ = {chunk.block, {}, {}};
    frames_->start(chunk.block, numbers_);
    rows_before_frame_ = frame_rows_ = next_row_ = 0;
  }

  const RowBatch* next() override {
    if (next_row_ == frame_rows_ && !read_frame()) return nullptr;
    // After long rows, fewer are read at once.
    const auto count = std::min({frame_rows_ - next_row_, BatchBuilder::kRows, 16 + 2 * rows_.rows()});
    rows_.clear();
    texts_.clear();
    first_row_ = next_row_;
    for (const std::size_t column : columns_.wanted)
      texts_.push_back(cells_[column].texts(first_row_, count));
    rows_.add_columns(texts_, count,
                      1 + columns_.rows_before[selection_.block] + rows_before_frame_ + first_row_);
    next_row_ += rows_.rows();
    const RowBatch* const rows = rows_.finish(texts_.size());
    // A long row ends its batch.
    if (rows->raw(rows->rows - 1).size() <= kMaxRowBytes + 1) return rows;
    throw BadRow(format_.name, rows->line(rows->rows - 1), row_too_long(), {}, "row");
  }

  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override {
    for (std::size_t row = 0; row < mask.size(); ++row) {
      if (mask[row] != 0) append_row(row, out);
    }
  }

  void append_each(std::string& out, RawVector<std::size_t>& ends) const override {
    assert(!columns_.copy);
    for (std::size_t row = 0; row < batch.rows; ++row) {
      append_row(row, out);
      ends.push_back(out.size());
    }
  }

  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override {
    std::string printed;
    append_row(row, printed);
    if (columns_.copy) return selection_.groups.push_back(group_list(groups));
    append_with_field(out, printed, group_list(groups), format_.dialect);
  }

  void commit() override {
    if (!selection_.rows.empty()) columns_.copy(selection_);
    selection_.rows.clear();
    selection_.groups.clear();
  }

 private:
  bool read_frame() {
    arrow_protocol::Words frame{frames_->next()};
    if (frame.rest.empty()) return false;
    rows_before_frame_ += frame_rows_;
    frame_rows_ = frame.next_number();
    next_row_ = 0;
    for (const std::size_t column : read_) cells_[column].take(frame, frame_rows_);
    return true;
  }

  void append_row(std::size_t row, std::string& out) const {
    if (columns_.copy) return selection_.rows.push_back(rows_before_frame_ + first_row_ + row);
    for (Cells& column : std::span(cells_).first(columns_.printed)) {
      append_field(out, *column.texts(first_row_ + row, 1), format_.dialect);
      out += format_.dialect.delimiter;
    }
    out.back() = '\n';
  }

  const TypedColumns& columns_;
  std::unique_ptr<Frames> frames_;
  mutable std::vector<Cells> cells_;  // of each column
  std::vector<std::size_t> read_;     // the columns that frames have
  std::vector<std::string> numbers_;  // of their fields
  std::vector<const std::string_view*> texts_;
  std::uint64_t rows_before_frame_ = 0;  // within the block
  std::size_t frame_rows_ = 0;
  std::size_t first_row_ = 0;  // of rows_, within the frame
  std::size_t next_row_ = 0;
  BatchBuilder rows_;
  mutable RowSelection selection_;
};

}  // namespace

TypedColumns::TypedColumns(std::string file_name, std::string_view schema,
                           std::vector<Partition> file_partitions)
    : file(std::move(file_name)), partitions(std::move(file_partitions)) {
  arrow_protocol::Words words{schema};
  rows_before.push_back(words.next_number());
  for (std::string_view blocks = words.next(); blocks.size() >= 8; blocks.remove_prefix(8))
    rows_before.push_back(rows_before.back() + load<std::uint64_t>(blocks.data()));
  for (std::size_t count = 0; !words.rest.empty();) names.push_back(fields.emplace_back(words, count).name);
  if (fields.empty()) fail(Fault::input, {"{} has no columns", file});
  for (const TypedField& field : fields) sources.push_back({&field});
  for (const Partition& partition : partitions) {
    if (partition.is_typed || index_of_name(names, partition.name)) continue;
    added.push_back(partition);
    sources.push_back({nullptr, partition.value});
    names.push_back(partition.name);
  }
}

bool TypedColumns::add_column(std::string_view name) {
  std::string spelt;
  const TypedField* const field = find_path(fields, name, spelt);
  const auto folder = std::ranges::find_if(
      partitions, [&](const Partition& each) { return same_column_name(each.name, name); });
  if (field == nullptr && folder == partitions.end()) return false;
  sources.push_back({field, field != nullptr ? "" : folder->value});
  names.push_back(field != nullptr ? spelt : folder->name);
  return true;
}

void TypedColumns::require_fit(std::size_t column, CellRole role) const {
  const TypedField* const field = sources[column].field;
  const std::string what = field != nullptr ? objection_to(*field, role) : "";
  if (what.empty()) return;
  fail(Fault::unsupported,
       {"{}: the column {} holds {}, which cannot be {}", file, excerpt(names[column]), what,
        role == CellRole::key     ? "keys, as they have no one text"
        : role == CellRole::group ? "groups"
                                  : "printed as text"},
       role == CellRole::printed ? Message("have match write them to {}", setting::kOutput("FILE.parquet"))
       : field->children.empty() ? Message("cast them to text or integers first")
       : field->kind != ValueKind::record
           ? Message("unnest them first")
           : Message("name one of their members, such as {}.{}", printable(names[column]),
                     printable(field->children[0].name)));
}

std::unique_ptr<RowReader> TypedColumns::make_reader(const RowFormat& format,
                                                     std::unique_ptr<Frames> frames) const {
  return std::make_unique<TypedRowReader>(format, *this, std::move(frames));
}

}  // namespace bloomtool
