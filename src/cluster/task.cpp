#include "cluster/task.h"

#include <unistd.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <unordered_map>

#include "base/text.h"
#include "cluster/shuffle.h"
#include "engine/lookup/asked_filter.h"
#include "format/foreign.h"
#include "format/open_filter.h"
#include "input/table/table_source.h"
#include "layout/layouts.h"
#include "os/platform.h"
#include "runtime/alarm.h"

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
  PerWorker senders(task.runtime.pool, [&] { return BlockSender(task.link, store.width(), groups.size()); });
  std::vector<Content> kept;
  std::mutex mutex;
  distinct_pass(task.runtime, store, AfterReading::release,
                [&](const DistinctRecords& distinct, unsigned worker) {
                  senders[worker].send(Link::kKept, distinct.records);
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

// Reads a split. It keeps the names of its groups and then its digests, and tells a SplitSummary.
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
  OpenedFilter filter = task.orders.has_filter ? task.open_filter() : OpenedFilter();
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

  const std::vector<std::string> known_names = filter.set.bits.group_names();
  const LookupFeed feed(std::move(filter));
  if (task.orders.has_filter) try_other_spellings(source, feed);
  DigestStore store(runtime, task.bits.hash->width());
  const ScanCounts scanned = count_pass(runtime, source, *task.bits.hash, store, known_names);
  for (std::size_t id = 0; id < scanned.names.size(); ++id)
    summary.groups.push_back({scanned.names[id], scanned.contents[id], {}});
  summary.rows = scanned.rows;
  for (const auto& [what, objection] : source.data().run().unmet)
    summary.unmet.push_back({what, objection.spelt(task.spell)});
  if (has_rows) summary.dialects = source.data().dialects()[0];
  link.ask({"counters", std::to_string(scanned.rows.rows), std::to_string(scanned.rows.skipped())});
  if (!task.orders.gathers) {
    link.send_message(Link::kKept, packed(scanned.names));
    keep_distinct(task, store, summary.groups);
  }
  link.send_message(Link::kForDriver, packed(summary));
  if (task.orders.gathers) tell_all(link, store, scanned.names.size());
}

// Sends each of a split's records to its reducer, under the job's id for its group.
void route_keys(Task& task) {
  const auto orders = task.read_shipped<RoutingOrders>(shipped::kRoutes);
  const Routes& routes = orders.routes;
  std::unordered_map<std::string_view, std::uint32_t> id_of;
  for (std::uint32_t id = 0; id < orders.names.size(); ++id) id_of[orders.names[id]] = id;
  Inbox inbox(task.link);
  std::vector<std::uint32_t> ids;
  for (const std::string& name : unpacked<std::vector<std::string>>(inbox.expect())) {
    if (!id_of.contains(name))
      fail(Fault::input, {"an input has changed since the job began: its group {} is new", excerpt(name)});
    ids.push_back(id_of[name]);
  }
  const std::size_t width = task.bits.hash->width();
  Records batch(width);
  Records share(width);
  RecordSorter sorter(width, routes.reducers);
  BlockSender sender(task.link, width, orders.names.size());
  RawVector<std::uint32_t> reducers;
  const auto send_batch = [&] {
    reducers.resize(batch.size());
    for (std::size_t i = 0; i < batch.size(); ++i) {
      batch.group_ids[i] = ids[batch.group_ids[i]];
      reducers[i] = routes.reducer_of(routes.part_of(batch.group_ids[i], *batch.digests()[i]));
    }
    for (const RecordSorter::Run& run : sorter.sort_by(batch, reducers)) {
      share.resize(0);
      share.append(run.digests, run.group_ids);
      sender.send(static_cast<std::int32_t>(run.key), share);
    }
    batch.resize(0);
  };
  // Enough that what a frame costs is small beside its records, however many reducers there are.
  const std::size_t full = std::clamp<std::size_t>(routes.reducers * kKiB, 256 * kKiB, 4 * kMiB);
  while (const std::optional<std::string_view> block = inbox.next()) {
    read_block(*block, ids.size(), batch);
    if (batch.words.size() >= full) send_batch();
  }
  send_batch();
}

// Puts a reducer's records in partitions by the bits that follow those that they share, and says what came.
Content receive(Link& link, const RoutingOrders& orders, DigestStore& store) {
  std::optional<DigestStore::Writer> writer;
  Records records(store.width());
  Inbox inbox(link);
  Content given;
  for (std::optional<std::string_view> block; (block = inbox.next()); records.resize(0)) {
    read_block(*block, orders.names.size(), records);
    if (!writer) writer.emplace(store, orders.routes.part_of(records.group_ids.at(0), 0).bits);
    writer->add(records.digests(), records.group_ids);
    given += content_of(records.digests());
  }
  if (writer) writer->finish();
  return given;
}

// Keeps each record once, and tells their KeyCounts.
void count_keys_of_part(Task& task) {
  const auto orders = task.read_shipped<RoutingOrders>(shipped::kRoutes);
  const auto* builder = task.bits.layout->as<PartBuilder>();
  DigestStore store(task.runtime, task.bits.hash->width());
  BlockSender sender(task.link, store.width(), orders.names.size());
  KeyCounts counts{receive(task.link, orders, store), {}, 0, {}};
  std::mutex mutex;
  counts.keys =
      count_distinct(task.runtime, store, orders.names.size(), [&](const DistinctRecords& distinct) {
        builder->inspect(distinct, orders.names);
        const std::lock_guard lock(mutex);
        counts.kept += content_of(distinct.records.digests());
        sender.send(Link::kKept, distinct.records);
      });
  while (!counts.keys.empty() && counts.keys.back() == 0) counts.keys.pop_back();
  const auto first = std::ranges::find_if(counts.keys, std::identity());
  counts.first_group = static_cast<std::uint32_t>(first - counts.keys.begin());
  counts.keys.erase(counts.keys.begin(), first);
  task.link.send_message(Link::kForDriver, packed(counts));
}

// So that the result is the same in every attempt, and the driver goes through the filter in order.
void put_sorted(const Records& records, PartResult& result) {
  const Digests digests = records.digests();
  std::vector<std::pair<std::uint64_t, std::uint32_t>> order(records.size());
  for (std::uint32_t i = 0; i < order.size(); ++i) order[i] = {*digests[i], i};
  std::ranges::sort(order, [&](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first
                              : std::ranges::lexicographical_compare(digests.slice(a.second, 1).all_words(),
                                                                     digests.slice(b.second, 1).all_words());
  });
  result.words.reserve(records.words.size());
  result.group_ids.reserve(records.size());
  for (const auto& [word, index] : order) {
    result.words.insert(result.words.end(), digests[index], digests[index + 1]);
    result.group_ids.push_back(records.group_ids[index]);
  }
}

// Tells a PartResult for each of its parts.
void fill_parts(Task& task) {
  const Routes routes = task.read_shipped<RoutingOrders>(shipped::kRoutes).routes;
  FilterBits& filter = task.bits;
  for (GroupShape& each : task.read_shipped<std::vector<GroupShape>>(shipped::kShapes)) {
    Group& group = filter.groups.emplace_back();
    group.shape = each.shape;
    group.parameters = std::move(each.parameters);
  }
  filter.table = filter.groups.at(0);
  filter.groups.erase(filter.groups.begin());
  const std::size_t width = filter.hash->width();
  std::map<std::uint32_t, Records> parts;
  Records block(width);
  Inbox inbox(task.link);
  for (std::optional<std::string_view> message; (message = inbox.next()); block.resize(0)) {
    read_block(*message, filter.groups.size(), block);
    const GroupIds ids = block.group_ids;
    for (std::size_t at = 0, count = 0; at < ids.size(); at += count) {
      count =
          static_cast<std::size_t>(std::upper_bound(ids.begin() + at, ids.end(), ids[at]) - ids.begin()) - at;
      parts.try_emplace(routes.part_of(ids[at], 0).group, width)
          .first->second.append(block.digests().slice(at, count), ids.subspan(at, count));
    }
  }
  const auto* builder = filter.layout->as<PartBuilder>();
  for (auto& [group, records] : parts) {
    PartResult result{content_of(records.digests()), routes.part_of(group, records.words[0]), {}, {}, {}};
    for (std::size_t i = 0; i < records.size(); ++i) {
      if (prefix_of(*records.digests()[i], result.part.bits) != result.part.prefix)
        fail(Fault::system, "a key has come to the wrong reducer");
    }
    const std::optional<std::string> built = builder->build_part(filter, result.part, records);
    result.built = built;
    if (!result.built) put_sorted(records, result);
    records = Records(width);
    task.link.send_message(Link::kForDriver, packed(result));
  }
}

// Tells the ProbeCounts of its keys.
void probe_keys(Task& task) {
  const auto orders = task.read_shipped<RoutingOrders>(shipped::kRoutes);
  const auto options = task.read_shipped<ProbeOptions>(shipped::kProbing);
  DigestStore store(task.runtime, task.bits.hash->width());
  const Content given = receive(task.link, orders, store);
  const OpenedFilter filter = task.open_filter();
  const ProbeCounts counts{given, probe_store(task.runtime, store, orders.names.size(), filter.set.bits,
                                              options.sample, options.seed)};
  task.link.send_message(Link::kForDriver, packed(counts));
}

}  // namespace

Task::Task(Runtime& own_runtime, std::string own_folder, Speller speller)
    : runtime(own_runtime),
      folder(std::move(own_folder)),
      spell(speller),
      link(File(dup(STDIN_FILENO), "the JVM"), File(dup(STDOUT_FILENO), "the JVM")),
      orders(read_shipped<ReadingOrders>(shipped::kReading)) {
  enlarge_pipe(STDIN_FILENO);
  enlarge_pipe(STDOUT_FILENO);
  runtime.max_memory = orders.max_memory;
  bits.use_hash(orders.hash, orders.hash.binary_integers ? KeyType::int64 : KeyType::text);
  const ForeignFormat* const format = foreign_format(orders.format);
  bits.layout =
      format != nullptr ? &format->layout() : &layout_for_hash(layout_named(orders.layout), *bits.hash);
}

// The driver has checked its pieces, and a task could not without reading them all.
OpenedFilter Task::open_filter() const {
  const std::string path = text("{}/{}", folder, shipped::kFilter);
  OpenedFilter filter = orders.format == kNativeFormat
                            ? open_paged_filter(path, orders.format, runtime.max_memory)
                            : read_parcel(path, FileCopy(File::open(path), Loading::map).fetch_all());
  if (!filter.pieces->file().is_mapped()) {
    for (std::size_t piece = 0; piece < filter.pieces->count(); ++piece) filter.pieces->load(piece);
  }
  filter.pieces.reset();
  return filter;
}

void run_task(Task& task, std::string_view step) {
  const std::map<std::string_view, void (*)(Task&)> steps{{"scan", scan_split},
                                                          {"route", route_keys},
                                                          {"count", count_keys_of_part},
                                                          {"fill", fill_parts},
                                                          {"probe", probe_keys}};
  if (!steps.contains(step)) fail(Fault::request, {"there is no step {}", excerpt(step)});
  // Hadoop kills a task that is silent for ten minutes, as one may be while it checks a huge filter.
  constexpr std::chrono::seconds kPulse(1);
  Alarm pulse([&] {
    try {
      task.link.ask({"progress"});
      pulse.set(Clock::now() + kPulse);
    } catch (const Error&) {
      return;  // the step itself reports that the JVM has gone
    }
  });
  pulse.set(Clock::now() + kPulse);
  steps.at(step)(task);
}

}  // namespace bloomtool
