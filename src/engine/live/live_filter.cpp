#include "engine/live/live_filter.h"

#include "engine/lookup/asked_filter.h"
#include "keys/array_source.h"

namespace bloomtool {
namespace {

bool has_fixed_groups(const FilterSet& set) {
  if (set.bits.layout->as<Addable>() == nullptr || !set.provenance.is_native()) return true;
  const ColumnRules& columns = set.provenance.columns;
  return set.bits.layout->traits().only_sets_bits && columns.origin != KeyOrigin::undecided &&
         (!set.bits.new_group_capacity || (!columns.grouped && !set.bits.groups.empty()));
}

// The keys of one task: enough to be worth a thread, and few enough to stay in the L2 cache.
constexpr std::size_t kLookupKeys = 16 * kKiB;

// What one thread keeps while it looks an array up.
struct LookupWorker {
  ArrayHasher hasher;
  ArrayText text{};
  std::vector<std::uint32_t> groups{};
  GroupSweep sweep{};
  std::vector<Hit> hits{};
};

}  // namespace

LiveFilter::LiveFilter(OpenedFilter opened)
    : opened_(std::move(opened)),
      normaliser_(for_questions(opened_.set.key_rules)),
      tries_unquoted_(OtherSpelling(opened_.set.provenance, {}).tries_unquoted()),
      hash_(bits().hash),
      traits_(bits().layout->traits()),
      are_groups_fixed_(has_fixed_groups(opened_.set)),
      verifier_(opened_.pieces.get()) {
  index_groups(0);
  if (are_groups_fixed_ && all_groups_.size() == 1) path_ = make_key_path(bits(), normaliser_);
}

ForkGuard::Steps LiveFilter::steps_for_fork() {
  // Only a writer leaves work half done. The locks that readers held are made anew.
  return {[this] { writing_.lock(); }, [this] { writing_.unlock(); },
          [this] {
            writing_.unlock();
            std::construct_at(&groups_lock_);
            if (opened_.pieces) opened_.pieces->forget_other_threads();
          }};
}

void LiveFilter::index_groups(std::size_t first) {
  all_groups_.resize(first);
  if (first == 0) {
    group_indexes_.clear();
    are_names_numbers_ = true;
  }
  for (auto index = static_cast<std::uint32_t>(first); index < bits().groups.size(); ++index) {
    const std::string& name = bits().groups[index].name;
    all_groups_.push_back(index);
    group_indexes_.emplace(name, index);
    are_names_numbers_ = are_names_numbers_ && rank_of_group(name);
  }
}

bool LiveFilter::find_holders(std::string_view key, std::vector<Hit>* hits) {
  if (!has_hosts() && !normaliser_.other_spelling(key, tries_unquoted_))
    return find_holders({KeyDigest(key, normaliser_, *hash_).words(), 1, hash_->width()}, hits);
  ArrayHasher hasher(normaliser_, *hash_, tries_unquoted_);
  return find_holders(hasher.hash({&key, 1}, 0, 1, host_kinds()), hits);
}

bool LiveFilter::find_holders(Digests digests, std::vector<Hit>* hits) {
  verifier_.prepare(bits(), all_groups_, digests);
  const auto holds = [&](std::uint32_t group) { return group_holds(bits(), group, digests.words); };
  if (hits == nullptr && digests.count == 1 && !bits().groups_share_data())
    return std::any_of(all_groups_.begin(), all_groups_.end(), holds);
  std::vector<Hit> unwanted;
  if (hits == nullptr) hits = &unwanted;
  bits().layout->find_in(bits(), all_groups_, digests, *hits);
  return !hits->empty();
}

bool LiveFilter::may_contain(std::string_view key) {
  const auto held = hold_bits();
  return find_holders(key, nullptr);
}

std::vector<std::string> LiveFilter::groups_of(std::string_view key) {
  const auto held = hold_bits();
  std::vector<Hit> hits;
  find_holders(key, &hits);
  std::vector<std::string> names;
  names.reserve(hits.size());
  for (const Hit& hit : hits) names.push_back(bits().groups[hit.group].name);
  if (names.size() <= 1) return names;
  std::vector<std::string> sorted;
  for (const std::uint32_t index : order_of_names(names, are_names_numbers_)) {
    if (sorted.empty() || sorted.back() != names[index]) sorted.push_back(std::move(names[index]));
  }
  return sorted;
}

void LiveFilter::verify(Runtime& runtime) {
  if (verifier_.is_complete()) return;
  verify_all(runtime, opened_);
  verifier_.complete();
}

void LiveFilter::with_whole(Runtime& runtime, const std::function<void(const OpenedFilter&)>& use) {
  verify(runtime);
  const Interruption::Scope uninterrupted(nullptr);
  const std::lock_guard writing(writing_);
  if (writer_) {
    std::unique_lock alone(groups_lock_, std::defer_lock);
    if (!traits_.only_sets_bits) alone.lock();
    writer_->settle();
  }
  OpenedFilter whole{opened_.name, opened_.set, nullptr, opened_.version};
  whole.set.key_rules.host_kinds = host_kinds();
  whole.set.bits.sort_groups();
  use(whole);
}

void LiveFilter::note_saved(const std::string& path) {
  const std::lock_guard writing(writing_);
  opened_.set.provenance.read_from[real_path(path)] = {stamp_of(path).value_or(0)};
}

OpenedFilter LiveFilter::copy(Runtime& runtime) {
  OpenedFilter own;
  with_whole(runtime, [&](const OpenedFilter& whole) {
    own = whole;
    own.set.bits.copy_data();
  });
  return own;
}

std::vector<std::uint8_t> LiveFilter::may_contain_each(Runtime& runtime, const KeyArray& keys,
                                                       const std::vector<std::string>& groups) {
  check_array(keys);
  if (keys.groups)
    fail(Fault::request, "keys that are looked up take no groups",
         {"to ask one group, give {}", setting::kGroup});
  std::size_t asked_groups = 1;
  {
    const auto held = hold_groups();
    const std::size_t selected = select_groups(opened_.set, groups).size();
    if (!bits().groups_share_data()) asked_groups = selected;
  }
  // With many groups a chunk is shorter, so that it neither keeps a writer out nor misses an interruption for
  // long.
  const std::size_t chunk = kLookupKeys / std::max(divide_up(hash_->width(), 4), asked_groups / 64);
  std::vector<std::uint8_t> answers(keys.size);
  // A short run stays in the cache between its hashing and its lookup. A long one fetches each of many groups
  // less often.
  const std::size_t run = asked_groups == 1 || has_hosts() ? 2 * ArrayReader::kBatchKeys : chunk;
  PerWorker workers(runtime.pool, [&] { return LookupWorker{{normaliser_, *hash_, tries_unquoted_}}; });
  runtime.pool.for_each(divide_up(keys.size, chunk), [&](std::size_t index, unsigned worker) {
    LookupWorker& own = workers[worker];
    const std::size_t end = std::min(keys.size, (index + 1) * chunk);
    for (std::size_t first = index * chunk; first < end; first += run) {
      const std::size_t count = std::min(run, end - first);
      const auto ask = [&](Keys some, std::size_t place) { return path_->holds_each(some, &answers[place]); };
      if (traits_.probes_one_line && writing_.is_open() &&
          own.text.all_of(keys, first, count, KeyPath::kBatchKeys, ask))
        continue;
      const Digests digests = own.hasher.hash(keys, first, count, host_kinds());
      const auto held = hold_bits();
      if (own.groups.empty() || !are_groups_fixed_) own.groups = select_groups(opened_.set, groups);
      verifier_.prepare(bits(), own.groups, digests);
      own.sweep.find_first(bits(), own.groups, digests, own.hits);
      const std::uint32_t* const rows = own.hasher.rows().data();
      std::uint8_t* const out = answers.data() + first;
      for (const Hit& hit : own.hits) out[rows[hit.digest]] = 1;
    }
  });
  return answers;
}

}  // namespace bloomtool
