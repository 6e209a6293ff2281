#pragma once

// Hands the inputs to threads in blocks, and finds where the last whole row of each block ends.

#include <atomic>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "input/table/data_set.h"
#include "runtime/runtime.h"

namespace bloomtool {

enum class QuoteState : std::uint8_t {
  row_start,
  field_start,
  one_byte_into_mark,  // a byte-order mark, which leaves a field at its start
  two_bytes_into_mark,
  in_field,
  quoted,
  after_quote,
  after_backslash,  // inside quotes
  in_comment,
  one_byte_into_comment,  // and the values after this for more bytes of its mark
};

struct Walk {
  QuoteState state = QuoteState::row_start;
  std::size_t rows_end = 0;  // just past the last row's line break; 0 if no row ends
};

struct Survey {
  std::size_t first_line_length = 0;
  Walk rest;
  std::size_t newlines = 0;
};

// Threads survey their blocks side by side, on the guess that a block's first line break is outside quotes.
Survey survey_block(std::string_view block, const Dialect& dialect);
// One quick step in input order then checks the guess, and surveys again if it was wrong. `state` is where
// the block before left off.
Walk cut_block(std::string_view block, const Survey& survey, QuoteState state, const Dialect& dialect);

// An input that is being read.
struct OpenInput {
  // Its file, and which of that file's tables it is.
  using Position = std::pair<std::size_t, std::uint64_t>;

  // Otherwise threads take turns at it.
  bool is_read_side_by_side() const { return extent || table->blocks; }

  Position position;
  bool has_successor = false;  // in its archive, perhaps
  std::unique_ptr<Table> table;
  std::optional<ByteSource::Extent> extent;
  std::uint64_t blocks_taken = 0;
  std::uint64_t bytes_reported = 0;
  bool is_being_read = false;

  // Passed from each block to the next, inside the turnstile.
  Turnstile cutting;
  std::string partial_row;
  QuoteState state = QuoteState::row_start;
  std::uint64_t line = 0;  // on which partial_row starts
  std::uint64_t partial_newlines = 0;
};

struct Block {
  std::shared_ptr<OpenInput> input;
  std::uint64_t number = 0;  // within its input
  std::uint64_t ticket = 0;  // among all
  std::size_t size = 0;
  bool is_last = false;
};

// Hands out blocks: of text, or only their numbers for a table that reads its own. Threads read a plain file
// side by side, and take turns at a stream: whoever inflates a block goes on to parse it, while it is in that
// core's cache. Unless order matters or opening takes much memory, a thread that finds every open stream busy
// opens the next input. With none to open, it decodes ahead.
class BlockFeed {
 public:
  BlockFeed(DataSet& data, Progress& progress, bool ordered);

  // Nothing when no work is left. A failed read is recorded, and gives an empty block.
  std::optional<Block> next(std::span<char> buffer);

  // Between these two, no other input's blocks are handed out, so that only one long row is in memory at a
  // time. The first does nothing for a pipe, or while another input has that turn.
  void begin_long_row(const OpenInput& input);
  void end_long_row(const OpenInput& input);

  // Records the current exception, and stops all work that comes later in the input.
  void fail_at(const std::shared_ptr<OpenInput>& input, std::uint64_t block);
  bool has_failed_before(const Block& block) const;
  void rethrow_failure() const;

 private:
  using Place = std::pair<OpenInput::Position, std::uint64_t>;

  std::optional<Block> claim(std::size_t block_bytes);
  void open_next(std::unique_lock<std::mutex>& lock);
  void pass_on(const OpenInput& input);
  bool decode_ahead(std::unique_lock<std::mutex>& lock);
  void wait(std::unique_lock<std::mutex>& lock);
  void announce_change();
  void read_stream(Block& block, std::span<char> buffer);

  DataSet& data_;
  Progress& progress_;
  bool opens_one_at_a_time_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<std::uint64_t> changes_ = 0;
  bool has_spinner_ = false;
  std::vector<std::shared_ptr<OpenInput>> unfinished_;
  std::set<OpenInput::Position> successors_;  // members of archives whose turn has come
  const OpenInput* in_long_row_ = nullptr;
  std::size_t next_file_;
  std::size_t being_opened_ = 0;
  std::uint64_t tickets_ = 0;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr failure_;
  std::shared_ptr<OpenInput> failed_input_;
  Place failed_place_{{SIZE_MAX, 0}, 0};
};

}  // namespace bloomtool
