// Nothing lists where a file's members start, so the input is cut into pieces where a signature is, though
// that may be there by chance. A helper's text is used only if the piece was whole members, and the reader is
// between two. The reader decodes all else, so it is the one that meets any damage, and the last member.

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>

#include "base/bits.h"
#include "input/bytes/codecs.h"
#include "os/pages.h"

namespace bloomtool {
namespace {

class ParallelDecoder : public Decoder {
 public:
  explicit ParallelDecoder(const Codec& codec) : codec_(codec), own_(codec.make()) {}

  void decode(std::string_view& in, std::span<char>& out) override {
    do {
      if (text_.empty() && own_bytes_ == 0 && !in.empty()) take_piece(in);
      const std::size_t count = text_.copy(out.data(), out.size());
      text_.remove_prefix(count);
      out = out.subspan(count);
      if (count > 0) continue;
      std::string_view part = in.substr(0, own_bytes_);
      own_->decode(part, out);
      in.remove_prefix(own_bytes_ - part.size());
      own_bytes_ = part.size();
    } while (!in.empty() && !out.empty());
  }
  void finish() override { own_->finish(); }
  bool wants_more_input() const override { return has_helpers_ && as_members(*own_).has_ended_member(); }

  bool decode_ahead() override {
    has_helpers_ = true;
    std::unique_lock lock(mutex_);
    return help(lock);
  }

 private:
  static constexpr std::size_t kMinPieceBytes = 128 * kKiB;
  struct Slot {
    std::unique_ptr<Decoder> decoder;
    Pages text;
    bool is_taken = false;
  };
  struct Piece {
    std::string_view bytes;
    Slot* slot = nullptr;  // once a helper has taken it
    bool is_busy = false;
    std::string_view text{};  // empty if the reader must decode it
  };

  static const MemberDecoder& as_members(const Decoder& decoder) {
    return static_cast<const MemberDecoder&>(decoder);
  }

  bool help(std::unique_lock<std::mutex>& lock) {
    const auto found = std::ranges::find(pieces_, nullptr, &Piece::slot);
    Slot* const slot = std::ranges::find(slots_, false, &Slot::is_taken);
    if (found == pieces_.end() || slot == slots_.end()) return false;
    Piece& piece = *found;
    piece.slot = slot;
    slot->is_taken = piece.is_busy = true;
    lock.unlock();
    try {
      if (slot->text.size() == 0) slot->text = Pages::zeroed(3 * kMiB);
      std::unique_ptr<Decoder> decoder = slot->decoder ? std::move(slot->decoder) : codec_.make();
      std::string_view in = piece.bytes;
      std::span<char> out(slot->text.chars(), slot->text.size());
      decoder->decode(in, out);
      if (in.empty() && !as_members(*decoder).is_in_member()) {
        piece.text = {slot->text.chars(), out.data()};
        slot->decoder = std::move(decoder);
      }
    } catch (const std::exception&) {
      // The signature was there by chance, or the reader will meet the damage itself.
    }
    lock.lock();
    piece.is_busy = false;
    finished_.notify_all();
    return true;
  }

  // Sets text_ and takes its piece from `in`, or else sets own_bytes_.
  void take_piece(std::string_view& in) {
    std::unique_lock lock(mutex_);
    if (current_ != nullptr) std::exchange(current_, nullptr)->is_taken = false;
    if (pieces_.empty() && wants_more_input()) {
      for (std::size_t start = in.find(codec_.member_start), end = 0;
           start < in.size() && (end = in.find(codec_.member_start, start + kMinPieceBytes)) < in.size();
           start = end)
        pieces_.push_back({in.substr(start, end - start)});
    }
    own_bytes_ = pieces_.empty() ? in.size() : static_cast<std::size_t>(pieces_[0].bytes.data() - in.data());
    if (own_bytes_ > 0) return;
    while (pieces_[0].is_busy) {
      if (!help(lock)) finished_.wait(lock);
    }
    const Piece piece = pieces_[0];
    pieces_.pop_front();
    current_ = piece.slot;
    if (!as_members(*own_).is_in_member()) text_ = piece.text;
    text_.empty() ? void(own_bytes_ = piece.bytes.size()) : in.remove_prefix(piece.bytes.size());
  }

  const Codec& codec_;
  std::unique_ptr<Decoder> own_;
  std::size_t own_bytes_ = 0;  // at the front of the input, for own_ to decode
  Slot* current_ = nullptr;
  std::string_view text_;  // what is unread of that
  std::atomic<bool> has_helpers_ = false;
  std::mutex mutex_;
  std::condition_variable finished_;
  std::deque<Piece> pieces_;
  std::array<Slot, 8> slots_;
};

}  // namespace

std::unique_ptr<Decoder> make_parallel_decoder(const Codec& codec) {
  return std::make_unique<ParallelDecoder>(codec);
}

}  // namespace bloomtool
