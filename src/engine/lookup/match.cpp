#include "engine/lookup/match.h"

#include <algorithm>

#include "engine/output/printing_worker.h"

namespace bloomtool {
namespace {

struct Matching {
  Lookup& lookup;
  const MatchOptions& options;
  std::string last_header;
  std::uint64_t selected = 0;
};

class MatchWorker : public PrintingWorker {
 public:
  MatchWorker(Matching& shared, TextOutput& output) : PrintingWorker(output), shared_(shared) {}

  void consume(const ScannedBatch& batch) override {
    matched_.assign(batch.rows.rows, 0);
    const std::size_t step = shared_.lookup.batch_size();
    for (std::size_t start = 0; start < batch.digests.count; start += step) {
      shared_.lookup.find(batch.digests.slice(start, std::min(step, batch.digests.count - start)), hits_);
      for (const Hit& hit : hits_) matched_[batch.keys.rows[start + hit.digest]] = 1;
    }
    const bool wanted = !shared_.options.invert;
    selected_ += shared_.options.count_only
                     ? static_cast<std::size_t>(std::count(matched_.begin(), matched_.end(), wanted))
                     : append_rows(batch.rows, matched_, wanted, printed_);
  }

  // Inputs with the same header share one copy of it.
  void commit(const Table& table) override {
    if (!shared_.options.count_only && !table.raw_header.empty()) {
      const std::string_view header = trimmed(table.raw_header);
      if (header != shared_.last_header) output_.write(table.raw_header);
      shared_.last_header = header;
    }
    PrintingWorker::commit(table);
  }

  void finish() override { shared_.selected += selected_; }

 private:
  Matching& shared_;
  std::vector<Hit> hits_;
  std::vector<std::uint8_t> matched_;
  std::uint64_t selected_ = 0;
};

}  // namespace

std::size_t append_rows(const RowBatch& rows, std::span<const std::uint8_t> flags, bool wanted,
                        std::string& out) {
  std::size_t count = 0;
  std::string_view run;  // of neighbouring rows, copied as one
  for (std::size_t row = 0; row < rows.rows; ++row) {
    if ((flags[row] != 0) != wanted) continue;
    ++count;
    const std::string_view raw = rows.raw(row);
    if (raw.data() == run.data() + run.size()) {
      run = {run.data(), run.size() + raw.size()};
    } else {
      out += std::exchange(run, raw);
    }
  }
  out += run;
  return count;
}

MatchResult match_rows(Runtime& runtime, Lookup& lookup, DataSet& data, const MatchOptions& options,
                       TextOutput& output) {
  Matching shared{lookup, options, {}, 0};
  if (const Table* first = data.first_table(); first != nullptr && !options.count_only) {
    output.imitate(first->form);
    output.write(first->raw_header);
    shared.last_header = trimmed(first->raw_header);
  }
  GroupNames unused;
  const RowCounts rows = scan(runtime, data, unused, *lookup.bits().hash, {.ordered = !options.count_only},
                              [&] { return std::make_unique<MatchWorker>(shared, output); });
  return {shared.selected, rows};
}

}  // namespace bloomtool
