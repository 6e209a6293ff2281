#include "input/arrow/column_table.h"

#include <algorithm>

#include "base/text.h"

namespace bloomtool {
namespace {

enum class CellRole : std::uint8_t { key, group, printed };

// A field whose own name has the dot wins. `spelt` becomes the path as the file spells it.
const Cells* find_path(std::span<const Cells> fields, std::string_view path, std::string& spelt) {
  for (std::size_t end = path.size(); end != std::string_view::npos && end > 0;
       end = path.rfind('.', end - 1)) {
    const std::string_view name = path.substr(0, end);
    auto field = std::ranges::find(fields, name, &Cells::name);
    if (field == fields.end())
      field =
          std::ranges::find_if(fields, [&](const auto& each) { return same_column_name(each.name, name); });
    if (field == fields.end() || (end < path.size() && field->kind != ValueKind::record)) continue;
    const Cells* found =
        end == path.size() ? &*field : find_path(field->children, path.substr(end + 1), spelt);
    if (found == nullptr) continue;
    spelt = found == &*field ? field->name : text("{}.{}", field->name, spelt);
    return found;
  }
  return nullptr;
}

// What the field holds, as in "floats", if its text cannot play that part.
std::string objection_to(const Cells& field, CellRole role) {
  constexpr std::array kPlurals{"floats", "times",   "durations", "lists",
                                "maps",   "structs", "intervals", "unions"};
  const ValueKind last_fit = role == CellRole::key     ? ValueKind::timestamp
                             : role == CellRole::group ? ValueKind::duration
                                                       : ValueKind::record;
  if (field.kind > last_fit)
    return kPlurals.at(static_cast<std::size_t>(field.kind) - static_cast<std::size_t>(ValueKind::floating));
  if (role != CellRole::printed && !field.extension.empty())
    return "values of the type " + printable(field.extension);
  for (const Cells& child : field.children) {
    if (std::string objection = objection_to(child, role); !objection.empty()) return objection;
  }
  return "";
}

}  // namespace

class ColumnTable::Reader : public RowReader {
 public:
  explicit Reader(const ColumnTable& table)
      : RowReader(table.format), table_(table), frames_(table.frames()), cells_(table.cells_) {
    for (std::size_t column = 0; column < cells_.size(); ++column) {
      if (!cells_[column].number ||
          (column >= table.printed_ && std::ranges::count(format_.fields, column) == 0))
        continue;
      read_.push_back(column);
      numbers_.push_back(std::to_string(*cells_[column].number));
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
    for (const std::size_t column : format_.fields) texts_.push_back(cells_[column].texts(next_row_, count));
    rows_.add_columns(texts_, count,
                      1 + table_.rows_before_[selection_.block] + rows_before_frame_ + next_row_);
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
    assert(!table_.copy_);
    for (std::size_t row = 0; row < batch.rows; ++row) {
      append_row(row, out);
      ends.push_back(out.size());
    }
  }

  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override {
    std::string printed;
    append_row(row, printed);
    if (table_.copy_) return selection_.groups.push_back(group_list(groups));
    append_with_field(out, printed, group_list(groups), format_.dialect);
  }

  void commit() override {
    if (!selection_.rows.empty()) table_.copy_(selection_);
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
    row += next_row_ - rows_.rows();  // within the frame
    if (table_.copy_) return selection_.rows.push_back(rows_before_frame_ + row);
    for (Cells& column : std::span(cells_).first(table_.printed_)) {
      append_field(out, *column.texts(row, 1), format_.dialect);
      out += format_.dialect.delimiter;
    }
    out.back() = '\n';
  }

  const ColumnTable& table_;
  std::unique_ptr<Frames> frames_;
  mutable std::vector<Cells> cells_;  // of each column
  std::vector<std::size_t> read_;     // the columns that frames have
  std::vector<std::string> numbers_;  // of their fields
  std::vector<const std::string_view*> texts_;
  std::uint64_t rows_before_frame_ = 0;  // within the block
  std::size_t frame_rows_ = 0;
  std::size_t next_row_ = 0;
  BatchBuilder rows_;
  mutable RowSelection selection_;
};

void ColumnTable::use_schema(std::string_view schema) {
  arrow_protocol::Words words{schema};
  rows_before_.push_back(words.next_number());
  for (std::string_view sizes = words.next(); sizes.size() >= 8; sizes.remove_prefix(8))
    rows_before_.push_back(rows_before_.back() + load<std::uint64_t>(sizes.data()));
  std::vector<std::string> names;
  for (std::size_t count = 0; !words.rest.empty();) names.push_back(cells_.emplace_back(words, count).name);
  if (names.empty()) fail(Fault::input, {"{} has no columns", format.name});
  refuse_together_if(spec.skip_rows > 0, setting::kSkipRows, format.name, "it is not text");
  for (const Partition& partition : partitions_) {
    if (partition.is_typed || index_of_name(names, partition.name)) continue;
    added_.push_back(partition);
    cells_.emplace_back(partition.value);
    names.push_back(partition.name);
  }
  format.place = "row";
  blocks = rows_before_.size() - 1;
  use_names(std::move(names));
  format.dialect.quotes = Quotes::csv;
  append_line(preamble.heading, spec.names, format.dialect);
}

// A column that is not listed may be a struct's member, or else a partition.
std::optional<std::size_t> ColumnTable::add_path(std::string_view name) {
  if (name.starts_with('.')) name.remove_prefix(1);
  if (const std::optional<std::size_t> listed = columns().named(name)) return listed;
  std::string spelt;
  const Cells* const field = find_path(std::span(cells_).first(spec.width - added_.size()), name, spelt);
  const auto folder = std::ranges::find_if(
      partitions_, [&](const Partition& each) { return same_column_name(each.name, name); });
  if (field == nullptr && folder == partitions_.end()) return std::nullopt;
  cells_.push_back(field != nullptr ? *field : Cells(folder->value));
  spec.names.push_back(field != nullptr ? spelt : folder->name);
  return spec.names.size() - 1;
}

void ColumnTable::prepare() {
  Table::prepare();
  printed_ = run_.request.prints_rows && run_.request.parquet_output == nullptr ? spec.width : 0;
  const auto require = [&](std::size_t column, CellRole role) {
    const std::string what = objection_to(cells_[column], role);
    if (what.empty()) return;
    fail(Fault::unsupported,
         {"{}: the column {} holds {}, which cannot be {}", format.name, excerpt(spec.names[column]), what,
          role == CellRole::key     ? "keys, as they have no one text"
          : role == CellRole::group ? "groups"
                                    : "printed as text"},
         role == CellRole::printed ? Message("have match write them to {}", setting::kOutput("FILE.parquet"))
         : cells_[column].children.empty() ? Message("cast them to text or integers first")
         : cells_[column].kind != ValueKind::record
             ? Message("unnest them first")
             : Message("name one of their members, such as {}.{}", printable(spec.names[column]),
                       printable(cells_[column].children[0].name)));
  };
  for (const std::size_t column : spec.key) require(column, CellRole::key);
  if (spec.group) require(*spec.group, CellRole::group);
  for (const std::size_t column : format.fields) require(column, CellRole::printed);
  for (std::size_t column = 0; column < printed_; ++column) require(column, CellRole::printed);
}

std::unique_ptr<RowReader> ColumnTable::make_reader() const { return std::make_unique<Reader>(*this); }

}  // namespace bloomtool
