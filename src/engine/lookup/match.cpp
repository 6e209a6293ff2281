#include "engine/lookup/match.h"

#include <algorithm>
#include <set>

#include "engine/lookup/asking_sink.h"
#include "engine/lookup/spellings.h"

namespace bloomtool {
namespace {

// What all threads share. They change it only in turn.
struct SharedMatch {
  LookupFeed& feed;
  const MatchOptions& options;
  Order order;
  std::uint64_t selected = 0;
};

class MatchSink : public AskingSink {
 public:
  MatchSink(SharedMatch& shared, TextOutput& output)
      : AskingSink(shared.feed, shared.order,
                   {shared.options.subdomains, !shared.options.shows_groups || shared.options.count_only},
                   output),
        shared_(shared) {}

  void commit(std::string_view heading) override {
    output_.write_heading(heading);
    AskingSink::commit(heading);
  }

  void finish() override { shared_.selected += selected_; }

 private:
  void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) override {
    Lookup& lookup = *stage.lookup;
    // A row without a key matches nothing.
    const MatchOptions& options = shared_.options;
    const std::span<const std::uint32_t> first_of_line = batch.origin.first_of_line();
    mask_.assign(batch.origin.count(), static_cast<std::uint8_t>(options.invert));
    for (std::size_t row = 0; row < first_of_line.size(); ++row)
      mask_[row] &= static_cast<std::uint8_t>(first_of_line[row] == row);
    const bool lists_groups = options.shows_groups && !options.count_only;
    row_hits_.clear();
    next_shown_ = 0;
    for (std::size_t start = 0; start < digests.count;) {
      const auto line_of = [&](std::size_t key) {
        return first_of_line.empty() ? batch.rows[key] : first_of_line[batch.rows[key]];
      };
      const auto [count, hits] = finder_.find(lookup, digests.slice(start, digests.count - start),
                                              [&](std::size_t i) { return batch.keys[start + i]; });
      for (const Hit& hit : hits) {
        const std::uint32_t row = line_of(start + hit.digest);
        mask_[row] = static_cast<std::uint8_t>(!options.invert);
        if (lists_groups) row_hits_.emplace(row, hit.group);
      }
      start += count;
      if (lists_groups && start < digests.count) show_groups(lookup, batch, line_of(start));
    }
    selected_ += static_cast<std::uint64_t>(std::count(mask_.begin(), mask_.end(), 1));
    if (options.count_only) return;
    lists_groups ? show_groups(lookup, batch, mask_.size()) : batch.origin.append_selected(mask_, printed_);
    if (printed_.size() > 8 * kMiB) batch.commit_early();
  }

  // Prints the selected rows before `end`, which are settled.
  void show_groups(const Lookup& lookup, const KeyBatch& batch, std::size_t end) {
    std::vector<std::string_view> names;
    for (; next_shown_ < end; ++next_shown_) {
      names.clear();
      for (; !row_hits_.empty() && row_hits_.begin()->first == next_shown_;
           row_hits_.erase(row_hits_.begin()))
        names.push_back(lookup.bits().groups[row_hits_.begin()->second].name);
      if (mask_[next_shown_] != 0) batch.origin.append_with_groups(next_shown_, names, printed_);
      if (is_full()) batch.commit_early();
    }
  }

  SharedMatch& shared_;
  std::set<std::pair<std::uint32_t, std::uint32_t>> row_hits_;  // rows and groups, not yet shown
  std::size_t next_shown_ = 0;
  std::vector<std::uint8_t> mask_;
  std::uint64_t selected_ = 0;
};

}  // namespace

MatchResult match_rows(Runtime& runtime, LookupFeed& feed, KeySource& source, const MatchOptions& options,
                       TextOutput& output) {
  require_key_rules(feed.latest().lookup->set(), source.rules());
  if (options.subdomains) require_domain_keys(source.rules());
  try_other_spellings(source, feed);
  // A count needs no order, and so commits nothing.
  SharedMatch shared{feed, options, options.count_only ? Order::any : Order::input};
  if (!options.count_only) output.start_as(source.preamble());
  RowCounts rows =
      source.scan(runtime, shared.order, [&] { return std::make_unique<MatchSink>(shared, output); });
  return {shared.selected, std::move(rows)};
}

}  // namespace bloomtool
