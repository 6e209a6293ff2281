#include "layout/static/static_layout.h"

#include <algorithm>
#include <bit>
#include <cassert>

#include "base/error.h"

namespace bloomtool {
namespace {

// A part is a run of solved shards. Where so many keys repeat that a part is less than a shard, the assembly
// solves that shard. Until then a table has only its first two parameters: the cell format and the shard
// shift.

class StaticAssembly : public Assembly {
 public:
  StaticAssembly(Runtime& runtime, FilterBits& filter, const StaticLayout& layout)
      : runtime_(runtime),
        filter_(filter),
        layout_(layout),
        tables_(tables_in(filter, layout)),
        scratch_(File::scratch(runtime.temp_dir)),
        waiting_(filter.hash->width()),
        solver_(layout.solver()) {}

  void add_built(const Part& part, std::string_view built) override {
    move_to(part);
    while (!built.empty()) {
      const auto description = load<std::uint64_t>(built.data());
      const std::string_view bytes =
          built.substr(8, layout_.shard_bytes(description, cell_format_of(tables_[table_])));
      append(description, bytes);
      built.remove_prefix(8 + bytes.size());
    }
  }

  void add_keys(const Part& part, const Records& records) override {
    move_to(part);
    waiting_.append(records.digests(), records.group_ids);
  }

  void finish() override {
    while (table_ < tables_.size()) finish_table();
    give_paged_bits(runtime_.max_memory, scratch_, tables_, filter_);
    if (layout_.shares_table()) share_out_table(filter_);
  }

 private:
  // To the shard in which the part starts.
  void move_to(const Part& part) {
    while (table_ < part.group) finish_table();
    const std::uint64_t shard = prefix_of(part.lowest(), shard_shift_of(tables_[table_]));
    if (table_ != part.group || shard < shards_.size())
      fail(Fault::system, "the parts of the filter have come out of order");
    while (shards_.size() < shard) solve_waiting();
  }

  void solve_waiting() {
    const SolvedShard solved =
        solver_->solve(waiting_.digests(), layout_.shares_table() ? waiting_.group_ids : GroupIds(),
                       cell_format_of(tables_[table_]));
    append(solved.description, as_chars(solved.bytes));
    waiting_.resize(0);
  }

  void append(std::uint64_t description, std::string_view bytes) {
    scratch_.write_at(bytes, size_);
    size_ += bytes.size();
    shards_.push_back({description, {}});
  }

  void finish_table() {
    Group& table = tables_[table_];
    while ((shards_.size() >> shard_shift_of(table)) == 0) solve_waiting();
    layout_.describe(table, shards_, cell_format_of(table));
    shards_.clear();
    size_ = round_up(size_, kCacheLine);
    ++table_;
  }

  Runtime& runtime_;
  FilterBits& filter_;
  const StaticLayout& layout_;
  std::span<Group> tables_;
  File scratch_;
  std::uint64_t size_ = 0;
  std::size_t table_ = 0;
  std::vector<SolvedShard> shards_;  // of that table so far, without their bytes
  Records waiting_;                  // of its next shard
  std::unique_ptr<ShardSolver> solver_;
};

}  // namespace

void StaticLayout::check(const SizingRequest& sizing) const {
  Layout::check(sizing);
  refuse_if(sizing.capacity || sizing.headroom > 0, sizing.capacity ? setting::kCapacity : setting::kHeadroom,
            "a static filter cannot take more keys later");
  if (sizing.by_rate()) cell_format(sizing, 0, 0, 1);  // throws if too wide
}

void StaticLayout::describe(Group& table, std::span<const SolvedShard> shards,
                            std::uint64_t cell_format) const {
  assert(std::has_single_bit(shards.size()));
  table.parameters = {cell_format, static_cast<std::uint64_t>(std::countr_zero(shards.size()))};
  std::uint64_t offset = 0;
  for (const SolvedShard& solved : shards) {
    table.parameters.insert(table.parameters.end(), {solved.description, offset});
    offset += shard_bytes(solved.description, cell_format);
  }
  table.shape = {8 * offset, probes()};
}

unsigned shard_shift_for(std::uint64_t keys) {
  constexpr std::uint64_t kMaxShardKeys = 300'000;
  unsigned shift = 0;
  while ((keys >> shift) > kMaxShardKeys) ++shift;
  return shift;
}

void ShardSolver::give_up(std::size_t keys) {
  fail(Fault::limit, {"a static filter's shard of {} could not be solved", counted(keys, "key")},
       {"try another {}", setting::kSeed});
}

bool ShardedTable::is_valid(const StaticLayout& layout) const {
  if (parameters_.size() < kFixedParameters || parameters_[1] > 40 ||
      parameters_.size() != kFixedParameters + 2 * shards())
    return false;
  std::uint64_t end = 0;
  for (std::size_t index = 0; index < shards(); ++index) {
    if (!layout.is_valid_shard(description(index), cell_format()) || offset(index) != end) return false;
    end += layout.shard_bytes(description(index), cell_format());
  }
  return end == data_.size();
}

bool StaticLayout::is_valid(const FilterBits& filter) const {
  return std::ranges::all_of(tables_in(filter, *this),
                             [&](const Group& table) { return ShardedTable(table).is_valid(*this); });
}

void StaticLayout::size_parts(Runtime& /*runtime*/, const BuildTerms& terms, const CountKeys& count_keys,
                              FilterBits& filter) const {
  const std::vector<std::uint64_t> counts = count_keys();
  std::uint64_t all_keys = 0;
  for (std::size_t id = 0; id < counts.size(); ++id) {
    filter.groups[id].keys = filter.groups[id].capacity = counts[id];
    all_keys += counts[id];
  }
  for (Group& table : tables_in(filter, *this)) {
    const std::uint64_t keys = table.keys.value_or(all_keys);
    table.parameters = {cell_format(terms.sizing, keys, all_keys, counts.size()), shard_shift_for(keys)};
  }
}

std::optional<std::string> StaticLayout::build_part(const FilterBits& filter, const Part& part,
                                                    const Records& records) const {
  const Group& table = tables_in(filter, *this)[part.group];
  const unsigned shift = shard_shift_of(table);
  if (part.bits > shift) return std::nullopt;
  const std::uint64_t first = prefix_of(part.lowest(), shift);
  std::vector<std::uint32_t> shard_of(records.size());
  for (std::size_t i = 0; i < records.size(); ++i)
    shard_of[i] = static_cast<std::uint32_t>(prefix_of(*records.digests()[i], shift) - first);
  std::vector<RecordSorter::Run> shards(std::size_t{1} << (shift - part.bits));
  RecordSorter sorter(records.width, shards.size());
  for (const RecordSorter::Run& run : sorter.sort_by(records, shard_of)) shards[run.key] = run;
  const std::unique_ptr<ShardSolver> own_solver = solver();
  std::string built;
  for (const RecordSorter::Run& run : shards) {
    const SolvedShard solved =
        own_solver->solve(run.digests, shares_table() ? run.group_ids : GroupIds(), cell_format_of(table));
    built.resize(built.size() + 8);
    store(&built[built.size() - 8], solved.description);
    built += as_chars(solved.bytes);
  }
  return built;
}

std::unique_ptr<Assembly> StaticLayout::assemble(Runtime& runtime, FilterBits& filter) const {
  return std::make_unique<StaticAssembly>(runtime, filter, *this);
}

}  // namespace bloomtool
