#include "engine/change/change.h"

#include <algorithm>

#include "engine/builder/add.h"
#include "keys/chunk_sink.h"
#include "os/cleanup.h"
#include "os/interruption.h"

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

class CheckpointedAdd {
 public:
  CheckpointedAdd(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                  const AddOptions& options)
      : runtime_(runtime), filter_(runtime, source, set, work_, {&file, options.checkpoint}, options.force) {}

  RowCounts run(KeySource& source, const HashScheme& hash, bool lists_inputs) {
    const LastAct on_signal([this] {
      work_.halt(std::chrono::seconds(1));
      if (is_done_) return LastAct::Then::finish;
      const Message outcome = save_part();
      LastAct::hurry();
      runtime_.notify(outcome);
      return LastAct::Then::end;
    });
    const auto take = [this](const Records& chunk) {
      work_.step([&] { filter_.insert(chunk, nullptr, [&] { keys_ += chunk.size(); }); });
    };
    RowCounts rows;
    try {
      rows = work_.run([&] { return scan_chunks(runtime_, source, hash, take); });
    } catch (...) {
      work_.step([this] { runtime_.notify(save_part()); });
      throw;
    }
    work_.step([&] {
      filter_.finish(lists_inputs);
      is_done_ = filter_.save();
    });
    return rows;
  }

  FilterSet result() { return filter_.snapshot(); }

 private:
  // Says what has come of it.
  Message save_part() {
    constexpr std::string_view kUnsaved = "the keys since the last checkpoint are not saved";
    try {
      return filter_.save() ? text("saved the first {}", counted(keys_, "key")) : std::string(kUnsaved);
    } catch (const Error& failure) {
      return {"{}: {}", kUnsaved, failure.cause()};
    }
  }

  Runtime& runtime_;
  SteppedWork work_{[this] { filter_.save(); }};
  StreamedFilter filter_;
  std::uint64_t keys_ = 0;
  bool is_done_ = false;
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

StreamedFilter::StreamedFilter(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work,
                               Saving saving, bool force)
    : source_(source), set_(set), work_(work), saving_(std::move(saving)) {
  policy_ = {force, [force, &runtime](const std::string& overfill) {
               object_to_overfill(overfill, {}, force, runtime.notify, "it takes no more keys");
             }};
  prepare_to_add(set, source);
  if (!set.has_unlisted_rows()) listed_inputs_ = set.provenance.inputs;
  set.provenance.append_inputs(source.records(), true);
  inserter_ = std::make_unique<StreamInserter>(runtime, source, set.bits);
}

void StreamedFilter::insert(const Records& records, std::uint8_t* is_new,
                            const std::function<void()>& follow) {
  if (is_spoilt_) fail(Fault::system, "an earlier step has failed");
  const Interruption::Scope uninterrupted(nullptr);
  is_spoilt_ = true;
  try {
    inserter_->insert(records, policy_, is_new);
  } catch (const Error& failure) {
    is_spoilt_ = failure.fault() != Fault::full;
    throw;
  }
  follow();
  is_spoilt_ = false;
  if (records.size() == 0 || std::exchange(has_changed_, true) || !saving_.seconds) return;
  // More would overflow the clock.
  constexpr double kMaxWait = 1e9;
  const std::chrono::duration<double> wait(std::min(*saving_.seconds, kMaxWait));
  work_.set_timer(last_saved_ + std::chrono::duration_cast<Clock::duration>(wait));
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
  CheckpointedAdd add(runtime, source, set, file, options);
  RowCounts rows = add.run(source, *set.bits.hash, options.lists_inputs);
  set = add.result();
  return {std::move(rows), measure_groups(runtime, set.bits)};
}

}  // namespace bloomtool
