#include "input/bytes/member_reader.h"

#include <algorithm>
#include <exception>

#include "os/platform.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxTextAhead = 32 * kMiB;
constexpr std::size_t kMinCapacity = kMiB;  // for a range's text, at the usual ratios
// The helpers' windows are reserved whole, though little of them may be touched.
constexpr std::uint64_t kMinAddressSpace = 2048 * kMiB;

}  // namespace

MemberReader::MemberReader(const Members& format, std::uint64_t start, std::uint64_t size)
    : format_(format),
      size_(size),
      wants_help_(spare_address_space().value_or(kMinAddressSpace) >= kMinAddressSpace),
      cursor_(format, start, MemberCursor::Role::reader) {}

std::size_t MemberReader::read_some(const File& file, std::span<char> out) {
  for (std::span<char> room = out;;) {
    if (unread_.empty() && !cursor_.is_in_member()) take_next_run(file);
    if (!unread_.empty()) {
      const std::size_t count = unread_.copy(out.data(), out.size());
      unread_.remove_prefix(count);
      return count;
    }
    const MemberCursor::Stop stop = cursor_.decode(file, room);
    const std::size_t count = out.size() - room.size();
    member_text_ += count;
    if (stop == MemberCursor::Stop::end_of_member || member_text_ > kMaxTextAhead) {
      const std::lock_guard lock(mutex_);
      expect_text(member_text_);
    }
    if (stop == MemberCursor::Stop::end_of_member) member_text_ = 0;
    if (count > 0 || stop == MemberCursor::Stop::end_of_file) return count;
  }
}

// REQUIRES: the lock is held.
void MemberReader::expect_text(std::size_t bytes) {
  expected_text_ = std::max(bytes, expected_text_ - expected_text_ / 8);
}

// Between two members: moves past the run that starts here, if there is one.
void MemberReader::take_next_run(const File& file) {
  const std::uint64_t place = cursor_.position();
  const std::uint64_t range = place / kRangeBytes;
  std::unique_lock lock(mutex_);
  if (current_) spare_.push_back(std::move(current_));
  next_range_ = std::max(next_range_, range + 1);
  const auto is_due = [&] { return !runs_.empty() && runs_.begin()->first <= range; };
  const auto is_awaited = [&] { return is_due() && !runs_.begin()->second; };
  while (is_due()) {
    if (is_awaited()) {
      lock.unlock();
      const bool has_helped = decode_ahead(file);
      lock.lock();
      if (!has_helped) finished_.wait(lock, [&] { return !is_awaited(); });
      continue;
    }
    std::unique_ptr<Run>& run = runs_.begin()->second;
    if (run->start > place) break;  // as before a frame that zstd skips
    run->start == place ? void(current_ = std::move(run)) : spare_.push_back(std::move(run));
    runs_.erase(runs_.begin());
  }
  if (!current_) return;
  // A run that was cut short wanted more room.
  expect_text(current_->end / kRangeBytes == range ? current_->text.size() + kMinCapacity
                                                   : current_->text.size());
  lock.unlock();
  cursor_.move_to(current_->end);
  unread_ = {current_->text.data(), current_->text.size()};
}

bool MemberReader::decode_ahead(const File& file) {
  std::unique_lock lock(mutex_);
  const std::size_t room = kMinCapacity + expected_text_;
  // Each also touches some of its decoder's window.
  const std::size_t most_runs = kMaxTextAhead / (room + std::min(expected_text_, 4 * kMiB));
  const std::uint64_t range = next_range_;
  if (!wants_help_ || expected_text_ == 0 || runs_.size() >= most_runs || range * kRangeBytes >= size_)
    return false;
  spare_.resize(std::min(spare_.size(), most_runs - runs_.size()));
  if (spare_.empty()) spare_.push_back(std::make_unique<Run>(Run{{format_, 0, MemberCursor::Role::helper}}));
  runs_.emplace(range, nullptr);
  std::unique_ptr<Run> run = std::move(spare_.back());
  spare_.pop_back();
  ++next_range_;
  lock.unlock();
  const bool has_members = run->decode(file, range, room);
  lock.lock();
  finished_.notify_all();
  if (has_members) {
    runs_[range] = std::move(run);
  } else {
    runs_.erase(range);
    spare_.push_back(std::move(run));
  }
  return true;
}

bool MemberReader::Run::decode(const File& file, std::uint64_t range, std::size_t room) noexcept {
  constexpr int kMaxGuesses = 4;
  const std::uint64_t range_end = (range + 1) * kRangeBytes;
  std::size_t whole = 0;
  start = end = range * kRangeBytes - 1;
  for (int guesses = 0; guesses < kMaxGuesses && end == start; ++guesses) {
    try {
      cursor.move_to(start + 1);
      if (!cursor.find_signature(file, range_end)) break;
      start = end = cursor.position();
      if (text.capacity() < room || text.capacity() > 4 * room) text = RawVector<char>();
      text.resize(room);
      for (std::span<char> out = text; end < range_end && !out.empty();) {
        const MemberCursor::Stop stop = cursor.decode(file, out);
        if (stop == MemberCursor::Stop::within_member) continue;
        if (!cursor.has_more(file)) break;
        end = cursor.position();
        whole = room - out.size();
      }
      break;
    } catch (const std::exception&) {
      // A wrong guess; or damage, which the reader will meet for itself.
    }
  }
  text.resize(whole);
  return end > start;
}

}  // namespace bloomtool
