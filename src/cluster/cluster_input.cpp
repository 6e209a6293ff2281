#include "cluster/cluster_input.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/text.h"
#include "cluster/link.h"
#include "cluster/shuffle.h"
#include "os/output.h"

namespace bloomtool {
namespace {

// A smaller split is not worth a task, unless the user asks for it.
constexpr std::uint64_t kMinSplitBytes = 4 * kMiB;

std::uint64_t offset_after(std::uint64_t lines, const ListedFile& file) {
  ByteSource bytes = file.open();
  std::array<char, 4 * kKiB> piece;
  std::uint64_t offset = 0;
  for (std::size_t count = 0; lines > 0 && (count = bytes.read_some(piece)) > 0;) {
    for (std::size_t i = 0; i < count && lines > 0; ++i, ++offset)
      lines -= static_cast<std::uint64_t>(piece[i] == '\n');
  }
  return offset;
}

// As java/Splits.java reads it. The engine places a task by the first three.
std::string splits_file(const std::vector<Split>& splits) {
  ByteWriter out;
  for (const Split& split : splits) {
    out.put_text(split.file.uri);
    out.put(split.start);
    out.put(split.end);
    out.put_text(packed(split));
  }
  return out.bytes();
}

// Whether every LF byte of the table's file ends a row.
bool has_plain_lines(const Table& table) {
  const TableSpec& spec = table.spec;
  return spec.kind != TableKind::columnar && table.format.place == "line" &&
         table.source.compression().empty() && !is_utf16(spec.encoding) && spec.newline == '\n' &&
         !spans_lines(spec.quotes);
}

// Takes the blocks that follow a task's summary.
void gather(Inbox& inbox, std::span<const std::uint32_t> ids, const Content& expected,
            DigestStore::Writer& writer, Records& records) {
  Content given;
  while (given.rows < expected.rows) {
    records.resize(0);
    read_block(inbox.expect(), ids.size(), records);
    for (std::uint32_t& id : records.group_ids) id = ids[id];
    given += content_of(records.digests());
    writer.add(records.digests(), records.group_ids);
  }
  require_all_keys(expected, given);
}

}  // namespace

ClusterInput::ClusterInput(Runtime& runtime, Engine& engine, const DataRequest& request)
    : runtime_(runtime),
      engine_(engine),
      given_(KnownRules::of(request)),
      files_(list_remote_inputs(engine.link(), request.inputs)),
      source_(
          runtime, request,
          [&engine](TableInput& input) { return open_remote_table(input, engine.link(), 0, INT64_MAX); }, {},
          std::vector<ListedFile>(files_.begin(), files_.end())) {}

void ClusterInput::refuse_overwriting(const std::string& output, Setting naming) const {
  const std::optional<RemoteEntry> there =
      is_uri(output) ? remote_status(engine_.link(), output) : std::nullopt;
  for (const RemoteInput& input : files_) {
    if (there ? input.uri == there->path : is_same_file(without_file_scheme(input.uri), output))
      fail_overwriting(input.path, naming);
  }
}

void ClusterInput::cut(std::size_t index, std::uint64_t split_bytes, std::vector<Split>& splits) {
  DataSet& data = source_.data();
  const RemoteInput& file = files_[index];
  const std::uint64_t size = file.size;
  Split split{.file = {file.path, file.uri, size},
              .end = size,
              .typed_length = file.typed_length,
              .input = file.input,
              .spec = data.request().inputs[file.input],
              .settles_rules = index == data.first_with_rows()};
  const std::unique_ptr<Table> table = size > split_bytes ? data.open(index) : nullptr;
  const bool is_one_table = table && table->spec.has_rows() && !data.files().may_have_more(index);
  const bool has_lines = is_one_table && has_plain_lines(*table);
  if (!has_lines && !(is_one_table && table->blocks)) return splits.push_back(split);
  // A split that lay among the title rows would take them for data, so the first one covers them all.
  const std::uint64_t data_start = has_lines ? offset_after(table->format.first_line - 1, file) : 0;
  const std::uint64_t step = divide_up(size, divide_up(size, split_bytes));
  split.settles_rules &= !has_lines;
  for (; split.start < size; split.start = split.end) {
    split.end = std::min(size, std::max(split.start + step, data_start));
    if (has_lines) {
      TableSpec& spec = split.spec.options = table->spec;
      spec.skip_rows = split.start == 0 ? table->format.first_line - 1 : 0;
      spec.title_lines = spec.header_lines = 0;
    }
    splits.push_back(split);
  }
}

std::vector<Split> ClusterInput::cut_files() {
  const Engine::Habits habits = engine_.habits();
  std::uint64_t total = 0;
  for (const RemoteInput& file : files_) total += file.size;
  const std::uint64_t split_bytes =
      std::min(habits.split_bytes, std::max(divide_up(total, habits.mappers), kMinSplitBytes));
  std::vector<Split> splits;
  for (std::size_t index = source_.data().first_with_rows(); index < files_.size(); ++index) {
    if (files_[index].size > 0) cut(index, split_bytes, splits);
  }
  return splits;
}

ClusterCounts ClusterInput::scan(const FilterSet& set, bool is_shipped, DigestStore* store) {
  DataSet& data = source_.data();
  const std::vector<Split> splits = cut_files();
  if (!splits.empty()) {
    engine_.ship(shipped::kReading,
                 packed(ReadingOrders{given_, KnownRules::of(data.run().request), set.provenance.format,
                                      std::string(set.bits.layout->name()), set.bits.hash_spec,
                                      runtime_.max_memory, is_shipped, store != nullptr}));
    engine_.write_file("splits", splits_file(splits));
    engine_.ship(shipped::kBinary);
    engine_.link().ask({"scan"});
  }
  seed_group_names(source_, set.bits.group_names());
  ClusterCounts scanned;
  scanned.splits = splits.size();
  std::vector<std::vector<InputSpec>> dialects(data.request().inputs.size());
  std::optional<DigestStore::Writer> writer;
  if (store != nullptr) writer.emplace(*store);
  Records block(set.bits.hash->width());
  Inbox inbox(engine_.link());
  std::map<std::string, std::string> unmet;
  for (std::size_t left = splits.size(); left > 0; --left) {
    const auto summary = unpacked<SplitSummary>(inbox.expect());
    std::vector<std::uint32_t> ids;
    Content all;
    for (const GroupCount& group : summary.groups) {
      const std::uint32_t id = ids.emplace_back(source_.group_names().id_of(group.name));
      scanned.contents.resize(std::max<std::size_t>(scanned.contents.size(), id + 1));
      scanned.kept.resize(scanned.contents.size());
      scanned.contents[id] += group.content;
      scanned.kept[id] += group.kept;
      all += group.content;
    }
    scanned.rows += summary.rows;
    for (const std::string& note : summary.notes) runtime_.notify(note);
    for (const auto& [what, objection] : summary.unmet) {
      if (objection.empty() || !unmet.contains(what)) unmet[what] = objection;
    }
    std::ranges::copy(summary.dialects, std::back_inserter(dialects.at(summary.input)));
    if (writer) gather(inbox, ids, all, *writer, block);
  }
  if (writer) writer->finish();
  for (const auto& [what, objection] : unmet) {
    if (!objection.empty()) fail(Fault::request, objection);
  }
  scanned.names = source_.group_names().names();
  scanned.contents.resize(scanned.names.size());
  scanned.kept.resize(scanned.names.size());
  scanned.records = splits.empty() ? source_.records() : records_of(data.request().inputs, dialects);
  return scanned;
}

}  // namespace bloomtool
