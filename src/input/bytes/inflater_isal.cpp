#include <isa-l/igzip_lib.h>

#include <algorithm>
#include <array>
#include <string>

#include "base/bits.h"
#include "base/error.h"
#include "input/bytes/inflater.h"

namespace bloomtool {
namespace {

// Skips a member's header (RFC 1952), however it is split. ISA-L 2.30 loses its place in a split one.
class HeaderSkipper {
 public:
  bool skip(std::string_view& in) {
    for (; part_ != Part::done && !in.empty(); in.remove_prefix(1))
      take(static_cast<std::uint8_t>(in.front()));
    return part_ == Part::done;
  }

 private:
  enum class Part { fixed, extra_length, extra, name, comment, checksum, done };

  void take(std::uint8_t byte) {
    ++taken_;
    if (part_ == Part::fixed) {
      constexpr std::array<std::uint8_t, 3> kStart{0x1f, 0x8b, 8};
      if ((taken_ <= 3 && byte != kStart[taken_ - 1]) || (taken_ == 4 && byte >= 32)) {
        fail(Fault::input, "the gzip stream is corrupt (invalid header)");
      }
      if (taken_ == 4) flags_ = byte;
    }
    if (part_ == Part::extra_length) extra_length_ |= std::size_t{byte} << (8 * (taken_ - 1));
    const bool is_text = part_ == Part::name || part_ == Part::comment;
    const std::size_t length = part_ == Part::fixed ? 10 : part_ == Part::extra ? extra_length_ : 2;
    if (is_text ? byte != 0 : taken_ < length) return;
    taken_ = 0;
    do {
      part_ = static_cast<Part>(static_cast<int>(part_) + 1);
    } while (!is_present());
  }

  bool is_present() const {
    constexpr std::array<std::uint8_t, 6> kFlagOfPart{0, 4, 4, 8, 16, 2};
    if (part_ == Part::extra) return extra_length_ > 0;
    return part_ == Part::done || (flags_ & kFlagOfPart[static_cast<std::size_t>(part_)]) != 0;
  }

  Part part_ = Part::fixed;
  std::size_t taken_ = 0;
  std::size_t extra_length_ = 0;
  std::uint8_t flags_ = 0;
};

class IsalInflater : public Inflater {
 public:
  void start_member() override {
    isal_inflate_init(&state_);
    state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
    header_ = {};
  }

  bool inflate(std::string_view& in, std::span<char>& out) override {
    if (!header_.skip(in)) return false;
    state_.next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(in.data()));
    state_.avail_in = static_cast<std::uint32_t>(in.size());
    state_.next_out = reinterpret_cast<std::uint8_t*>(out.data());
    state_.avail_out = static_cast<std::uint32_t>(out.size());
    const int status = isal_inflate(&state_);
    if (status != ISAL_DECOMP_OK) {
      fail(Fault::input, {"the gzip stream is corrupt ({})",
                          status == ISAL_INCORRECT_CHECKSUM ? "wrong checksum" : "invalid data"});
    }
    in.remove_prefix(in.size() - state_.avail_in);
    out = out.last(state_.avail_out);
    return state_.block_state == ISAL_BLOCK_FINISH;
  }

 private:
  inflate_state state_{};
  HeaderSkipper header_;
};

}  // namespace

std::unique_ptr<Inflater> make_inflater() { return std::make_unique<IsalInflater>(); }

std::string_view inflater_name() { return "ISA-L"; }

}  // namespace bloomtool
