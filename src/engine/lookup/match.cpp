#include "engine/lookup/match.h"

#include <algorithm>

#include "engine/output/printing_sink.h"

namespace bloomtool {
namespace {

// What all threads share. They change it only in turn.
struct SharedMatch {
  Lookup& lookup;
  const MatchOptions& options;
  std::string last_heading;
  std::uint64_t selected = 0;
};

class MatchSink : public PrintingSink {
 public:
  MatchSink(SharedMatch& shared, TextOutput& output)
      : PrintingSink(*shared.lookup.bits().hash, output), shared_(shared) {}

  // Inputs with the same heading, but for its line end, share one copy of it.
  void commit(std::string_view heading) override {
    if (!heading.empty() && trimmed(heading) != shared_.last_heading) {
      output_.write(std::string(heading));
      shared_.last_heading = trimmed(heading);
    }
    PrintingSink::commit(heading);
  }

  void finish() override { shared_.selected += selected_; }

 private:
  void consume_digests(const KeyBatch& batch, Digests digests) override {
    // A row without a key matches nothing.
    const bool invert = shared_.options.invert;
    mask_.assign(batch.origin.count(), static_cast<std::uint8_t>(invert));
    const std::size_t step = shared_.lookup.batch_size();
    for (std::size_t start = 0; start < digests.count; start += step) {
      shared_.lookup.find(digests.slice(start, std::min(step, digests.count - start)), hits_);
      for (const Hit& hit : hits_) mask_[batch.rows[start + hit.digest]] = static_cast<std::uint8_t>(!invert);
    }
    selected_ += static_cast<std::uint64_t>(std::count(mask_.begin(), mask_.end(), 1));
    if (!shared_.options.count_only) batch.origin.append_selected(mask_, printed_);
  }

  SharedMatch& shared_;
  std::vector<Hit> hits_;
  std::vector<std::uint8_t> mask_;
  std::uint64_t selected_ = 0;
};

}  // namespace

MatchResult match_rows(Runtime& runtime, Lookup& lookup, KeySource& source, const MatchOptions& options,
                       TextOutput& output) {
  require_key_rules(lookup.set(), source.rules());
  SharedMatch shared{lookup, options, {}, 0};
  if (!options.count_only) {
    const Preamble preamble = source.preamble();
    output.start_as(preamble);
    shared.last_heading = trimmed(preamble.heading);
  }
  // A count needs no order, and so commits nothing.
  RowCounts rows = source.scan(runtime, options.count_only ? Order::any : Order::input,
                               [&] { return std::make_unique<MatchSink>(shared, output); });
  return {shared.selected, std::move(rows)};
}

}  // namespace bloomtool
