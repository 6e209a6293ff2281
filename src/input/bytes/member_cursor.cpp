#include "input/bytes/member_cursor.h"

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {

MemberCursor::MemberCursor(const Members& format, std::uint64_t start, Role role)
    : format_(format), role_(role), input_(role == Role::reader ? 256 * kKiB : 64 * kKiB), read_to_(start) {
  make_decoder();
}

void MemberCursor::make_decoder() {
  decoder_ = format_.make();
  if (role_ == Role::helper) decoder_->limit_window(kHelpersWindowShift);
}

void MemberCursor::move_to(std::uint64_t place) {
  if (is_spoilt_ || is_in_member()) make_decoder();
  is_spoilt_ = may_have_output_ = false;
  if (place >= position() && place <= read_to_) return undecoded_.remove_prefix(place - position());
  undecoded_ = {};
  read_to_ = place;
}

// Reads from position() on. False if that gave no new byte.
bool MemberCursor::refill(const File& file) {
  const std::uint64_t start = position();
  const std::size_t had = undecoded_.size();
  undecoded_ = {};
  read_to_ = start;
  undecoded_ = {input_.data(), file.read_at(input_.data(), input_.size(), start)};
  read_to_ += undecoded_.size();
  return undecoded_.size() > had;
}

bool MemberCursor::find_signature(const File& file, std::uint64_t end) {
  do {
    const std::size_t found = undecoded_.find(format_.signature);
    if (found != std::string_view::npos) {
      undecoded_.remove_prefix(found);
      return position() < end;
    }
    undecoded_.remove_prefix(undecoded_.size() - std::min(undecoded_.size(), format_.signature.size() - 1));
  } while (position() < end && refill(file));
  return false;
}

bool MemberCursor::has_more(const File& file) {
  return (!undecoded_.empty() || refill(file)) && undecoded_[0] != '\0';
}

MemberCursor::Stop MemberCursor::decode(const File& file, std::span<char>& out) {
  const bool is_at_end = undecoded_.empty() && !may_have_output_ && !refill(file);
  try {
    if (is_at_end) {
      decoder_->finish();
      return Stop::end_of_file;
    }
    is_spoilt_ = true;
    const bool has_ended = decoder_->step(undecoded_, out);
    is_spoilt_ = false;
    may_have_output_ = out.empty() && !has_ended;
    return has_ended ? Stop::end_of_member : Stop::within_member;
  } catch (const Error& cause) {
    throw cause.within(file.name());
  }
}

}  // namespace bloomtool
