#include <algorithm>

#include "base/text.h"
#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/change/change.h"
#include "engine/live/live_filter.h"
#include "keys/array_source.h"
#include "keys/count_pass.h"
#include "keys/data_request.h"
#include "keys/groups.h"
#include "keys/key_normaliser.h"
#include "keys/key_source.h"
#include "layout/bit/bit_layout.h"
#include "layout/writer.h"

namespace bloomtool {
namespace {

// Up to here a plain list of digests is quicker than a store of them and its threads.
constexpr std::size_t kMaxListedKeys = 128 * kKiB;

std::string describe_key(const KeyArray& keys, std::size_t index) {
  std::string buffer;
  std::string_view key;
  std::optional<std::int64_t> integer;
  keys.read_text ? keys.read_text(index, 1, &key, buffer) : keys.read_integers(index, 1, &integer);
  return "the key " + (integer ? std::to_string(*integer) : excerpt(key));
}

// One thread's empty filter, shaped like the model's first group. It reads only what writers never change,
// and so needs no lock.
struct PrivateFilter {
  PrivateFilter(const FilterBits& model, const KeyNormaliser& normaliser) : hasher(normaliser, *model.hash) {
    bits.layout = model.layout;
    bits.hash_spec = model.hash_spec;
    bits.hash = model.hash;
    bits.groups.emplace_back().shape = model.groups[0].shape;
    bits.allocate_bits();
    if (bits.layout->traits().probes_one_line) path = make_key_path(bits, normaliser);
  }

  void insert(const KeyArray& keys, std::size_t first, std::size_t count) {
    Content& content = bits.groups[0].content;
    const auto take = [&](Keys some, std::size_t /*place*/) { return path->insert_each(some); };
    if (path) path->digest_sum = 0;
    if (path && text.all_of(keys, first, count, KeyPath::kBatchKeys, take)) {
      content += {count, path->digest_sum};
      return;
    }
    const Digests digests = hasher.hash(keys, first, count);
    bits.layout->as<BitLayout>()->insert(bits, 0, digests);
    content += content_of(digests);
  }

  FilterBits bits;
  ArrayHasher hasher;
  ArrayText text;
  std::unique_ptr<KeyPath> path;
};

// The bits of the keys alone, which spares storing their digests. REQUIRES: there are keys.
FilterBits bits_of(Runtime& runtime, const KeyArray& keys, const KeyNormaliser& normaliser,
                   const FilterBits& filter) {
  constexpr std::size_t kBatch = ArrayReader::kBatchKeys;
  constexpr std::size_t kChunk = 64 * kBatch;
  PerWorker shares(runtime.pool, [&] { return PrivateFilter(filter, normaliser); });
  runtime.pool.for_each(divide_up(keys.size, kChunk), [&](std::size_t chunk, unsigned worker) {
    const std::size_t end = std::min(keys.size, (chunk + 1) * kChunk);
    for (std::size_t first = chunk * kChunk; first < end; first += kBatch)
      shares[worker].insert(keys, first, std::min(kBatch, end - first));
  });
  const std::vector<std::unique_ptr<PrivateFilter>> made = shares.take_all();
  FilterBits all = made[0]->bits;
  for (const std::unique_ptr<PrivateFilter>& other : std::span(made).subspan(1)) {
    const Group* const partner = other->bits.groups.data();
    all.layout->as<BitLayout>()->combine(runtime, all, {&partner, 1}, Combination::unite);
    all.groups[0].content += partner->content;
  }
  return all;
}

}  // namespace

// One call's keys. They are read and hashed under no lock, and then go in, or out, as one step.
class LiveFilter::Insertion {
 public:
  Insertion(LiveFilter& filter, Runtime& runtime, KeyArray first, KeyStream rest, bool force)
      : filter_(filter),
        set_(filter.opened_.set),
        runtime_(runtime),
        source_(std::move(first), std::move(rest), rules_to_read_by()),
        force_(force) {
    if (source_.has_rows()) require_grouping(source_.rules(), source_.is_grouped());
    seed_group_names(source_, {});
    filter.verify(runtime);
  }

  void insert_through_store() {
    DigestStore store(runtime_, filter_.hash_->width());
    const ScanCounts scanned = count_pass(runtime_, source_, *filter_.hash_, store);
    write(scanned.names, {.store = &store, .contents = scanned.contents, .groups = {}});
  }

  // False, with nothing changed, unless that is the quicker way and the keys cannot overfill the filter.
  bool insert_as_bits(const KeyArray& keys) {
    if (!filter_.are_groups_fixed_ || !filter_.traits_.only_sets_bits || source_.is_grouped() ||
        filter_.has_hosts() || set_.bits.groups.size() != 1)
      return false;
    // The threads' copies must take less than the digests would, and than the budget.
    const std::uint64_t bytes = set_.bits.groups[0].data.size() * runtime_.pool.size();
    if (bytes > 8 * keys.size || bytes > PageArena::affordable(runtime_.max_memory)) return false;
    if (const std::lock_guard writing(filter_.writing_); !fits_by_rows(set_.bits.groups[0], keys.size))
      return false;
    const FilterBits own = bits_of(runtime_, keys, filter_.normaliser_, set_.bits);
    const Group& group = own.groups[0];
    if (group.content.rows == 0) return true;
    const Interruption::Scope uninterrupted(nullptr);
    const std::lock_guard writing(filter_.writing_);
    // Other threads may have used the capacity meanwhile.
    if (!fits_by_rows(set_.bits.groups[0], group.content.rows)) return false;
    write_decided({}, {.bits = &group, .contents = {&group.content, 1}, .groups = {}}, false);
    return true;
  }

  void insert_by_chunk() {
    scan_chunks(runtime_, source_, *filter_.hash_, [&](const Records& chunk) { write(chunk, nullptr); });
  }

  void insert_as_list() { write(read_all(), nullptr); }

  // Gives 1 for each of the array's rows whose key was new.
  std::vector<std::uint8_t> insert_new(const KeyArray& keys) {
    std::vector<std::uint8_t> answers(keys.size);
    const Records records = read_all(answers);
    std::vector<std::uint8_t> is_new(records.size());
    write(records, is_new.data());
    auto next = is_new.begin();
    for (std::uint8_t& answer : answers) {
      const auto first = std::exchange(next, next + answer);
      answer = static_cast<std::uint8_t>(std::find(first, next, 1) != next);
    }
    return answers;
  }

  std::size_t remove(const KeyArray& keys) {
    std::vector<std::uint8_t> key_counts(keys.size);
    const Records records = read_all(key_counts);
    const std::vector<std::string> names = source_.group_names().names();
    const std::vector<std::size_t> absent = take_out(records, names);
    if (absent.empty() || force_) return records.size() - absent.size();
    std::size_t row = 0;
    for (std::size_t before = absent[0]; before >= key_counts[row]; ++row) before -= key_counts[row];
    refuse_absent_key(describe_key(keys, row),
                      source_.is_grouped() ? &names[records.group_ids[absent[0]]] : nullptr);
  }

 private:
  // Unless `key_counts` is empty, it gets the number of each row's keys. REQUIRES: there is one array.
  Records read_all(std::span<std::uint8_t> key_counts = {}) {
    source_.set_batch_hook([key_counts](const KeyBatch& batch, KeySink& sink) {
      for (std::size_t i = 0; i < batch.rows.size() && !key_counts.empty(); ++i)
        ++key_counts[batch.origin.place_of(batch.rows[i])];
      sink.consume(batch);
    });
    Records all(filter_.hash_->width());
    scan_chunks(runtime_, source_, *filter_.hash_,
                [&](const Records& chunk) { all.append(chunk.digests(), chunk.group_ids); });
    return all;
  }

  std::vector<std::size_t> take_out(const Records& records, const std::vector<std::string>& names) {
    const Interruption::Scope uninterrupted(nullptr);
    const std::lock_guard writing(filter_.writing_);
    const std::lock_guard alone(filter_.groups_lock_);
    if (!filter_.writer_) filter_.writer_ = writer_for(set_.bits);
    std::vector<std::uint32_t> groups;
    for (const std::string& name : names) {
      const auto found = filter_.group_indexes_.find(name);
      groups.push_back(found != filter_.group_indexes_.end() ? found->second : kNoSuchGroup);
    }
    std::vector<std::size_t> absent =
        filter_.writer_->remove({.records = &records, .contents = {}, .groups = groups}, force_);
    if (absent.size() < records.size() && (force_ || absent.empty())) set_.provenance.forget_inputs();
    return absent;
  }

  RowRules rules_to_read_by() {
    const auto held = filter_.hold_groups();
    require_addable(set_, filter_.opened_.name);
    RowRules rules = set_.row_rules();
    if (rules.origin != KeyOrigin::undecided) return rules;
    RuleChoices deferred;
    resume_choices(rules, {}, {}, deferred);
    rules.rounding = deferred.rounding.value_or(Rounding::none);
    return rules;
  }

  void write(const Records& records, std::uint8_t* is_new) {
    const std::vector<std::string> names = source_.group_names().names();
    std::vector<Content> contents;
    tally(records.digests(), records.group_ids, contents);
    contents.resize(names.size());
    write(names, {.records = &records, .contents = contents, .groups = {}, .is_new = is_new});
  }

  void write(const std::vector<std::string>& names, Arrivals arrivals) {
    const auto has_rows = [](const Content& content) { return content.rows > 0; };
    if (std::none_of(arrivals.contents.begin(), arrivals.contents.end(), has_rows)) return;
    // Half an insert would leave the counts wrong.
    const Interruption::Scope uninterrupted(nullptr);
    const std::lock_guard writing(filter_.writing_);
    if (set_.provenance.columns.origin != KeyOrigin::undecided) return write_decided(names, arrivals, false);

    const std::lock_guard alone(filter_.groups_lock_);
    FilterSet undecided = set_;
    // A removable filter's writer judges the keys only after they have changed the bits.
    if (filter_.traits_.can_remove) undecided.bits.copy_data();
    try {
      adopt_rules(set_, source_);
      filter_.index_groups(0);
      write_decided(names, arrivals, true);
    } catch (...) {
      filter_.writer_.reset();
      set_.bits = std::move(undecided.bits);
      set_.provenance.columns = undecided.provenance.columns;
      set_.provenance.inputs = undecided.provenance.inputs;
      filter_.index_groups(0);
      throw;
    }
  }

  void write_decided(const std::vector<std::string>& names, Arrivals arrivals, bool is_alone) {
    // Another thread's keys may have decided the rules since these were read.
    require_grouping(set_.provenance.columns, source_.is_grouped());
    if (!filter_.writer_) filter_.writer_ = writer_for(set_.bits);
    const std::size_t old_groups = set_.bits.groups.size();
    const std::size_t old_storage = set_.bits.storage.size();
    std::vector<std::string> new_names;
    const std::vector<std::uint32_t> groups = find_groups(names, new_names);
    arrivals.groups = groups;

    std::unique_lock alone(filter_.groups_lock_, std::defer_lock);
    if (!is_alone && (!new_names.empty() || !filter_.traits_.only_sets_bits)) alone.lock();
    const auto object = [&](const std::string& overfill) {
      object_to_overfill(overfill, {}, force_, runtime_.notify);
    };
    try {
      if (!new_names.empty()) filter_.writer_->append_groups(new_names);
      filter_.writer_->insert(runtime_, arrivals, {force_, object});
    } catch (...) {
      set_.bits.groups.resize(old_groups);
      set_.bits.storage.resize(old_storage);
      throw;
    }
    if (!new_names.empty()) {
      filter_.index_groups(old_groups);
      note_twin_groups(set_.bits, old_groups, runtime_.notify);
    }
    if (filter_.has_inserted_.exchange(true)) return;
    // From here on the filter holds more than the files that it was built from.
    set_.provenance.forget_inputs();
  }

  // The index that each name has, or will have.
  std::vector<std::uint32_t> find_groups(const std::vector<std::string>& names,
                                         std::vector<std::string>& new_names) const {
    const std::size_t old_groups = set_.bits.groups.size();
    if (!source_.is_grouped() && old_groups > 0) return {0};
    std::vector<std::uint32_t> groups;
    for (const std::string& name : names) {
      const auto found = filter_.group_indexes_.find(name);
      const bool is_known = found != filter_.group_indexes_.end();
      groups.push_back(is_known ? found->second : static_cast<std::uint32_t>(old_groups + new_names.size()));
      if (!is_known) new_names.push_back(name);
    }
    if (old_groups + new_names.size() > kMaxGroups)
      fail(Fault::limit,
           {"the filter would have more than {} groups, which is the limit", with_commas(kMaxGroups)});
    return groups;
  }

  LiveFilter& filter_;
  FilterSet& set_;
  Runtime& runtime_;
  ArraySource source_;
  bool force_;
};

bool LiveFilter::try_insert(std::string_view key, const std::string* group, bool force) {
  if (has_hosts()) return false;
  const KeyDigest digest(key, normaliser_, *hash_);
  const std::lock_guard writing(writing_);
  const Provenance& provenance = opened_.set.provenance;
  if (!has_inserted_ || provenance.columns.grouped != (group != nullptr)) return false;
  std::size_t index = 0;
  if (group != nullptr) {
    std::string buffer;
    const GroupReading name =
        read_group(*group, provenance.columns, opened_.set.key_rules.normal_form, false, buffer);
    if (!name.objection.empty()) return false;
    const auto found = group_indexes_.find(std::string(name.text));
    if (found == group_indexes_.end()) return false;
    index = found->second;
  }
  std::unique_lock alone(groups_lock_, std::defer_lock);
  if (!traits_.only_sets_bits) alone.lock();
  if (!writer_->try_insert(index, digest.words(), force)) return false;
  if (path_ && group == nullptr && !force && writing_.has_earned_lease())
    writing_.lease(writer_->spare_rows(0), *digest.words(),
                   [&] { return make_key_path(bits(), normaliser_); });
  return true;
}

void LiveFilter::insert(Runtime& runtime, KeyArray first, KeyStream rest, bool force) {
  const bool is_short = !rest && first.size * hash_->width() <= kMaxListedKeys;
  const std::optional<KeyArray> whole = rest ? std::nullopt : std::optional(first);
  Insertion insertion(*this, runtime, std::move(first), std::move(rest), force);
  if (is_short) {
    insertion.insert_as_list();
  } else if (!traits_.only_sets_bits && !traits_.can_remove) {
    insertion.insert_by_chunk();
  } else if (!whole || !insertion.insert_as_bits(*whole)) {
    insertion.insert_through_store();
  }
}

std::vector<std::uint8_t> LiveFilter::insert_new(Runtime& runtime, const KeyArray& keys, bool force,
                                                 std::optional<double> accepted) {
  {
    const auto held = hold_groups();
    require_fit_to_tell_repeats(opened_.set, opened_.name, accepted);
  }
  return Insertion(*this, runtime, keys, nullptr, force).insert_new(keys);
}

std::size_t LiveFilter::remove(Runtime& runtime, const KeyArray& keys, bool force,
                               std::optional<double> accepted) {
  {
    const auto held = hold_groups();
    require_removable(opened_.set, opened_.name, accepted);
  }
  return Insertion(*this, runtime, keys, nullptr, force).remove(keys);
}

}  // namespace bloomtool
