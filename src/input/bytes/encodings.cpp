#include <utf8proc.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "input/bytes/decoder.h"

namespace bloomtool {
namespace {

// Bytes 0x80 to 0x9f of Windows-1252. The five unassigned ones keep their Latin-1 meaning, as in browsers.
// iconv would refuse those, and needs modules at run time that a static binary cannot count on.
constexpr std::array<char32_t, 32> kWindowsCodes{
    0x20ac, 0x81,   0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0x8d,   0x017d, 0x8f,   0x90,   0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x9d,   0x017e, 0x0178};

// Notices where `cat` has joined text of another encoding, by the bytes of the line that is being decoded.
class JoinWatch {
 public:
  explicit JoinWatch(Encoding encoding) : encoding_(encoding) {}

  void take(char byte) {
    if (start_.size() < kJudgedBytes) {
      start_ += byte;
      if (start_ == kByteOrderMark) fail_at("UTF-8");
    }
    last_ = byte;
  }
  void end_line() { start_.clear(); }

  // UTF-8 that is read as UTF-16 gives one endless line of CJK. Call this where that would have ended.
  void check_for_utf8() const {
    const bool has_lines =
        start_.size() >= kJudgedBytes / 2 && std::count(start_.begin(), start_.end(), '\n') > 2;
    if (start_.empty() || (last_ != '\n' && !has_lines)) return;
    std::string_view bytes = start_;
    while (start_.size() == kJudgedBytes && !bytes.empty() && (bytes.back() & 0x80) != 0)
      bytes.remove_suffix(1);
    const bool is_text = is_valid_utf8(bytes) && std::none_of(bytes.begin(), bytes.end(), is_control);
    if (is_text && !may_be_a_word()) fail_at("UTF-8");
  }

  [[noreturn]] void fail_at(std::string_view other) const {
    fail(Fault::input,
         {"the encoding changes between {} and {} inside it", name_of(encoding_, kEncodingNames), other},
         "name the files one by one instead of joining them");
  }

 private:
  static constexpr std::size_t kJudgedBytes = 64;

  // The characters whose last byte is an LF: a few CJK ones in big-endian order, and Gurmukhi in
  // little-endian.
  bool may_be_a_word() const {
    if (encoding_ == Encoding::utf16be)
      return start_.size() < 12 && std::count(start_.begin(), start_.end(), '\n') == 1;
    for (std::size_t at = 0; at + 1 < start_.size(); at += 2) {
      const bool is_letter =
          utf8proc_category(0x0a00 + static_cast<std::uint8_t>(start_[at])) != UTF8PROC_CATEGORY_CN;
      if (start_[at + 1] != '\n' || !is_letter) return false;
    }
    return start_.size() % 2 == 0;
  }

  Encoding encoding_;
  std::string start_;
  char last_ = 0;
};

char32_t single_byte_code(std::uint8_t byte, Encoding encoding) {
  const bool is_special = encoding == Encoding::windows1252 && byte >= 0x80 && byte < 0xa0;
  return is_special ? kWindowsCodes[byte - 0x80] : byte;
}

class TextDecoder : public Decoder {
 public:
  explicit TextDecoder(Encoding encoding) : encoding_(encoding), watch_(encoding) {}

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
    if (is_utf16(encoding_)) {
      if (has_half_) watch_.take(static_cast<char>(half_));
      watch_.check_for_utf8();
    }
    if (has_half_ || high_surrogate_ != 0)
      fail(Fault::input, "the UTF-16 text is cut short in the middle of a character",
           "if files were joined, name them one by one");
  }

 private:
  void take(std::uint8_t byte) {
    if (!is_utf16(encoding_)) {
      append_utf8(ready_, single_byte_code(byte, encoding_));
      byte == '\n' || byte == '\r' ? watch_.end_line() : watch_.take(static_cast<char>(byte));
      return;
    }
    if (has_half_) take_pair(static_cast<std::uint8_t>(half_), byte);
    half_ = byte;
    has_half_ = !has_half_;
  }

  void take_pair(std::uint8_t first, std::uint8_t second) {
    constexpr char32_t kMark = 0xfeff;
    constexpr char32_t kSwappedMark = 0xfffe;
    constexpr char32_t kSwappedLineFeed = 0x0a00;  // which is no character
    const bool is_little = encoding_ == Encoding::utf16le;
    char32_t unit = is_little ? first | char32_t{second} << 8 : char32_t{first} << 8 | second;
    if (unit == kSwappedLineFeed) watch_.fail_at("the other byte order");
    if (unit == kSwappedMark) {
      encoding_ = is_little ? Encoding::utf16be : Encoding::utf16le;
      unit = kMark;
    }
    if (unit == kMark || (is_little && unit < 0x80)) watch_.check_for_utf8();
    if (unit == '\n' || unit == '\r') {
      watch_.end_line();
    } else if (unit != kMark) {
      watch_.take(static_cast<char>(first));
      watch_.take(static_cast<char>(second));
    }
    take_unit(unit);
  }

  void take_unit(char32_t unit) {
    const bool is_low = (unit & 0xfc00) == 0xdc00;
    if (is_low != (high_surrogate_ != 0))
      fail(Fault::input, "the text is not valid UTF-16",
           {"name its real encoding with {}", setting::kEncoding});
    if ((unit & 0xfc00) == 0xd800) {
      high_surrogate_ = unit;
      return;
    }
    append_utf8(ready_, is_low ? 0x10000 + ((high_surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)) : unit);
    high_surrogate_ = 0;
  }

  Encoding encoding_;
  JoinWatch watch_;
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

std::string decode_single_bytes(std::string_view bytes, Encoding encoding) {
  std::string utf8;
  for (const char byte : bytes)
    append_utf8(utf8, single_byte_code(static_cast<std::uint8_t>(byte), encoding));
  return utf8;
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
