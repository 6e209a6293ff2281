#include "input/table/table_source.h"

#include <algorithm>
#include <utility>

#include "input/table/block_feed.h"
#include "input/table/key_extractor.h"
#include "os/pages.h"
#include "os/platform.h"
#include "os/threads.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// Space before a block for the start of its first row, which came in the block before.
constexpr std::size_t kHeadroom = 64 * kKiB;

// What a sink may have to hold of a block that is no text, and so may be of any size.
constexpr std::size_t kMaxUncommitted = 8 * kMiB;

// Only one row of this size or more is in memory at a time.
constexpr std::size_t kHugeRow = kMiB;

struct SharedScan {
  DataSet& data;
  GroupNames& names;
  Order order;
  std::size_t block_bytes;
  KeyNormaliser normaliser;
  BlockFeed feed;
  Turnstile commits;
};

// One thread's loop: read a block, cut it at its last whole row, split that chunk, and hand its keys on. Only
// the cut and the commit wait for earlier blocks.
class ScanThread {
 public:
  ScanThread(SharedScan& scan, KeySink& sink)
      : scan_(scan), sink_(sink), memory_(Pages::zeroed(kHeadroom + scan.block_bytes + 2 + kTextPadding)) {}

  RowCounts run() {
    while (const std::optional<Block> block = scan_.feed.next({block_start(), scan_.block_bytes})) {
      Turn commit_turn(scan_.order == Order::input ? &scan_.commits : nullptr, block->ticket);
      Turn cut_turn(&block->input->cutting, block->number);
      try {
        use_reader_of(block->input);
        process(*block, cut_turn, commit_turn);
      } catch (...) {
        scan_.feed.fail_at(block->input, block->number);
      }
      release_long_chunk(*block->input);
    }
    use_reader_of(nullptr);
    return counts_;
  }

 private:
  char* block_start() const { return memory_.chars() + kHeadroom; }

  void use_reader_of(const std::shared_ptr<OpenInput>& input) {
    if (input == input_) return;
    if (reader_) {
      const std::uint64_t bad = reader_->skipped_bad_rows;
      const std::uint64_t idle = reader_->rows_blocking_nothing;
      counts_ += {.rows = bad + idle, .bad = bad, .blocking_nothing = idle};
    }
    extractor_.reset();
    reader_.reset();
    input_.reset();
    if (input) reader_ = input->table->make_reader();
    if (input)
      extractor_ = std::make_unique<KeyExtractor>(*input->table, scan_.data.request(), scan_.normaliser,
                                                  scan_.names, counts_);
    input_ = input;
  }

  // REQUIRES: after a huge row, the turn to cut is still held.
  void release_long_chunk(const OpenInput& input) {
    const bool was_huge = long_chunk_.size() >= kHugeRow;
    std::string().swap(long_chunk_);
    if (!was_huge) return;
    if (extractor_) extractor_->release_keys();
    scan_.feed.end_long_row(input);
  }

  void process(const Block& block, Turn& cut_turn, Turn& commit_turn) {
    const Table& table = *block.input->table;
    if (table.blocks) {
      cut_turn.finish();
      return read_rows(block, {block.number}, commit_turn);
    }
    const Survey survey = survey_block({block_start(), block.size}, table.format.dialect);
    cut_turn.take();
    if (scan_.feed.has_failed_before(block)) return;
    const std::uint64_t first_line = block.input->line;
    const std::string_view chunk = cut_chunk(block, survey);
    // The turn is kept through a huge row, so that the next cannot grow meanwhile.
    if (long_chunk_.size() < kHugeRow) cut_turn.finish();
    read_rows(block, {block.number, chunk, first_line}, commit_turn);
  }

  void read_rows(const Block& block, const Chunk& chunk, Turn& commit_turn) {
    const Table& table = *block.input->table;
    std::size_t uncommitted = 0;
    const std::function<void()> commit_now = [&] {
      commit(block, commit_turn);
      uncommitted = 0;
    };
    reader_->start(chunk);
    try {
      while (const RowBatch* rows = reader_->next()) {
        consume(block, *rows, commit_now);
        if (!table.blocks) continue;
        Interruption::check();
        if (scan_.feed.has_failed_before(block)) return;
        uncommitted += rows->bytes().size() + 8 * rows->rows;
        if (uncommitted > kMaxUncommitted) commit_now();
      }
    } catch (const BadRow&) {
      // A stream cannot give the rows before it again.
      if (scan_.data.request().is_live) commit_now();
      throw;
    }
    commit_now();
  }

  // If a row is bad, the sink gets those before it.
  void consume(const Block& block, const RowBatch& rows, const std::function<void()>& commit_now) {
    const ExtractedKeys found = extractor_->extract(rows);
    RowBatch& sound = reader_->batch = rows;
    sound.rows = found.sound_rows;
    if (!sound.first_of_line.empty()) sound.first_of_line = sound.first_of_line.first(sound.rows);
    if (sound.rows > 0)
      sink_.consume({found.keys, found.groups, found.rows, *reader_, commit_now, block.ticket});
    if (found.failure) std::rethrow_exception(found.failure);
  }

  void commit(const Block& block, Turn& turn) {
    if (scan_.order == Order::any) return;
    sink_.prepare_commit();
    turn.take();
    if (scan_.feed.has_failed_before(block)) fail(Fault::input, "an earlier block has failed");
    sink_.commit(block.input->table->preamble.heading);
    reader_->commit();
  }

  // Returns the whole rows that end in this block, and keeps the rest for the next.
  std::string_view cut_chunk(const Block& block, const Survey& survey) {
    OpenInput& input = *block.input;
    const Dialect& dialect = input.table->format.dialect;
    const std::string_view bytes(block_start(), block.size);
    const Walk walk = cut_block(bytes, survey, input.state, dialect);
    const std::size_t rows_end = block.is_last ? bytes.size() : walk.rows_end;
    if (input.partial_row.size() + std::min(survey.first_line_length, bytes.size()) > kMaxRowBytes + 2)
      fail_long_row(input);
    input.state = walk.state;
    input.partial_newlines += survey.newlines;
    if (rows_end == 0 && !block.is_last) {
      // Reserving the limit once avoids the copies of growth. Untouched pages cost nothing.
      if (input.partial_row.size() > kHugeRow) {
        scan_.feed.begin_long_row(input);
        input.partial_row.reserve(kMaxRowBytes + 4 * scan_.block_bytes + kMiB);
      }
      input.partial_row += bytes;
      return {};
    }
    const std::string_view tail = bytes.substr(rows_end);
    const auto tail_newlines =
        static_cast<std::uint64_t>(std::count(tail.begin(), tail.end(), dialect.newline));
    input.line += std::exchange(input.partial_newlines, tail_newlines) - tail_newlines;
    std::span<char> chunk = join_to_partial_row(input.partial_row, rows_end);
    input.partial_row = tail;
    if (!chunk.empty() && chunk.back() != dialect.newline) {
      const std::string_view line_end = chunk.back() == '\r' ? "\n" : dialect.line_end();
      line_end.copy(chunk.data() + chunk.size(), line_end.size());
      chunk = {chunk.data(), chunk.size() + line_end.size()};
    }
    return {chunk.data(), chunk.size()};
  }

  // The result has space after it for a line end and the kernels' padding.
  std::span<char> join_to_partial_row(std::string& partial_row, std::size_t block_bytes) {
    const std::size_t size = partial_row.size() + block_bytes;
    if (partial_row.size() <= kHeadroom) {
      char* const start = block_start() - partial_row.size();
      partial_row.copy(start, partial_row.size());
      return {start, size};
    }
    long_chunk_.swap(partial_row);
    long_chunk_.append(block_start(), block_bytes).append(2 + kTextPadding, '\0');
    return {long_chunk_.data(), size};
  }

  [[noreturn]] static void fail_long_row(const OpenInput& input) {
    const RowFormat& format = input.table->format;
    if (input.state != QuoteState::quoted)
      throw BadRow(format.name, input.line, row_too_long(), {}, format.place);
    throw BadRow(format.name, input.line, row_too_long() + ", as a quote in it never closes",
                 {"if quotes are plain text in this file, give {}", setting::kQuotes("none")});
  }

  SharedScan& scan_;
  KeySink& sink_;
  Pages memory_;
  std::string long_chunk_;
  std::shared_ptr<OpenInput> input_;  // whose table the reader reads
  std::unique_ptr<RowReader> reader_;
  RowCounts counts_;
  std::unique_ptr<KeyExtractor> extractor_;
};

}  // namespace

TableSource::TableSource(Runtime& runtime, DataRequest request, OpenTable open_table,
                         DataSet::SelectColumns select, std::vector<ListedFile> listed)
    : given_(select || !listed.empty() ? std::nullopt : std::optional(request)),
      open_table_(open_table),
      data_(runtime, std::move(request), std::move(open_table), std::move(select), std::move(listed)) {}

// Plain text in short rows costs less to split again than its digests do to keep in fresh memory, so long as
// it stays in the page cache.
bool TableSource::is_worth_reading_twice() const {
  constexpr std::uint64_t kMaxMeanRowBytes = 64;
  constexpr std::uint64_t kMinRows = 2'000'000;
  const Table* const table = data_.first_table();
  if (!given_ || table == nullptr || table->blocks || table->spec.is_projected() ||
      !table->source.direct_extent() || lists_characters(rules().normal_form))
    return false;
  const std::uint64_t lines = table->sampled_lines;
  if (lines == 0 || table->sampled_bytes / lines > kMaxMeanRowBytes) return false;
  const std::uint64_t bytes = data_.files().total_bytes();
  return bytes * lines / table->sampled_bytes >= kMinRows && bytes <= available_memory() / 2 &&
         data_.files().are_alike();
}

std::unique_ptr<KeySource> TableSource::reopen(Runtime& runtime) const {
  if (!given_) return KeySource::reopen(runtime);
  DataRequest request = *given_;
  request.describes_inputs = false;
  return std::make_unique<TableSource>(runtime, std::move(request), open_table_);
}

RowCounts TableSource::read(Runtime& runtime, Order order, const TakeSink& take_sink) {
  SharedScan shared{data_,
                    group_names(),
                    order,
                    block_bytes_,
                    KeyNormaliser(rules()),
                    BlockFeed(data_, runtime.progress, order == Order::input),
                    {}};
  std::mutex mutex;
  RowCounts total;
  runtime.pool.for_each(runtime.pool.size(), [&](std::size_t /*index*/, unsigned /*worker*/) {
    ScanThread thread(shared, take_sink());
    const RowCounts counts = thread.run();
    const std::lock_guard lock(mutex);
    total += counts;
  });
  shared.feed.rethrow_failure();
  for (const auto& [what, objection] : data_.run().unmet) {
    if (!data_.request().is_part && !objection.empty()) fail(Fault::request, objection);
  }
  if (data_.run().close_output) data_.run().close_output();
  for (const std::string& name : data_.file_groups()) group_names().id_of(name);
  return total;
}

}  // namespace bloomtool
