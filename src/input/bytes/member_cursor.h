#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "input/bytes/member_decoder.h"
#include "os/file.h"
#include "runtime/records.h"

namespace bloomtool {

// Decodes a regular file's members from any place in it.
class MemberCursor {
 public:
  // A helper reads less at a time, and takes no member that needs a large window.
  enum class Role : std::uint8_t { reader, helper };
  static constexpr unsigned kHelpersWindowShift = 23;

  MemberCursor(const Members& format, std::uint64_t start, Role role);

  std::uint64_t position() const { return read_to_ - undecoded_.size(); }
  bool is_in_member() const { return decoder_->is_in_member(); }
  // Any member that was begun is given up.
  void move_to(std::uint64_t place);
  // Moves to the next signature, which may be there by chance. False if none starts before `end`.
  bool find_signature(const File& file, std::uint64_t end);
  // Whether another member seems to start here, and not padding or the end.
  bool has_more(const File& file);

  enum class Stop : std::uint8_t { within_member, end_of_member, end_of_file };
  // Fills the front of `out`, and shortens it. Throws for damage, and at an end that comes too soon.
  Stop decode(const File& file, std::span<char>& out);

 private:
  void make_decoder();
  bool refill(const File& file);

  Members format_;
  Role role_;
  std::unique_ptr<MemberDecoder> decoder_;
  RawVector<char> input_;
  std::string_view undecoded_;
  std::uint64_t read_to_;
  bool may_have_output_ = false;
  bool is_spoilt_ = false;  // the decoder has thrown
};

}  // namespace bloomtool
