#pragma once

#include <condition_variable>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/bits.h"
#include "input/bytes/member_cursor.h"

namespace bloomtool {

// Decodes a regular file of compressed members in order, while other threads decode ahead. Nothing lists
// where members start, so a helper takes a range of the file and guesses by the signature. The reader uses
// that work only if a member of its own ended just where the helper began. It decodes all else itself, and so
// is the one to meet any damage, and the file's end.
class MemberReader {
 public:
  static constexpr std::uint64_t kRangeBytes = 128 * kKiB;

  MemberReader(const Members& format, std::uint64_t start, std::uint64_t size);

  // These two are for one thread at a time. At least one byte, or 0 at the end.
  std::size_t read_some(const File& file, std::span<char> out);
  std::uint64_t position() const { return cursor_.position(); }
  // Decodes one more range. False if there is nothing to gain by that now.
  bool decode_ahead(const File& file);

 private:
  // The whole members that start in one range.
  struct Run {
    // False if it found none that fit the room. The file's last member is left out.
    bool decode(const File& file, std::uint64_t range, std::size_t room) noexcept;

    MemberCursor cursor;
    std::uint64_t start = 0;
    std::uint64_t end = 0;
    RawVector<char> text{};
  };

  void take_next_run(const File& file);
  void expect_text(std::size_t bytes);

  Members format_;
  std::uint64_t size_;
  bool wants_help_;
  MemberCursor cursor_;
  std::uint64_t member_text_ = 0;  // of the cursor's member so far
  std::unique_ptr<Run> current_;
  std::string_view unread_;  // of its text

  std::mutex mutex_;
  std::condition_variable finished_;
  std::map<std::uint64_t, std::unique_ptr<Run>> runs_;  // by range; null while one is being decoded
  std::vector<std::unique_ptr<Run>> spare_;
  std::uint64_t next_range_ = 0;
  std::size_t expected_text_ = 0;  // of a run, by the largest lately; 0 until a member has ended
};

}  // namespace bloomtool
