#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "input/decoder.h"

namespace bloomtool {
namespace {

// Bytes 0x80 to 0x9f of Windows-1252. The five unassigned ones keep their Latin-1 meaning, as in browsers.
// iconv would refuse those, and needs modules at run time that a static binary cannot count on.
constexpr std::array<char32_t, 32> kWindowsCodes{
    0x20ac, 0x81,   0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0x8d,   0x017d, 0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x9d,   0x017e, 0x0178};

bool is_utf16(Encoding encoding) { return encoding == Encoding::utf16le || encoding == Encoding::utf16be; }

class TextDecoder : public Decoder {
 public:
  explicit TextDecoder(Encoding encoding) : encoding_(encoding) {}

  void decode(std::string_view& in, std::span<char>& out) override {
    while (!out.empty() && !(in.empty() && ready_.empty())) {
      if (ready_.empty()) {
        const std::string_view piece = in.substr(0, 4096);
        in.remove_prefix(piece.size());
        for (const char byte : piece) take(static_cast<std::uint8_t>(byte));
      }
      const std::size_t count = ready_.copy(out.data(), out.size());
      ready_.erase(0, count);
      out = out.subspan(count);
    }
  }

  void finish() override {
    if (has_half_ || high_surrogate_ != 0) fail("the UTF-16 text is cut short in the middle of a character");
  }

 private:
  void take(std::uint8_t byte) {
    if (!is_utf16(encoding_)) {
      const bool is_special = encoding_ == Encoding::windows1252 && byte >= 0x80 && byte < 0xa0;
      append_utf8(ready_, is_special ? kWindowsCodes[byte - 0x80] : byte);
      return;
    }
    if (has_half_)
      take_unit(encoding_ == Encoding::utf16le ? half_ | char32_t{byte} << 8 : half_ << 8 | byte);
    half_ = byte;
    has_half_ = !has_half_;
  }

  void take_unit(char32_t unit) {
    const bool is_low = (unit & 0xfc00) == 0xdc00;
    if (is_low != (high_surrogate_ != 0))
      fail("the text is not valid UTF-16; name its real encoding with --encoding");
    if ((unit & 0xfc00) == 0xd800) {
      high_surrogate_ = unit;
      return;
    }
    append_utf8(ready_, is_low ? 0x10000 + ((high_surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)) : unit);
    high_surrogate_ = 0;
  }

  Encoding encoding_;
  std::string ready_;
  char32_t half_ = 0;
  bool has_half_ = false;
  char32_t high_surrogate_ = 0;
};

void append_encoded(std::string& out, char32_t code, Encoding encoding) {
  if (!is_utf16(encoding)) {
    const auto* special = std::find(kWindowsCodes.begin(), kWindowsCodes.end(), code);
    out += static_cast<char>(code < 0x100 ? code
                                          : 0x80 + static_cast<char32_t>(special - kWindowsCodes.begin()));
    return;
  }
  const auto append_unit = [&](char32_t unit) {
    out += static_cast<char>(encoding == Encoding::utf16le ? unit : unit >> 8);
    out += static_cast<char>(encoding == Encoding::utf16le ? unit >> 8 : unit);
  };
  if (code >= 0x10000) append_unit(0xd800 | (code - 0x10000) >> 10);
  append_unit(code >= 0x10000 ? 0xdc00 | (code & 0x3ff) : code);
}

}  // namespace

std::unique_ptr<Decoder> make_text_decoder(Encoding encoding) {
  return std::make_unique<TextDecoder>(encoding);
}

std::string encode_text(std::string_view utf8, Encoding encoding) {
  if (encoding == Encoding::utf8) return std::string(utf8);
  std::string out;
  while (!utf8.empty()) {
    const Utf8Character character = first_character(utf8);
    append_encoded(out, character.length > 0 ? character.code : U'?', encoding);
    utf8.remove_prefix(std::max<std::size_t>(character.length, 1));
  }
  return out;
}

}  // namespace bloomtool
