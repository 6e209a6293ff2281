#include "engine/dedup/seen_keys.h"

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <vector>

#include "base/text.h"
#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "layout/layouts.h"
#include "layout/writer.h"

namespace bloomtool {
namespace {

FilterSet new_state(const StateChoices& choices) {
  BuildRequest request;
  request.layout = layout_for_stream(choices.window.has_value()).name();
  request.sizing.p = choices.p.value_or(kDefaultDedupRate);
  request.seed = choices.seed;
  check_build_request(request);
  FilterSet set = start_filter(request, {});
  set.bits.p = request.sizing.p;
  set.bits.new_group_capacity = choices.window.value_or(choices.capacity.value_or(kFirstCapacity));
  writer_for(set.bits)->append_groups(std::vector{std::string(kSoleGroup)});
  return set;
}

void require_agreement(const OpenedFilter& filter, const StateChoices& choices) {
  const FilterBits& bits = filter.set.bits;
  const auto refuse = [&](const std::string& fact, Setting option) {
    fail(Fault::request, {"{} {}, and {} contradicts that", filter.name, fact, option},
         {"leave it out, or start another file with {}", setting::kFilter});
  };
  if (choices.p && choices.p != bits.p)
    refuse(bits.p ? text("was made for p = {}", *bits.p) : "was made with a size, not a rate", setting::kP);
  if (!choices.window) return;
  if (!bits.layout->traits().forgets) refuse("forgets no key", setting::kWindowSize);
  if (choices.window != bits.new_group_capacity)
    refuse("is a window of " + counted(bits.new_group_capacity.value_or(0), "key"), setting::kWindowSize);
}

// The filter cannot be saved from when a key goes in until its row has been printed.
class SeenInFilter : public SeenKeys {
 public:
  SeenInFilter(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work, Saving saving,
               bool force, Print print)
      : filter_(runtime, source, set, work, std::move(saving), force),
        bits_(set.bits),
        print_(std::move(print)),
        ledgers_(bits_.groups.size()) {
    for (std::size_t group = 0; group < ledgers_.size(); ++group) measure(group);
  }

  const HashScheme& hash() const override { return *bits_.hash; }
  bool needs_keys() const override { return false; }

  void take(HeldRows& rows, bool /*at_once*/) override {
    filter_.insert(rows.records, rows.is_new.data(), [&] {
      enter(rows);
      print_(rows);
    });
  }

  void on_timer() override { filter_.save(); }
  void finish() override { filter_.finish(false); }
  bool save() override { return filter_.save(); }

  double expected_losses() override {
    for (std::size_t group = 0; group < ledgers_.size(); ++group) {
      if (ledgers_[group].new_keys > 0) measure(group);
    }
    return losses_;
  }

 private:
  // Measuring a group's rate may read all of it, so that waits until it has had many new keys.
  struct Ledger {
    double odds = 0;             // of a new key's being lost, when last measured
    std::uint64_t new_keys = 0;  // since then
    std::uint64_t due_keys = 0;
  };

  void enter(const HeldRows& rows) {
    ledgers_.resize(bits_.groups.size());
    const auto measure_if_due = [this](std::size_t group) {
      if (ledgers_[group].new_keys > ledgers_[group].due_keys) measure(group);
    };
    if (ledgers_.size() == 1) {
      ledgers_[0].new_keys += std::accumulate(rows.is_new.begin(), rows.is_new.end(), 0U);
      return measure_if_due(0);
    }
    const GroupIds groups = rows.records.group_ids;
    for (std::size_t i = 0; i < groups.size(); ++i) ledgers_[groups[i]].new_keys += rows.is_new[i];
    std::ranges::for_each(groups, measure_if_due);
  }

  // At a rate r, r / (1 - r) new keys are lost for each that is seen to be new. This sums that by trapezoids.
  void measure(std::size_t group) {
    const double rate = std::min(bits_.layout->stats(bits_, group).expected_fpr, 0.999);
    const double odds = rate / (1 - rate);
    Ledger& ledger = ledgers_[group];
    losses_ += static_cast<double>(ledger.new_keys) * (ledger.odds + odds) / 2;
    ledger = {odds, 0, bits_.groups[group].capacity.value_or(bits_.groups[group].shape.bits / 16) / 64};
  }

  StreamedFilter filter_;
  const FilterBits& bits_;
  Print print_;
  std::vector<Ledger> ledgers_;
  double losses_ = 0;
};

}  // namespace

void HeldRows::append(const KeyBatch& batch, Digests digests, Keeping keeping) {
  const auto first_row = static_cast<std::uint32_t>(rows());
  const std::size_t first_key = records.size();
  const std::span<const std::uint32_t> first_of_line = batch.origin.first_of_line();
  records.append(digests, batch.groups);
  is_new.resize(records.size());
  lines_.resize(records.size());
  selected.resize(first_row + batch.origin.count());
  if (keeping.text) batch.origin.append_each(text, ends_);

  // For now only the lines without a key are selected.
  const std::span<std::uint8_t> own = std::span(selected).subspan(first_row);
  std::ranges::fill(own, 1);
  for (std::size_t row = 0; row < first_of_line.size(); ++row)
    own[row] = static_cast<std::uint8_t>(first_of_line[row] == row);
  line_count_ += first_of_line.empty() ? own.size() : static_cast<std::size_t>(std::ranges::count(own, 1));
  std::uint32_t* line = lines_.data() + first_key;
  for (const std::uint32_t row : batch.rows) {
    const std::uint32_t first = first_of_line.empty() ? row : first_of_line[row];
    own[first] = 0;
    *line++ = first_row + first;
  }
  if (keeping.keys) keep_keys(batch, first_row);
}

// A key that starts its row, as a whole line does, needs no copy.
void HeldRows::keep_keys(const KeyBatch& batch, std::size_t first_row) {
  for (std::size_t i = 0; i < batch.keys.size(); ++i) {
    const std::string_view key = batch.keys[i];
    const std::size_t start = ends_.empty() ? 0 : start_of(first_row + batch.rows[i]);
    const bool is_in_text = std::string_view(text).substr(start).starts_with(key);
    Span& span = spans_.emplace_back();
    span.start = is_in_text ? start : other_keys_.size();
    span.is_in_text = static_cast<std::uint64_t>(is_in_text);
    span.size = key.size();
    if (!is_in_text) other_keys_ += key;
  }
}

std::size_t HeldRows::bytes_in_use() const {
  return with_parts(*this, [](const auto&... parts) { return ((parts.size() * sizeof parts[0]) + ...); });
}

std::size_t HeldRows::memory() const {
  return sizeof *this +
         with_parts(*this, [](const auto&... parts) { return ((parts.capacity() * sizeof parts[0]) + ...); });
}

void HeldRows::select(DedupCounts& counts) {
  const auto count_selected = [this] { return std::accumulate(selected.begin(), selected.end(), 0U); };
  counts.missing += count_selected();
  std::uint8_t* const mask = selected.data();
  for (std::size_t i = 0, keys = lines_.size(); i < keys; ++i) mask[lines_[i]] |= is_new[i];
  const std::uint64_t printed = count_selected();
  counts.printed += printed;
  counts.dropped += line_count_ - printed;

  // The edges of the runs of selected rows, found without a branch that would miss at each.
  lines_.resize(ends_.size() + 2);
  std::uint32_t* const edges = lines_.data();
  std::size_t edge_count = 0;
  for (std::uint32_t row = 0; row < ends_.size(); ++row) {
    edges[edge_count] = row;
    edge_count += (mask[row] ^ edge_count) & 1;
  }
  edges[edge_count] = static_cast<std::uint32_t>(ends_.size());
  std::size_t size = 0;
  for (std::size_t edge = 0; edge < edge_count; edge += 2) {
    const std::size_t start = start_of(edges[edge]);
    const std::size_t length = ends_[edges[edge + 1] - 1] - start;
    std::memmove(text.data() + size, text.data() + start, length);
    size += length;
  }
  text.resize(size);
}

void HeldRows::clear() {
  // One long row must not keep its memory for good.
  for (std::string* const bytes : {&text, &other_keys_}) {
    if (bytes->capacity() > 16 * kMiB) std::string().swap(*bytes);
  }
  with_parts(*this, [](auto&... parts) { (parts.clear(), ...); });
  line_count_ = 0;
}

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
    require_fit_to_tell_repeats(filter.set, filter.name);
    require_agreement(filter, choices);
    if (const double p = filter.set.bits.p.value_or(0); !choices.p && p > kDefaultDedupRate)
      runtime.notify(
          {"{} was made for p = {}, so up to that share of the new rows is dropped", filter.name, p});
    load_for_change(runtime, filter);
    return {std::move(filter.set), std::move(file)};
  }
}

std::unique_ptr<SeenKeys> seen_in_filter(Runtime& runtime, KeySource& source, FilterSet& set,
                                         SteppedWork& work, Saving saving, bool force,
                                         SeenKeys::Print print) {
  return std::make_unique<SeenInFilter>(runtime, source, set, work, std::move(saving), force,
                                        std::move(print));
}

}  // namespace bloomtool
