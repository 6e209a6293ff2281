#include "engine/lookup/asked_filter.h"

#include <algorithm>

#include "base/utf8.h"
#include "format/open_filter.h"

namespace bloomtool {
namespace {

constexpr std::chrono::milliseconds kLookInterval{100};

// A lookup that owns its filter.
std::shared_ptr<Lookup> lookup_in(OpenedFilter filter, const std::vector<std::string>& group_names) {
  const auto owned =
      std::make_shared<std::pair<OpenedFilter, std::optional<Lookup>>>(std::move(filter), std::nullopt);
  auto& [opened, lookup] = *owned;
  return {owned, &lookup.emplace(opened, select_groups(opened.set, group_names))};
}

}  // namespace

LookupFeed::Stage LookupFeed::latest() const {
  const std::lock_guard lock(mutex_);
  return stages_.back();
}

LookupFeed::Stage LookupFeed::for_chunk(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  unseen_chunk_ = std::max(unseen_chunk_, chunk + 1);
  return *std::find_if(stages_.rbegin(), stages_.rend() - 1,
                       [&](const Stage& stage) { return stage.first_chunk <= chunk; });
}

void LookupFeed::leave_before(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  left_chunks_ = std::max(left_chunks_, chunk);
  drop_old_stages();
}

void LookupFeed::replace(std::shared_ptr<Lookup> next) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t number = stages_.back().number + 1;
  if (stages_.back().first_chunk == unseen_chunk_) stages_.pop_back();
  stages_.push_back({std::move(next), number, unseen_chunk_});
  drop_old_stages();
}

void LookupFeed::drop_old_stages() {
  while (stages_.size() > 1 && stages_[1].first_chunk <= left_chunks_) stages_.pop_front();
}

AskedFilter::AskedFilter(OpenedFilter first, std::vector<std::string> group_names, RuleChoices choices)
    : group_names_(std::move(group_names)),
      choices_(std::move(choices)),
      feed_(lookup_in(std::move(first), group_names_)) {}

void AskedFilter::follow(Watch watch) {
  watch_ = std::move(watch);
  // The first key may have been long in coming.
  look_again();
}

// A file that is still being copied looks damaged, so a complaint waits until it has stopped changing.
void AskedFilter::look_again() {
  const std::optional<std::uint64_t> stamp = stamp_of(watch_.path);
  const std::optional<Message> complaint = std::exchange(complaint_, std::nullopt);
  if (std::exchange(watch_.stamp, stamp) != stamp) {
    try {
      reload();
    } catch (const Error& failure) {
      complaint_ = failure.cause();
    } catch (const std::exception& failure) {
      complaint_ = failure.what();
    }
  } else if (complaint) {
    watch_.complain({"the old filter stays in use: {}", *complaint});
  }
  alarm_.set(Clock::now() + kLookInterval);
}

void AskedFilter::reload() {
  if (watch_.stamp && !is_regular_file(watch_.path) && !is_folder(watch_.path))
    fail(Fault::bad_filter, {"{} is no longer a file", printable(watch_.path)});
  OpenedFilter next = open_filter(watch_.path, watch_.format);
  Runtime alone(1);
  verify_all(alone, next);
  const Provenance& provenance = next.set.provenance;
  RowRules rules = provenance.is_native() ? next.set.row_rules() : RowRules{next.set.key_rules, {}};
  const bool is_blank = provenance.is_native() && rules.origin == KeyOrigin::undecided;
  if (!provenance.is_native()) apply_choices(choices_, rules);
  if (const auto difference = key_rules_difference(watch_.rules, rules); difference && !is_blank) {
    fail(Fault::mismatch,
         {"the new {} differs in {}, which takes a new start of this command", next.name, *difference});
  }
  const std::string name = next.name;
  feed_.replace(lookup_in(std::move(next), group_names_));
  watch_.notify("reloaded " + name);
}

}  // namespace bloomtool
