#include "engine/live/live_filter.h"

#include <algorithm>

#include "keys/key_digest.h"

namespace bloomtool {
namespace {

bool has_fixed_groups(const FilterSet& set) {
  const LayoutTraits traits = set.bits.layout->traits();
  if (!traits.can_add || !set.provenance.is_native()) return true;
  const ColumnRules& columns = set.provenance.columns;
  return traits.only_sets_bits && columns.origin != KeyOrigin::undecided &&
         (!set.bits.new_group_capacity || (!columns.grouped && !set.bits.groups.empty()));
}

}  // namespace

LiveFilter::LiveFilter(OpenedFilter opened)
    : opened_(std::move(opened)),
      normaliser_(opened_.set.key_rules),
      hash_(bits().hash),
      traits_(bits().layout->traits()),
      are_groups_fixed_(has_fixed_groups(opened_.set)),
      verifier_(opened_.pieces.get()) {
  index_groups(0);
  if (are_groups_fixed_ && all_groups_.size() == 1 && normaliser_.leaves_alone(true, true))
    path_ = bits().layout->key_path(bits(), 0, normaliser_.trims());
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
    are_names_numbers_ = are_names_numbers_ && to_finite(name);
  }
}

bool LiveFilter::find_holders(std::string_view key, Spelling spelling, std::vector<Hit>* hits) {
  const KeyDigest digest(key, normaliser_, *hash_, spelling);
  const Digests one{digest.words(), 1, hash_->width()};
  verifier_.prepare(bits(), all_groups_, one);
  const Layout& layout = *bits().layout;
  const auto holds = [&](std::uint32_t group) { return layout.holds(bits(), group, one.words); };
  if (hits == nullptr && !bits().groups_share_data())
    return std::any_of(all_groups_.begin(), all_groups_.end(), holds);
  std::vector<Hit> unwanted;
  if (hits == nullptr) hits = &unwanted;
  if (bits().groups_share_data()) {
    layout.find_in(bits(), all_groups_, one, *hits);
  } else {
    for (const std::uint32_t group : all_groups_) {
      if (holds(group)) hits->push_back({0, group});
    }
  }
  return !hits->empty();
}

bool LiveFilter::may_contain(std::string_view key) {
  const auto held = hold_bits();
  if (path_ && verifier_.is_complete()) ready_path_.store(path_.get(), std::memory_order_release);
  return find_holders(key, Spelling::current, nullptr) ||
         (normaliser_.may_have_two_spellings(key) && find_holders(key, Spelling::former, nullptr));
}

std::vector<std::string> LiveFilter::groups_of(std::string_view key) {
  const auto held = hold_bits();
  std::vector<Hit> hits;
  find_holders(key, Spelling::current, &hits);
  if (normaliser_.may_have_two_spellings(key)) find_holders(key, Spelling::former, &hits);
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
  whole.set.bits.sort_groups();
  use(whole);
}

OpenedFilter LiveFilter::copy(Runtime& runtime) {
  OpenedFilter own;
  with_whole(runtime, [&](const OpenedFilter& whole) {
    own = whole;
    own.set.bits.copy_data();
  });
  return own;
}

}  // namespace bloomtool
