#include "engine/change/change.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "engine/builder/add.h"
#include "engine/lookup/answer_printer.h"
#include "engine/lookup/lookup.h"
#include "keys/count_pass.h"
#include "layout/layouts.h"
#include "os/cleanup.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

// Calls `after` however `work` ends.
template <typename After>
void followed_by(const std::function<void()>& work, After after) {
  try {
    work();
  } catch (...) {
    after();
    throw;
  }
  after();
}

// What all threads share. They change it only in turn.
struct SharedRemoval {
  KeySource& source;
  FilterSet& set;
  bool force;
  std::unique_ptr<LayoutWriter> writer = writer_for(set.bits);
  std::vector<std::uint32_t> groups{};  // for each id
  Removal done{};
};

// It keeps the chunk's keys, to name one that is absent.
class RemovalSink : public ChunkSink {
 public:
  explicit RemovalSink(SharedRemoval& shared)
      : ChunkSink(*shared.set.bits.hash, [this](const Records& chunk) { remove(chunk); }), shared_(shared) {}

 private:
  void consume_digests(const KeyBatch& batch, Digests digests) override {
    ChunkSink::consume_digests(batch, digests);
    if (shared_.force) return;
    if (places_.empty()) place_name_ = batch.origin.place_name();
    written_.assign(batch.keys.begin(), batch.keys.end());
    if (shared_.set.key_rules.parts == 1) batch.origin.keys_as_written(batch.rows, written_.data());
    keys_.append(written_);
    for (const std::uint32_t row : batch.rows) places_.push_back(batch.origin.place_of(row));
    if (keys_.text().size() > 4 * kMiB) batch.commit_early();
  }

  void remove(const Records& chunk) {
    if (chunk.size() > 0) {
      const std::size_t ids = *std::ranges::max_element(chunk.group_ids) + std::size_t{1};
      shared_.groups.resize(std::max(shared_.groups.size(), ids), kNoSuchGroup);
    }
    const std::vector<std::size_t> absent =
        shared_.writer->remove({.records = &chunk, .contents = {}, .groups = shared_.groups}, true);
    if (!absent.empty() && !shared_.force) refuse(absent[0], chunk.group_ids[absent[0]]);
    shared_.done.absent += absent.size();
    shared_.done.removed += chunk.size() - absent.size();
    keys_.clear();
    places_.clear();
  }

  [[noreturn]] void refuse(std::size_t number, std::uint32_t group_id) const {
    const std::string group = shared_.source.group_names().names(group_id, 1)[0];
    const std::string place = place_name_.empty() ? "" : text("{} {}: ", place_name_, places_[number]);
    if (shared_.groups[group_id] == kNoSuchGroup && shared_.source.is_grouped())
      fail(Fault::input, {"{}the filter has no group {}, so nothing was changed", place, excerpt(group)});
    refuse_absent_key(text("{}the key {}", place, excerpt(keys_[number])),
                      shared_.source.is_grouped() ? &group : nullptr);
  }

  SharedRemoval& shared_;
  std::string place_name_;
  std::vector<std::string_view> written_;
  HeldKeys keys_;
  std::vector<std::uint64_t> places_;
};

}  // namespace

void SteppedWork::take_step(const std::function<void()>& work, bool is_timed) {
  {
    std::unique_lock lock(mutex_);
    is_ringing_ |= is_timed;
    changed_.wait(lock, [&] { return !is_in_step_ && !is_halted_ && is_timed == is_ringing_; });
    is_in_step_ = true;
    is_ringing_ = false;
  }
  followed_by(work, [this] {
    const std::lock_guard lock(mutex_);
    is_in_step_ = false;
    changed_.notify_all();
  });
}

void SteppedWork::while_waiting(const std::function<void()>& work) {
  is_waiting_ = true;
  followed_by(work, [this] { is_waiting_ = false; });
}

void SteppedWork::ring() {
  if (has_failed_) return;
  try {
    take_step(when_due_, true);
  } catch (...) {
    failure_ = std::current_exception();
    has_failed_ = true;
  }
}

RowCounts SteppedWork::run(const std::function<RowCounts()>& scan) {
  Interruption* const callers = Interruption::current();
  const std::function<bool()> should_stop = [&] {
    const Interruption::Scope outer(callers);
    return has_failed_ || Interruption::is_wanted(true);
  };
  Interruption own(should_stop);
  const Interruption::Scope scope(&own);
  RowCounts rows;
  followed_by([&] { rows = scan(); },
              [this] {
                alarm_.stop();
                if (failure_) std::rethrow_exception(failure_);
              });
  return rows;
}

bool SteppedWork::halt(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  is_halted_ = true;
  while (!changed_.wait_for(lock, patience, [&] { return !is_in_step_; })) {
    if (is_waiting_) return false;
  }
  return true;
}

StreamedFilter::StreamedFilter(Runtime& runtime, KeySource& source, FilterSet& set, Saving saving, bool force)
    : source_(source), set_(set), saving_(std::move(saving)) {
  policy_ = {force, [force, &runtime](const std::string& overfill) {
               object_to_overfill(overfill, {}, force, runtime.notify, "it takes no more keys");
             }};
  prepare_to_add(set, source);
  if (!set.has_unlisted_rows()) listed_inputs_ = set.provenance.inputs;
  set.provenance.append_inputs(source.records(), true);
  inserter_ = std::make_unique<StreamInserter>(runtime, source, set.bits);
}

void StreamedFilter::guard(const std::function<void()>& work) {
  if (is_spoilt_) fail(Fault::system, "an earlier step has failed");
  const Interruption::Scope uninterrupted(nullptr);
  is_spoilt_ = true;
  try {
    work();
  } catch (const Error& failure) {
    is_spoilt_ = failure.fault() != Fault::full;
    throw;
  }
  is_spoilt_ = false;
}

void StreamedFilter::insert(const Records& records, std::uint8_t* is_new,
                            const std::function<void()>& follow) {
  guard([&] {
    inserter_->insert(records, policy_, is_new);
    follow();
  });
  has_changed_ |= records.size() > 0;
}

void StreamedFilter::count(std::span<const Content> contents, const std::function<void()>& follow) {
  guard([&] {
    for (std::size_t group = 0; group < contents.size(); ++group) {
      if (contents[group].rows == 0) continue;
      inserter_->ensure_groups(group + 1);
      set_.bits.groups[group].content += contents[group];
      has_changed_ = true;
    }
    follow();
  });
}

std::optional<Clock::time_point> StreamedFilter::save_time() const {
  if (!has_changed_ || !saving_.seconds) return std::nullopt;
  // More would overflow the clock.
  constexpr double kMaxWait = 1e9;
  const std::chrono::duration<double> wait(std::min(*saving_.seconds, kMaxWait));
  return last_saved_ + std::chrono::duration_cast<Clock::duration>(wait);
}

bool StreamedFilter::save() {
  if (is_spoilt_ || saving_.file == nullptr) return false;
  if (!has_changed_) return true;
  if (saving_.before) saving_.before();
  const Interruption::Scope uninterrupted(nullptr);
  saving_.file->save(snapshot());
  has_changed_ = false;
  last_saved_ = Clock::now();
  return true;
}

void StreamedFilter::finish(bool lists_inputs) {
  inserter_->finish();
  const bool is_partial = !lists_inputs || !listed_inputs_;
  if (listed_inputs_) set_.provenance.inputs = *listed_inputs_;
  set_.provenance.append_inputs(source_.records(), is_partial);
  has_changed_ = true;
}

FilterSet StreamedFilter::snapshot() {
  inserter_->writer().settle();
  FilterSet sorted = set_;
  sorted.bits.sort_groups();
  return sorted;
}

Addition add_to_file(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                     const AddOptions& options) {
  if (!options.checkpoint) {
    Addition added = add_keys(runtime, source, set, options.force);
    if (!options.lists_inputs) set.provenance.forget_inputs();
    file.save(set);
    return added;
  }
  std::unique_ptr<StreamedFilter> filter;
  SteppedWork work([&] { filter->save(); });
  filter = std::make_unique<StreamedFilter>(runtime, source, set, Saving{&file, options.checkpoint},
                                            options.force);
  std::uint64_t keys = 0;
  bool is_done = false;
  // Says what has come of it.
  const auto save_part = [&]() -> Message {
    constexpr std::string_view kUnsaved = "the keys since the last checkpoint are not saved";
    try {
      return filter->save() ? text("saved the first {}", counted(keys, "key")) : std::string(kUnsaved);
    } catch (const Error& failure) {
      return {"{}: {}", kUnsaved, failure.cause()};
    }
  };
  const LastAct on_signal([&] {
    work.halt(std::chrono::seconds(1));
    if (is_done) return LastAct::Then::finish;
    const Message outcome = save_part();
    LastAct::hurry();
    runtime.notify(outcome);
    return LastAct::Then::end;
  });
  const auto take = [&](const Records& chunk) {
    work.step([&] {
      filter->insert(chunk, nullptr, [&] { keys += chunk.size(); });
      if (const auto time = filter->save_time()) work.set_timer(*time);
    });
  };
  RowCounts rows;
  try {
    rows = work.run([&] { return scan_chunks(runtime, source, *set.bits.hash, take); });
  } catch (...) {
    work.step([&] { runtime.notify(save_part()); });
    throw;
  }
  work.step([&] {
    filter->finish(options.lists_inputs);
    is_done = filter->save();
  });
  set = filter->snapshot();
  return {rows, measure_groups(runtime, set.bits)};
}

void require_removable(const FilterSet& set, const std::string& name, std::optional<double> accepted) {
  if (set.bits.layout->traits().can_remove)
    return require_chosen_rate(set, name, accepted, "a key that was never added would take out another");
  fail(Fault::unsupported,
       {"{} has the {} layout, in which keys share their bits, so none can be taken out", name,
        set.bits.layout->name()},
       {"build it again without them, or with {}", layout_settings_that(&LayoutTraits::can_remove)});
}

void refuse_absent_key(const std::string& key, const std::string* group) {
  fail(Fault::input,
       {"{} is not in the {}, or has already been removed, so nothing was changed", key,
        group != nullptr ? "group " + excerpt(*group) : "filter"},
       {"{} passes over such keys", setting::kForce});
}

Removal remove_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force) {
  require_key_rules(set, source.rules());
  SharedRemoval shared{source, set, force};
  // The groups of a filter that has had no rows are empty, and need not be the source's.
  const bool is_blank = set.provenance.columns.origin == KeyOrigin::undecided;
  if (!is_blank) {
    require_grouping(set.provenance.columns, source.is_grouped());
    shared.groups.resize(set.bits.groups.size());
    std::iota(shared.groups.begin(), shared.groups.end(), 0);
  }
  seed_group_names(source, is_blank ? std::vector<std::string>() : set.bits.group_names());
  shared.done.rows =
      source.scan(runtime, Order::input, [&] { return std::make_unique<RemovalSink>(shared); });
  shared.writer->settle();
  const std::vector<std::string> names = source.group_names().names();
  if (source.is_grouped() && !is_blank && names.size() > set.bits.groups.size())
    runtime.notify("the filter has no group " +
                   excerpt(*std::min_element(
                       names.begin() + static_cast<std::ptrdiff_t>(set.bits.groups.size()), names.end())));
  if (shared.done.removed > 0) set.provenance.forget_inputs();
  return shared.done;
}

void drop_groups(FilterSet& set, const std::string& name, const std::vector<std::string>& group_names) {
  if (group_names.empty()) fail(Fault::request, "no group is named");
  if (!set.provenance.is_native()) {
    fail(Fault::unsupported,
         {"{} is in the {} format, which has a file for each group", name, set.provenance.format},
         "delete the group's file");
  }
  if (set.bits.groups_share_data()) {
    fail(Fault::unsupported,
         {"{} has the {} layout, whose cells hold the numbers of its groups", name, set.bits.layout->name()},
         "build it again without them");
  }
  if (!set.provenance.columns.grouped) fail(Fault::request, {"{} has no groups", name});
  const std::vector<std::uint32_t> dropped = select_groups(set, group_names);
  std::vector<Group> kept;
  for (std::uint32_t index = 0; index < set.bits.groups.size(); ++index) {
    if (!std::ranges::binary_search(dropped, index)) kept.push_back(std::move(set.bits.groups[index]));
  }
  set.bits.groups = std::move(kept);
  // If only numbers are left, they go by value.
  set.bits.sort_groups();
  set.provenance.forget_inputs();
}

}  // namespace bloomtool
