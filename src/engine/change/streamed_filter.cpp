#include "engine/change/streamed_filter.h"

#include <algorithm>

#include "engine/builder/add.h"
#include "engine/builder/overfill.h"
#include "os/interruption.h"

namespace bloomtool {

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

}  // namespace bloomtool
