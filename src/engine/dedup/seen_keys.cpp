#include "engine/dedup/seen_keys.h"

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "base/text.h"
#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "keys/count_pass.h"
#include "layout/layouts.h"
#include "layout/writer.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

// What is left for digests, after the program itself and each thread's buffers.
std::uint64_t budget_for_digests(const Runtime& runtime) {
  const std::uint64_t whole = PageArena::affordable(runtime.max_memory);
  const std::uint64_t others = 9 * kMiB + 5 * kMiB / 2 * runtime.pool.size();
  return std::max<std::uint64_t>({whole - std::min(whole, others), whole / 8, 64 * kKiB});
}

FilterSet new_state(const StateChoices& choices) {
  const bool is_exact = choices.exact || (!choices.p && !choices.window);
  const Layout& layout = is_exact ? layout_without_rate() : layout_for_stream(choices.window.has_value());
  BuildRequest request;
  request.layout = layout.name();
  if (!is_exact) request.sizing.p = choices.p ? choices.p : layout.as<OrderedLayout>()->lowest_rate();
  // The hash is not cryptographic, so keys could be crafted to meet under a seed that is known.
  request.seed = choices.seed.value_or(is_exact ? draw_seed(UINT64_MAX) : 0);
  check_build_request(request);
  FilterSet set = start_filter(request, {});
  if (choices.has_hosts) set.key_rules.key_type = KeyType::host;
  set.bits.p = choices.p && !is_exact ? *choices.p / set.key_rules.max_tries() : request.sizing.p;
  if (!is_exact)
    set.bits.new_group_capacity =
        choices.window.value_or(choices.capacity.value_or(first_capacity(choices.has_groups)));
  writer_for(set.bits)->append_groups(std::vector{std::string(kSoleGroup)});
  return set;
}

void require_agreement(const OpenedFilter& filter, const StateChoices& choices) {
  const FilterBits& bits = filter.set.bits;
  const auto refuse = [&](const std::string& fact, Setting option) {
    fail(Fault::request, {"{} {}, and {} contradicts that", filter.name, fact, option},
         {"leave it out, or start another file with {}", setting::kFilter});
  };
  const bool is_exact = bits.layout->traits().is_exact;
  if (choices.exact && !is_exact) refuse(text("has the {} layout", bits.layout->name()), setting::kExact);
  const double p = filter.set.question_rate(bits.p.value_or(0));
  if (choices.p && choices.p != p && !is_exact && !bits.has_default_rate)
    refuse(bits.p ? text("was made for p = {}", p) : "was made with a size, not a rate", setting::kP);
  if (!choices.window) return;
  if (!bits.layout->traits().forgets) refuse("forgets no key", setting::kWindowSize);
  if (choices.window != bits.new_group_capacity)
    refuse("is a window of " + counted(bits.new_group_capacity.value_or(0), "key"), setting::kWindowSize);
}

}  // namespace

DedupState open_dedup_state(Runtime& runtime, const StateChoices& choices) {
  const std::string& path = choices.path;
  if (path.empty()) return {new_state(choices), nullptr};
  for (;;) {
    auto file = std::make_unique<FilterUpdate>(path, runtime.notify);
    if (!file->is_locked()) {
      if (path == "-" || (stamp_of(path) && !is_regular_file(path)))
        fail(Fault::request, {"{} is no file in which a filter can be kept", excerpt(path)});
      FilterSet set = new_state(choices);
      // Another run may be quicker, and then has its turn first.
      if (file->create(set)) return {std::move(set), std::move(file)};
      continue;
    }
    file->check();
    // As mktemp leaves one.
    if (std::filesystem::is_empty(path)) return {new_state(choices), std::move(file)};
    OpenedFilter filter = open_filter(path);
    require_fit_to_tell_repeats(filter.set, filter.name, choices.p);
    require_agreement(filter, choices);
    // A set that will spill at once is read from the file, and never held whole.
    const std::uint64_t budget = budget_for_digests(runtime);
    if (filter.set.bits.layout->traits().is_exact && 2 * filter.set.bits.data_bytes() > budget) {
      filter = open_paged_filter(path, "", budget / 2);
      verify_all(runtime, filter);
    } else {
      load_for_change(runtime, filter);
    }
    return {std::move(filter.set), std::move(file)};
  }
}

SeenKeys::SeenKeys(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work, Saving saving,
                   bool force, bool can_rows_wait, Print print)
    : runtime_(runtime),
      bits_(set.bits),
      work_(work),
      budget_(budget_for_digests(runtime)),
      may_spill_(can_rows_wait && bits_.layout->traits().is_exact),
      keeps_groups_(saving.file != nullptr && source.is_grouped()),
      filter_(runtime, source, set, with_spilt_keys(std::move(saving)), force),
      print_(std::move(print)),
      ledgers_(bits_.groups.size()) {
  for (std::size_t group = 0; group < ledgers_.size(); ++group) {
    if (may_spill_) keys_ += bits_.layout->stats(bits_, group).load.value_or(0);
    measure(group);
  }
}

Saving SeenKeys::with_spilt_keys(Saving saving) {
  saving.before = [this, before = std::move(saving.before)] {
    if (before) before();
    if (spilt_) spilt_->copy_to(bits_);
  };
  return saving;
}

// The filter cannot be saved from when a key goes in until its row has been printed.
void SeenKeys::take(HeldRows& rows) {
  if (!spilt_ && may_spill_ && keys_ + rows.records.size() > SpiltSet::most_keys_in_memory(budget_))
    filter_.guard([&] { spilt_.emplace(bits_, runtime_.temp_dir, budget_, keeps_groups_); });
  if (spilt_) {
    tally(rows.records.digests(), rows.records.group_ids, waiting_contents_);
    filter_.guard([&] { spilt_->hold(rows); });
  } else {
    filter_.insert(rows.records, rows.is_new.data(), [&] {
      enter(rows);
      print_(rows);
    });
  }
  set_timer();
}

void SeenKeys::flush() {
  if (!spilt_ || !spilt_->round_time() || filter_.is_spoilt()) return;
  filter_.count(waiting_contents_, [&] { spilt_->run_round(print_); });
  waiting_contents_.clear();
}

void SeenKeys::set_timer() {
  constexpr Clock::time_point kNever = Clock::time_point::max();
  const Clock::time_point round = spilt_ ? spilt_->round_time().value_or(kNever) : kNever;
  if (const auto time = std::min(round, filter_.save_time().value_or(kNever)); time != kNever)
    work_.set_timer(time);
}

void SeenKeys::on_timer() {
  if (spilt_ && spilt_->round_time() <= Clock::now()) flush();
  if (filter_.save_time() && filter_.save_time() <= Clock::now()) save();
  if (!filter_.is_spoilt()) set_timer();
}

bool SeenKeys::save() {
  const bool is_saved = filter_.save();
  if (spilt_) SpiltSet::empty_groups(bits_);
  return is_saved;
}

double SeenKeys::expected_losses() {
  if (bits_.layout->traits().is_exact) return 0;
  for (std::size_t group = 0; group < ledgers_.size(); ++group) {
    if (ledgers_[group].new_keys > 0) measure(group);
  }
  return losses_;
}

void SeenKeys::enter(const HeldRows& rows) {
  ledgers_.resize(bits_.groups.size());
  const auto measure_if_due = [this](std::size_t group) {
    if (ledgers_[group].new_keys > ledgers_[group].due_keys) measure(group);
  };
  const unsigned new_keys = std::accumulate(rows.is_new.begin(), rows.is_new.end(), 0U);
  keys_ += new_keys;
  if (ledgers_.size() == 1) {
    ledgers_[0].new_keys += new_keys;
    return measure_if_due(0);
  }
  const GroupIds groups = rows.records.group_ids;
  for (std::size_t i = 0; i < groups.size(); ++i) ledgers_[groups[i]].new_keys += rows.is_new[i];
  std::ranges::for_each(groups, measure_if_due);
}

// At a rate r, r / (1 - r) new keys are lost for each that is seen to be new. This sums that by trapezoids.
void SeenKeys::measure(std::size_t group) {
  const double rate = std::min(bits_.layout->stats(bits_, group).expected_fpr, 0.999);
  const double odds = rate / (1 - rate);
  Ledger& ledger = ledgers_[group];
  losses_ += static_cast<double>(ledger.new_keys) * (ledger.odds + odds) / 2;
  ledger = {odds, 0, bits_.groups[group].capacity.value_or(bits_.groups[group].shape.bits / 16) / 64};
}

}  // namespace bloomtool
