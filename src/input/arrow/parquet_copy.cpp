#include "input/arrow/parquet_copy.h"

#include <utility>

#include "input/table/table.h"

namespace bloomtool {
namespace {

template <typename Number>
void append_numbers(std::string& out, const std::vector<Number>& numbers) {
  out.append(reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(Number));
}

template <typename ValueAt>
void append_text_column(std::string& out, std::size_t count, ValueAt value_at) {
  std::vector<std::uint32_t> offsets{0};
  std::string bytes;
  for (std::size_t row = 0; row < count; ++row)
    offsets.push_back(static_cast<std::uint32_t>((bytes += value_at(row)).size()));
  append_numbers(out, offsets);
  out += bytes;
}

}  // namespace

void ParquetCopy::admit(const std::shared_ptr<const ArrowFile>& file, const std::vector<Partition>& added) {
  std::string names;
  for (const Partition& partition : added) names.append(partition.name) += '\0';
  if (run_.request.shows_groups) names.append(kGroupsColumn) += '\0';
  if (added_names_) {
    if (names == *added_names_) return;
    fail(Fault::input,
         {"{} lies in other partitions than the files before it, and one Parquet file has one schema",
          file->name},
         "match each in a run of its own");
  }
  added_names_ = names;
  conversation_ = run_.state<ArrowHelper>().converse("cannot write " + run_.request.parquet_output->name());
  move_to(file);
  conversation_.ask("create", run_.request.parquet_output->descriptor(), names);
}

void ParquetCopy::move_to(const std::shared_ptr<const ArrowFile>& file) {
  if (std::exchange(open_file_, file) == file) return;
  conversation_.set_subject(
      text("cannot copy rows of {} to {}", file->name, run_.request.parquet_output->name()));
  file->open_in(conversation_);
}

void ParquetCopy::write(const std::shared_ptr<const ArrowFile>& file, const std::vector<Partition>& added,
                        const RowSelection& selection) {
  const std::size_t count = selection.rows.size();
  if (count == 0) return;
  move_to(file);
  std::string data;
  append_numbers(data, selection.rows);
  for (const Partition& partition : added)
    append_text_column(data, count, [&](std::size_t /*row*/) -> std::string_view { return partition.value; });
  if (run_.request.shows_groups)
    append_text_column(data, count,
                       [&](std::size_t row) -> std::string_view { return selection.groups[row]; });
  if (data.size() > INT32_MAX) fail(Fault::limit, "the groups of one batch of rows are longer than 2 GiB");
  conversation_.ask(text("copy {} {}", selection.block, count), -1, data);
}

void ParquetCopy::finish() {
  conversation_.ask("close");
  conversation_.read_words();
}

}  // namespace bloomtool
