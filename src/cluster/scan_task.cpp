#include <mutex>

#include "base/utf8.h"
#include "cluster/remote_bytes.h"
#include "cluster/remote_table.h"
#include "cluster/shuffle.h"
#include "cluster/task.h"
#include "engine/lookup/spellings.h"
#include "input/table/table_source.h"

namespace bloomtool {
namespace {

DataRequest request_for(const Split& split, const ReadingOrders& orders) {
  const KnownRules& known = split.settles_rules ? orders.given : orders.settled;
  DataRequest request;
  request.inputs = {split.spec};
  request.choices = known.choices;
  request.rules = {known.keys, known.columns};
  request.records = known.records;
  request.preset_folds_case = known.preset_folds_case;
  request.is_part = true;
  return request;
}

void keep_distinct(Task& task, const DigestStore& store, std::vector<GroupCount>& groups) {
  std::vector<std::optional<BlockSender>> senders(task.runtime.pool.size());
  std::vector<Content> kept;
  std::mutex mutex;
  distinct_pass(task.runtime, store, AfterReading::release,
                [&](const DistinctRecords& distinct, unsigned worker) {
                  if (!senders[worker]) senders[worker].emplace(task.link, store.width(), groups.size());
                  senders[worker]->send(Link::kKept, distinct.records);
                  const std::lock_guard lock(mutex);
                  tally(distinct.records.digests(), distinct.records.group_ids, kept);
                });
  for (std::size_t id = 0; id < std::min(kept.size(), groups.size()); ++id) groups[id].kept = kept[id];
}

void tell_all(Link& link, const DigestStore& store, std::size_t groups) {
  BlockSender sender(link, store.width(), groups);
  Records records(store.width());
  for (std::size_t partition = 0; partition < store.partitions(); ++partition) {
    for (DigestStore::Reader reader(store, partition); reader.read(records, 256 * kKiB); records.resize(0))
      sender.send(Link::kForDriver, records);
  }
}

}  // namespace

void scan_split(Task& task) {
  Runtime& runtime = task.runtime;
  Link& link = task.link;
  const auto split = unpacked<Split>(link.ask({"split"}));
  SplitSummary summary;
  summary.input = split.input;
  std::mutex mutex;
  runtime.notify = [&](const Message& note) {
    const std::lock_guard lock(mutex);
    summary.notes.push_back(note.spelt(task.spell));
  };
  DataRequest request = request_for(split, task.orders);
  const OpenedFilter filter = task.orders.has_filter ? task.open_filter() : OpenedFilter();
  const auto open_bytes = [&] {
    return split.spec.options.is_resolved() ? remote_lines(link, split.file, split.start, split.end)
                                            : remote_file(link, split.file);
  };
  TableSource source(runtime, std::move(request),
                     [&](TableInput& input) {
                       return open_remote_table(input, link, split.start,
                                                split.end < split.file.size ? split.end : INT64_MAX);
                     },
                     {}, {{split.file.path, 0, split.typed_length, open_bytes, split.file.uri}});
  const bool has_rows = source.has_rows();
  if (has_rows) {
    if (const auto difference =
            rules_difference(source.rules(), {task.orders.settled.keys, task.orders.settled.columns}))
      fail(Fault::input,
           {"{} has changed since the job began, in {}", printable(split.file.path), *difference});
  }

  std::optional<LookupFeed> feed;
  if (task.orders.has_filter) try_other_spellings(source, feed.emplace(filter));
  PageArena arena(runtime.store_memory(true), runtime.temp_dir);
  DigestStore store(arena, task.bits.hash->width(), DigestStore::partitions_for(runtime.pool.size()));
  const ScanCounts scanned =
      count_pass(runtime, source, *task.bits.hash, store, filter.set.bits.group_names());
  for (std::size_t id = 0; id < scanned.names.size(); ++id)
    summary.groups.push_back({scanned.names[id], scanned.contents[id], {}});
  summary.rows = scanned.rows;
  if (has_rows) summary.dialects = source.data().dialects()[0];
  link.ask({"counters", std::to_string(scanned.rows.rows), std::to_string(scanned.rows.skipped())});
  if (!task.orders.gathers) {
    link.send_message(Link::kKept, packed(scanned.names));
    keep_distinct(task, store, summary.groups);
  }
  link.send_message(Link::kForDriver, packed(summary));
  if (task.orders.gathers) tell_all(link, store, scanned.names.size());
}

}  // namespace bloomtool
