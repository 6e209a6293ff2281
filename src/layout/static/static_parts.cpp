// A part is a run of solved shards. Where so many keys repeat that a part is less than a shard, the assembly
// solves that shard. Until then a table has only its first two parameters: the cell format and the shard
// shift.

#include "layout/static/static_build.h"

namespace bloomtool {
namespace {

auto tables_in(auto& filter, const StaticLayout& layout) {
  return layout.shares_table() ? std::span(&filter.table, 1) : std::span(filter.groups);
}

std::uint64_t cell_format_of(const Group& table) { return table.parameters.at(0); }
unsigned shard_shift_of(const Group& table) { return static_cast<unsigned>(table.parameters.at(1)); }

class StaticAssembly : public Assembly {
 public:
  StaticAssembly(Runtime& runtime, FilterBits& filter, const StaticLayout& layout)
      : runtime_(runtime),
        filter_(filter),
        layout_(layout),
        is_map_(layout.shares_table()),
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
    give_paged_bits(runtime_, scratch_, tables_, filter_);
    if (is_map_) share_out_table(filter_);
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
    const SolvedShard solved = solver_->solve(waiting_.digests(), is_map_ ? waiting_.group_ids : GroupIds(),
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
  bool is_map_;
  std::span<Group> tables_;
  File scratch_;
  std::uint64_t size_ = 0;
  std::size_t table_ = 0;
  std::vector<SolvedShard> shards_;  // of that table so far, without their bytes
  Records waiting_;                  // of its next shard
  std::unique_ptr<ShardSolver> solver_;
};

class StaticPartBuilder : public PartBuilder {
 public:
  explicit StaticPartBuilder(const StaticLayout& layout) : layout_(layout) {}

  bool shares_table() const override { return layout_.shares_table(); }

  void size(Runtime& /*runtime*/, const BuildTerms& terms, const CountKeys& count_keys,
            FilterBits& filter) const override {
    const std::vector<std::uint64_t> counts = count_keys();
    std::uint64_t all_keys = 0;
    for (std::size_t id = 0; id < counts.size(); ++id) {
      filter.groups[id].keys = filter.groups[id].capacity = counts[id];
      all_keys += counts[id];
    }
    for (Group& table : tables_in(filter, layout_)) {
      const std::uint64_t keys = table.keys.value_or(all_keys);
      table.parameters = {layout_.cell_format(terms.sizing, keys, all_keys, counts.size()),
                          shard_shift_for(keys)};
    }
  }

  void inspect(const DistinctRecords& distinct, const std::vector<std::string>& names) const override {
    if (shares_table() && distinct.keys < distinct.records.size()) refuse_shared_key(distinct, names);
  }

  std::optional<std::string> build(const FilterBits& filter, const Part& part,
                                   const Records& records) const override {
    const Group& table = tables_in(filter, layout_)[part.group];
    const unsigned shift = shard_shift_of(table);
    if (part.bits > shift) return std::nullopt;
    const std::uint64_t first = prefix_of(part.lowest(), shift);
    std::vector<std::uint32_t> shard_of(records.size());
    for (std::size_t i = 0; i < records.size(); ++i)
      shard_of[i] = static_cast<std::uint32_t>(prefix_of(*records.digests()[i], shift) - first);
    std::vector<RecordSorter::Run> shards(std::size_t{1} << (shift - part.bits));
    RecordSorter sorter(records.width, shards.size());
    for (const RecordSorter::Run& run : sorter.sort_by(records, shard_of)) shards[run.key] = run;
    const std::unique_ptr<ShardSolver> solver = layout_.solver();
    std::string built;
    for (const RecordSorter::Run& run : shards) {
      const SolvedShard solved =
          solver->solve(run.digests, shares_table() ? run.group_ids : GroupIds(), cell_format_of(table));
      built.resize(built.size() + 8);
      store(&built[built.size() - 8], solved.description);
      built += as_chars(solved.bytes);
    }
    return built;
  }

  std::unique_ptr<Assembly> assemble(Runtime& runtime, FilterBits& filter) const override {
    return std::make_unique<StaticAssembly>(runtime, filter, layout_);
  }

 private:
  const StaticLayout& layout_;
};

}  // namespace

std::unique_ptr<PartBuilder> static_part_builder(const StaticLayout& layout) {
  return std::make_unique<StaticPartBuilder>(layout);
}

}  // namespace bloomtool
