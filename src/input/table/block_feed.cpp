#include "input/table/block_feed.h"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <utility>

#include "os/threads.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// An input's first row is held whole while it is opened, and the next input may well be like it. No other
// sample is this large.
bool starts_with_long_row(const Table* table) {
  return table != nullptr && table->sampled_bytes > 5 * kMiB && !table->source.is_stream();
}

std::size_t end_of_lines(std::string_view text, char newline) {
  const auto* const last = static_cast<const char*>(memrchr(text.data(), newline, text.size()));
  return last == nullptr ? 0 : last - text.data() + 1;
}

QuoteState after_byte(QuoteState state, char byte, const Dialect& dialect) {
  using State = QuoteState;
  if (state == State::after_backslash) return State::quoted;
  if (state == State::quoted) {
    if (byte == '\\' && dialect.quotes == Quotes::backslash) return State::after_backslash;
    return byte == '"' ? State::after_quote : state;
  }
  if (byte == dialect.newline) return State::row_start;
  if (state == State::in_comment) return state;
  if (state == State::row_start || state >= State::one_byte_into_comment) {
    const auto before_mark = static_cast<std::size_t>(State::in_comment);
    const std::size_t matched = state == State::row_start ? 0 : static_cast<std::size_t>(state) - before_mark;
    if (matched < dialect.comment.size() && byte == dialect.comment[matched])
      return matched + 1 == dialect.comment.size() ? State::in_comment
                                                   : static_cast<State>(before_mark + matched + 1);
    state = matched == 0 || dialect.comment[matched - 1] == dialect.delimiter ? State::field_start
                                                                              : State::in_field;
  }
  if (byte == dialect.delimiter && byte != kNoDelimiter) return State::field_start;
  if (byte == '"' && (state == State::field_start || state == State::after_quote)) return State::quoted;
  // Blanks and a byte-order mark may come before a field's opening quote.
  if (state == State::field_start && byte == ' ') return state;
  if (state == State::field_start && byte == kByteOrderMark[0]) return State::one_byte_into_mark;
  if (state == State::one_byte_into_mark && byte == kByteOrderMark[1]) return State::two_bytes_into_mark;
  return state == State::two_bytes_into_mark && byte == kByteOrderMark[2] ? State::field_start
                                                                          : State::in_field;
}

// Follows the same rules as parse_row: a quote opens only at the start of a field.
Walk walk_text(std::string_view text, QuoteState state, const Dialect& dialect) {
  if (!spans_lines(dialect.quotes)) return {state, end_of_lines(text, dialect.newline)};
  const bool is_plain_csv = dialect.quotes == Quotes::csv && dialect.comment.empty();
  const char delimiter = dialect.delimiter == kNoDelimiter ? dialect.newline : dialect.delimiter;
  Walk walk{state, 0};
  for (std::size_t at = 0; at < text.size(); ++at) {
    // The lines before the next quote are rows, and a kernel takes those whose quotes are regular.
    if (is_plain_csv && walk.state == QuoteState::row_start) {
      at += end_of_lines(text.substr(at, text.find('"', at) - at), dialect.newline);
      walk.rows_end = at += kernels().skip_quoted_rows(text.substr(at), delimiter, dialect.newline);
      if (at == text.size()) break;
    }
    walk.state = after_byte(walk.state, text[at], dialect);
    if (walk.state == QuoteState::row_start) walk.rows_end = at + 1;
  }
  return walk;
}

}  // namespace

Survey survey_block(std::string_view block, const Dialect& dialect) {
  const std::size_t newline = block.find(dialect.newline);
  if (newline == std::string_view::npos) return {block.size(), {}, 0};
  return {newline + 1, walk_text(block.substr(newline + 1), QuoteState::row_start, dialect),
          kernels().count_byte(block, dialect.newline)};
}

Walk cut_block(std::string_view block, const Survey& survey, QuoteState state, const Dialect& dialect) {
  const Walk head = walk_text(block.substr(0, survey.first_line_length), state, dialect);
  if (survey.newlines == 0) return head;
  if (head.rows_end == 0) return walk_text(block, state, dialect);
  return {survey.rest.state, survey.first_line_length + survey.rest.rows_end};
}

BlockFeed::BlockFeed(DataSet& data, Progress& progress, bool ordered)
    : data_(data),
      progress_(progress),
      opens_one_at_a_time_(ordered || starts_with_long_row(data.first_table())),
      next_file_(data.first_with_rows()) {
  progress_.begin("reading", data.files().total_bytes());
}

std::optional<Block> BlockFeed::next(std::span<char> buffer) {
  std::optional<Block> block = claim(buffer.size());
  if (!block) return block;
  OpenInput& input = *block->input;
  try {
    Interruption::check();
    if (const auto& extent = input.extent) {
      const std::uint64_t offset = extent->start + block->number * buffer.size();
      if (extent->file->read_at(buffer.data(), block->size, offset) < block->size) {
        fail(Fault::system, {"{} became shorter while it was being read", extent->file->name()});
      }
      progress_.done += block->size;
    } else if (!input.table->blocks) {
      read_stream(*block, buffer);
    }
  } catch (...) {
    block->size = 0;
    fail_at(block->input, block->number);
  }
  if (!input.is_read_side_by_side()) {
    const std::lock_guard lock(mutex_);
    input.is_being_read = false;
    if (block->is_last && std::erase(unfinished_, block->input) > 0) pass_on(input);
    announce_change();
  }
  return block;
}

// Numbers and tickets are handed out under the lock, without gaps. Whoever gets a block must pass both its
// turnstiles, even after a failure, or the blocks behind it would wait for ever.
std::optional<Block> BlockFeed::claim(std::size_t block_bytes) {
  std::unique_lock lock(mutex_);
  for (;;) {
    std::erase_if(unfinished_, [&](const auto& input) { return input->position >= failed_place_.first; });
    successors_.erase(successors_.lower_bound(failed_place_.first), successors_.end());
    // After a failure that row may never end.
    const OpenInput* const only = has_failed_ ? nullptr : in_long_row_;
    const auto free = std::find_if(unfinished_.begin(), unfinished_.end(), [&](const auto& input) {
      return !input->is_being_read && (only == nullptr || input.get() == only);
    });
    if (free != unfinished_.end()) {
      Block block{*free, (*free)->blocks_taken++, tickets_++};
      if (const auto& extent = block.input->extent) {
        const std::uint64_t left = extent->end - extent->start - block.number * block_bytes;
        block.size = std::min<std::uint64_t>(left, block_bytes);
        block.is_last = left <= block_bytes;
      } else if (const auto& blocks = block.input->table->blocks) {
        block.is_last = block.number + 1 == *blocks;
      } else {
        block.input->is_being_read = true;
      }
      if (block.is_last) unfinished_.erase(free);
      return block;
    }
    const bool is_idle = unfinished_.empty() && being_opened_ == 0;
    const bool has_more = !successors_.empty() || (next_file_ < data_.files().size() && !has_failed_);
    if (is_idle && !has_more) return std::nullopt;
    const bool may_open = only == nullptr && (is_idle || !opens_one_at_a_time_);
    if (may_open && has_more) {
      open_next(lock);
    } else if (!decode_ahead(lock)) {
      wait(lock);
    }
  }
}

void BlockFeed::begin_long_row(const OpenInput& input) {
  // A pipe's writer may be waiting for another input to be read, as tee does.
  if (input.table->source.is_stream()) return;
  const std::lock_guard lock(mutex_);
  if (in_long_row_ == nullptr) in_long_row_ = &input;
}

void BlockFeed::end_long_row(const OpenInput& input) {
  const std::lock_guard lock(mutex_);
  if (in_long_row_ != &input) return;
  in_long_row_ = nullptr;
  announce_change();
}

// Opening may block on a pipe, so the lock is let go meanwhile.
void BlockFeed::open_next(std::unique_lock<std::mutex>& lock) {
  const auto input = std::make_shared<OpenInput>();
  input->position = successors_.empty() ? OpenInput::Position{next_file_++, 0}
                                        : successors_.extract(successors_.begin()).value();
  ++being_opened_;
  lock.unlock();
  try {
    input->table = data_.open(input->position.first);
    input->has_successor = data_.files().may_have_more(input->position.first);
  } catch (...) {
    fail_at(input, 0);
  }
  lock.lock();
  --being_opened_;
  if (Table* table = input->table.get()) {
    if (!table->blocks) input->extent = table->source.direct_extent();
    if (input->extent) table->source.drop_unread();
    opens_one_at_a_time_ |= starts_with_long_row(table);
    input->line = table->format.first_line;
    const bool has_rows = table->spec.has_rows() && table->blocks != 0U;
    if (has_rows) unfinished_.push_back(input);
    if (!has_rows || table->blocks) pass_on(*input);
  }
  announce_change();
}

// For a table that needs no more of its file's bytes. REQUIRES: the lock is held.
void BlockFeed::pass_on(const OpenInput& input) {
  if (input.has_successor) successors_.emplace(input.position.first, input.position.second + 1);
}

// Helps only the first stream, so that the memory for that is spent once. False if there was nothing to do,
// and nothing has changed meanwhile.
bool BlockFeed::decode_ahead(std::unique_lock<std::mutex>& lock) {
  if (unfinished_.empty()) return false;
  const std::uint64_t seen = changes_;
  std::shared_ptr<OpenInput> input = unfinished_.front();
  lock.unlock();
  const bool has_helped = input->table->source.decode_ahead();
  input.reset();
  lock.lock();
  return has_helped || changes_ != seen;
}

// Inflating is the bottleneck, so one thread stays awake to take over the moment that a stream is free.
void BlockFeed::wait(std::unique_lock<std::mutex>& lock) {
  const std::uint64_t seen = changes_;
  if (!has_spinner_) {
    has_spinner_ = true;
    lock.unlock();
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(600);
    while (changes_ == seen && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
    while (!lock.try_lock()) std::this_thread::yield();
    has_spinner_ = false;
  }
  wait_for_workers(changed_, lock, [&] { return changes_ != seen; });
}

void BlockFeed::announce_change() {
  ++changes_;
  changed_.notify_all();
}

// Stops short when the input pauses, so that what has come gets its answer.
void BlockFeed::read_stream(Block& block, std::span<char> buffer) {
  OpenInput& input = *block.input;
  ByteSource& source = input.table->source;
  while (!source.has_data_within(100)) {
    if (has_failed_before(block)) return;
    Interruption::check();
  }
  while (block.size < buffer.size() && !block.is_last && source.has_data_within(0)) {
    const std::size_t count = source.read_some(buffer.subspan(block.size));
    block.size += count;
    block.is_last = count == 0;
  }
  progress_.done += source.file_bytes_read() - std::exchange(input.bytes_reported, source.file_bytes_read());
}

void BlockFeed::fail_at(const std::shared_ptr<OpenInput>& input, std::uint64_t block) {
  const std::lock_guard lock(mutex_);
  const Place place{input->position, block};
  if (place >= failed_place_) return;
  failed_place_ = place;
  failure_ = std::current_exception();
  failed_input_ = input;
  has_failed_ = true;
  announce_change();
}

bool BlockFeed::has_failed_before(const Block& block) const {
  if (!has_failed_) return false;
  const std::lock_guard lock(mutex_);
  return failed_place_ <= Place{block.input->position, block.number};
}

void BlockFeed::rethrow_failure() const {
  if (!failure_) return;
  try {
    std::rethrow_exception(failure_);
  } catch (const BadRow&) {
    // Damage to a compressed stream shows first as garbled rows, and it is the cause worth telling.
    if (failed_input_->table) failed_input_->table->source.look_for_damage();
    throw;
  }
}

}  // namespace bloomtool
