#include <iconv.h>

#include <cerrno>
#include <string>

#include "base/error.h"
#include "input/bytes/decoder.h"

namespace bloomtool {
namespace {

class Converter {
 public:
  Converter(Encoding from, Encoding to) : state_(iconv_open(name_for_iconv(to), name_for_iconv(from))) {
    if (reinterpret_cast<std::intptr_t>(state_) == -1)
      fail_system("load iconv's module for", name_of(from == Encoding::utf8 ? to : from, kEncodingNames));
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(state_); }

  // Appends to `out`, and leaves in `in` a character that is cut short. False at one that cannot be
  // converted.
  bool convert(std::string_view& in, std::string& out) {
    std::size_t in_left = in.size();
    std::size_t out_left = 3 * in.size();  // a byte becomes at most three
    out.resize(out.size() + out_left);
    char* from = const_cast<char*>(in.data());
    char* to = out.data() + out.size() - out_left;
    const bool is_sound = iconv(state_, &from, &in_left, &to, &out_left) != SIZE_MAX || errno == EINVAL;
    out.resize(out.size() - out_left);
    in.remove_prefix(in.size() - in_left);
    return is_sound;
  }

 private:
  static const char* name_for_iconv(Encoding encoding) {
    return encoding == Encoding::latin1 ? "ISO-8859-1" : name_of(encoding, kEncodingNames).data();
  }

  iconv_t state_;
};

class TextDecoder : public Decoder {
 public:
  explicit TextDecoder(Encoding encoding) : encoding_(encoding), converter_(encoding, Encoding::utf8) {}

  void decode(std::string_view& in, std::span<char>& out) override {
    while (!out.empty() && !(in.empty() && ready_.empty())) {
      if (ready_.empty()) {
        const std::string_view piece = in.substr(0, 16384);
        in.remove_prefix(piece.size());
        last_ = piece.back();
        std::string_view rest = pending_ += piece;
        if (!converter_.convert(rest, ready_)) fail_as("is not valid");
        pending_.erase(0, pending_.size() - rest.size());
      }
      const std::size_t count = ready_.copy(out.data(), out.size());
      ready_.erase(0, count);
      out = out.subspan(count);
    }
  }

  void finish() override {
    if (!pending_.empty()) fail_as("is cut short in the middle of a character of");
    // UTF-8 that was appended to the text would pass for a line of CJK.
    if (encoding_ == Encoding::utf16le && last_ == '\n') fail_as("ends with a line of UTF-8, and not of");
  }

 private:
  [[noreturn]] void fail_as(std::string_view fault) const {
    fail(Fault::input, {"the text {} {}", fault, name_of(encoding_, kEncodingNames)},
         {"name its real encoding with {}; if files were joined, name them one by one", setting::kEncoding});
  }

  Encoding encoding_;
  Converter converter_;
  std::string pending_;  // the start of a character
  std::string ready_;
  char last_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> make_text_decoder(Encoding encoding) {
  return std::make_unique<TextDecoder>(encoding);
}

std::string encode_text(std::string_view utf8, Encoding encoding) {
  std::string out;
  if (!Converter(Encoding::utf8, encoding).convert(utf8, out) || !utf8.empty()) {
    fail(Fault::input,
         {"a row has a character that cannot be written in {}, the first input's encoding",
          name_of(encoding, kEncodingNames)},
         "convert that input to UTF-8");
  }
  return out;
}

}  // namespace bloomtool
