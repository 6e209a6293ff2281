#include "layout/static/static_layout.h"

#include <algorithm>
#include <cassert>
#include <tuple>

#include "base/text.h"
#include "os/pages.h"
#include "os/platform.h"
#include "runtime/digest_store.h"

namespace bloomtool {
namespace {

// Small tables are solved in bundles of about this many keys.
constexpr std::uint64_t kBundleKeys = 100'000;
// A table's padding takes at most the space of this many keys.
constexpr std::uint64_t kKeysOfPadding = 64;

struct TablePlan {
  std::uint64_t cell_format = 0;
  unsigned shard_shift = 0;
  std::uint32_t first_task = 0;
  std::vector<SolvedShard> shards;  // without their bytes
  std::size_t offset_in_task = 0;
};

// A task is what one thread solves at a time: a shard of a large table, or a bundle of small tables. Every
// key belongs to one task, and a shard's solution depends only on its set of digests.
class StaticBuilder {
 public:
  StaticBuilder(Runtime& runtime, const DigestStore& store, const StaticLayout& layout, FilterBits& filter)
      : runtime_(runtime), store_(store), filter_(filter), layout_(layout), is_map_(layout.shares_table()) {}

  void build(const BuildTerms& terms) {
    layout_.size_parts(
        runtime_, terms, [&] { return count_keys(); }, filter_);
    plan();
    DigestStore by_task(store_.arena(), store_.width(), task_table_.size());
    regroup(by_task);
    solve(by_task);
    assemble();
  }

 private:
  std::vector<std::uint64_t> count_keys() const {
    const std::vector<std::string> names = is_map_ ? filter_.group_names() : std::vector<std::string>();
    return count_distinct(runtime_, store_, filter_.groups.size(),
                          [&](const DistinctRecords& distinct) { layout_.inspect(distinct, names); });
  }

  // Numbers the tables' tasks.
  void plan() {
    const std::span<const Group> sized = tables_in(filter_, layout_);
    std::uint64_t all_keys = 0;
    for (const Group& group : filter_.groups) all_keys += group.keys.value_or(0);
    tables_.resize(sized.size());
    std::uint64_t bundled = kBundleKeys;
    std::uint32_t bundle = 0;
    std::uint64_t bytes = 0;
    for (std::uint32_t index = 0; index < tables_.size(); ++index) {
      TablePlan& table = tables_[index];
      const std::uint64_t keys = sized[index].keys.value_or(all_keys);
      table.cell_format = cell_format_of(sized[index]);
      table.shard_shift = shard_shift_of(sized[index]);
      table.shards.resize(std::size_t{1} << table.shard_shift);
      bytes += layout_.estimate_table(keys, table.cell_format).shape.bits / 8;
      table.first_task = static_cast<std::uint32_t>(task_table_.size());
      if (keys >= kBundleKeys || is_map_) {
        task_table_.insert(task_table_.end(), table.shards.size(), index);
        continue;
      }
      if (bundled >= kBundleKeys) {
        bundle = table.first_task;
        bundled = 0;
        task_table_.emplace_back();
      }
      table.first_task = bundle;
      bundled += keys + kKeysOfPadding;
    }
    require_memory(bytes, "the filter");
  }

  // Moves the distinct records from partitions by digest to partitions by task.
  void regroup(DigestStore& by_task) {
    PerWorker workers(runtime_.pool, [&] {
      return std::tuple(DigestStore::Writer(by_task), RecordSorter(by_task.width(), by_task.partitions()),
                        RawVector<std::uint32_t>());
    });
    const auto move = [&](const Records& records, unsigned worker) {
      auto& [writer, sorter, tasks] = workers[worker];
      tasks.resize(records.size());
      for (std::size_t i = 0; i < records.size(); ++i) {
        const TablePlan& table = tables_[is_map_ ? 0 : records.group_ids[i]];
        tasks[i] = table.first_task +
                   static_cast<std::uint32_t>(prefix_of(*records.digests()[i], table.shard_shift));
      }
      for (const RecordSorter::Run& run : sorter.sort_by(records, tasks))
        writer.add_to(run.key, run.digests, run.group_ids);
    };
    if (std::ranges::any_of(filter_.groups,
                            [](const Group& group) { return group.keys != group.content.rows; })) {
      distinct_pass(
          runtime_, store_, AfterReading::release,
          [&](const DistinctRecords& distinct, unsigned worker) { move(distinct.records, worker); });
    } else {
      runtime_.pool.for_each(store_.partitions(), [&](std::size_t partition, unsigned worker) {
        Records records(store_.width());
        for (DigestStore::Reader reader(store_, partition); reader.read(records, 32 * kKiB);
             records.resize(0)) {
          reader.release();
          move(records, worker);
        }
      });
    }
    for (const auto& worker : workers.take_all()) std::get<DigestStore::Writer>(*worker).finish();
  }

  // Uses as many threads as the scratch memory allows.
  void solve(const DigestStore& by_task) {
    struct Worker {
      Records records;
      RecordSorter sorter;
      std::unique_ptr<ShardSolver> solver;
    };
    std::uint64_t largest = 1;
    for (std::size_t task = 0; task < by_task.partitions(); ++task)
      largest = std::max(largest, by_task.records_in(task));
    const std::uint64_t worker_bytes = largest * (ShardSolver::kBytesPerKey + 8 * by_task.width() + 8);
    const std::uint64_t most_workers =
        std::clamp<std::uint64_t>(runtime_.scratch_memory() / worker_bytes, 1, runtime_.pool.size());
    // A map stores each group's place among the sorted names.
    const std::vector<std::uint32_t> order = filter_.order_of_groups();
    std::vector<std::uint32_t> place(order.size());
    for (std::uint32_t i = 0; i < place.size(); ++i) place[order[i]] = i;
    task_bytes_.resize(by_task.partitions());
    PerWorker workers(runtime_.pool, [&] {
      return Worker{Records(by_task.width()), {by_task.width(), place.size()}, layout_.solver()};
    });
    const auto solve_task = [&](std::size_t task, unsigned worker) {
      Records& records = workers[worker].records;
      records.resize(largest);
      records.resize(0);
      DigestStore::Reader(by_task, task).read(records, SIZE_MAX);
      std::string bytes;
      const auto solve_shard = [&](TablePlan& table, Digests digests, GroupIds values) {
        assert(task - table.first_task < table.shards.size());
        const SolvedShard solved = workers[worker].solver->solve(digests, values, table.cell_format);
        table.shards[task - table.first_task].description = solved.description;
        bytes += as_chars(solved.bytes);
      };
      if (const std::optional<std::uint32_t> sole = task_table_[task]) {
        for (std::uint32_t& group_id : records.group_ids) group_id = is_map_ ? place[group_id] : 0;
        solve_shard(tables_[*sole], records.digests(), records.group_ids);
      } else {
        for (const RecordSorter::Run& run : workers[worker].sorter.sort_by_group(records)) {
          tables_[run.key].offset_in_task = bytes.size();
          solve_shard(tables_[run.key], run.digests, {});
        }
      }
      task_bytes_[task] = Pages::copy_of(bytes);
    };
    runtime_.run_stage("solving", by_task.partitions(), solve_task, static_cast<unsigned>(most_workers));
  }

  // Frees each task's bytes once they are all copied, so that the filter is never held twice.
  void assemble() {
    const std::span<Group> filled = tables_in(filter_, layout_);
    for (std::size_t i = 0; i < tables_.size(); ++i)
      layout_.describe(filled[i], tables_[i].shards, tables_[i].cell_format);
    filter_.allocate_bits(filled);
    std::vector<std::size_t> copied(task_bytes_.size());
    for (std::size_t i = 0; i < tables_.size(); ++i) {
      const TablePlan& table = tables_[i];
      auto out = filled[i].data.begin();
      for (std::size_t shard = 0; shard < table.shards.size(); ++shard) {
        const std::size_t task = table.first_task + shard;
        const std::size_t size = layout_.shard_bytes(table.shards[shard].description, table.cell_format);
        out = std::copy_n(task_bytes_[task].data() + table.offset_in_task, size, out);
        copied[task] += size;
        if (copied[task] == task_bytes_[task].size()) task_bytes_[task] = {};
      }
    }
    if (is_map_) share_out_table(filter_);
  }

  Runtime& runtime_;
  const DigestStore& store_;
  FilterBits& filter_;
  const StaticLayout& layout_;
  bool is_map_;
  std::vector<TablePlan> tables_;
  std::vector<Pages> task_bytes_;  // not on the heap, which keeps small blocks that are freed
  // The table that each task is a shard of; none for a bundle.
  std::vector<std::optional<std::uint32_t>> task_table_;
};

}  // namespace

// A shared table refuses a key in several groups. It names the groups of the lowest such digest, so that the
// message does not depend on the threads.
void StaticLayout::inspect(const DistinctRecords& distinct,
                           const std::vector<std::string>& group_names) const {
  if (!shares_table() || distinct.keys == distinct.records.size()) return;
  const Digests digests = distinct.records.digests();
  std::uint64_t lowest = UINT64_MAX;
  for (std::size_t i = distinct.keys; i < digests.count; ++i) lowest = std::min(lowest, *digests[i]);
  std::vector<std::string> names;
  for (std::size_t i = 0; i < digests.count; ++i) {
    if (*digests[i] == lowest) names.push_back(group_names[distinct.records.group_ids[i]]);
  }
  const std::vector<std::uint32_t> order = order_of_names(names);
  fail(Fault::input,
       {"a key is in both group {} and group {}, and the map layout gives each key one group",
        excerpt(names[order[0]]), excerpt(names[order[1]])},
       {"use {}", setting::kLayout("fuse")});
}

void share_out_table(FilterBits& filter) {
  std::uint64_t all_keys = 0;
  for (const Group& group : filter.groups) all_keys += group.keys.value_or(0);
  std::uint64_t keys_so_far = 0;
  std::uint64_t bits_so_far = 0;
  for (const std::uint32_t id : filter.order_of_groups()) {
    Group& group = filter.groups[id];
    keys_so_far += group.keys.value_or(0);
    const auto bits = static_cast<std::uint64_t>(Uint128{filter.table.shape.bits} * keys_so_far /
                                                 std::max<std::uint64_t>(all_keys, 1));
    group.shape = {bits - std::exchange(bits_so_far, bits), filter.table.shape.num_hashes};
  }
}

void StaticLayout::fill(Runtime& runtime, const DigestStore& store, const BuildTerms& terms,
                        FilterBits& filter) const {
  StaticBuilder(runtime, store, *this, filter).build(terms);
}

}  // namespace bloomtool
