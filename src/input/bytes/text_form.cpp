// From unpacked bytes to UTF-8 text, and back.

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "base/error.h"
#include "base/text.h"
#include "input/bytes/byte_source.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

struct OtherFormat {
  std::string_view magic;
  std::size_t offset;
  std::string_view what;
  std::string_view converter;  // a command that prints it as text
  std::string_view other_way{};
};

constexpr auto kOtherFormats = std::to_array<OtherFormat>({
    {"PAR1\x15", 0, "a Parquet file", ""},
    {"PAR1\0"sv, 0, "a Parquet file", ""},
    {"ARROW1\0\0"sv, 0, "an Arrow file", ""},
    {"PK\3\4", 0, "a zip archive", "unzip -p FILE"},
    {"\0ustar"sv, 256, "a tar archive", "tar -xOf FILE"},
    {"FEA1\0\0\0\0"sv, 0, "a Feather file of version 1", "", "write it again as version 2"},
    {"ORC\x11", 0, "an ORC file", "", "convert it to Parquet"},
    {"Obj\1", 0, "an Avro file", "", "convert it to Parquet or JSON Lines"},
    {"SEQ\6", 0, "a Hadoop sequence file", "hadoop fs -text FILE"},
    {"\xd0\xcf\x11\xe0", 0, "an Excel (xls) workbook", "", "save it as CSV"},
    {"7z\xbc\xaf", 0, "a 7z archive", "7z e -so FILE"},
    {"Rar!\x1a\x07", 0, "a RAR archive", "unrar p -inul FILE"},
    {"MSCF\0\0\0\0"sv, 0, "a cabinet archive", "cabextract -p FILE"},
    {"PK\7\x08", 0, "a part of a split zip archive", "", "join the parts with zip -s 0"},
    {"\x1f\x9d", 0, "compressed with compress (.Z)", "gzip -dc FILE"},
    {"LZIP\1", 0, "compressed with lzip", "lzip -dc FILE"},
    {"\x89LZO\0"sv, 0, "compressed with lzop", "lzop -dc FILE"},
    {"LZ4Block", 0, "compressed with lz4-java", "", "unpack it first"},
    {"SQLite format 3\0"sv, 0, "an SQLite database", "sqlite3 -csv -header FILE QUERY"},
    {"\xff\xfe\0\0"sv, 0, "UTF-32 text", "iconv -f utf-32 -t utf-8 FILE"},
    {"\0\0\xfe\xff"sv, 0, "UTF-32 text", "iconv -f utf-32 -t utf-8 FILE"},
});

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
        last_ = {piece.size() > 1 ? piece[piece.size() - 2] : last_[1], piece.back()};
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
    if (is_utf16(encoding_) && last_[0] != '\0' && last_[1] == '\n')
      fail_as("lacks its last line end, or ends with a line of UTF-8 and not of");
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
  std::array<char, 2> last_{};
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

TextForm decode_to_text(ByteSource& source, Encoding given) {
  const std::string head = source.peek();
  const auto refuse = [&](std::string_view what, const Message& remedy) {
    fail(Fault::unsupported, {"{} is {}, which bloomtool does not read as text", source.name(), what},
         remedy);
  };
  for (const OtherFormat& other : kOtherFormats) {
    if (head.size() <= other.offset || !head.substr(other.offset).starts_with(other.magic)) continue;
    // A signature of letters may be a key.
    if (is_ascii(other.magic) && std::ranges::none_of(head, is_control)) continue;
    refuse(other.what, !other.converter.empty()   ? setting::kConverter(other.converter)
                       : !other.other_way.empty() ? Message(std::string(other.other_way))
                                                  : Message("choose its column with {}", setting::kKey));
  }
  if (starts_as_arrow_stream(head)) refuse("an Arrow stream", {"choose its column with {}", setting::kKey});
  if (head.starts_with("\x89\x42LOOM"))
    refuse("a filter, not a table", {"name a filter with {}", setting::kFilter});
  std::size_t mark = 0;
  if (head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff")) {
    given = head[0] == '\xff' ? Encoding::utf16le : Encoding::utf16be;
    mark = 2;
  } else if (head.starts_with(kByteOrderMark)) {
    given = given == Encoding::utf8 ? given : Encoding::detect;
    mark = kByteOrderMark.size();
  }
  std::array<char, 4> unused{};
  if (mark > 0) source.read_some(std::span(unused).first(mark));
  return {decode_as(source, given).encoding, mark > 0};
}

TextForm decode_as(ByteSource& source, Encoding encoding) {
  if (encoding > Encoding::utf8) source.decode_with(make_text_decoder(encoding));
  return {encoding};
}

// The mark of a message, and the size of a schema, which is padded to 8 bytes.
bool starts_as_arrow_stream(std::string_view head) {
  return head.size() >= 16 && head.starts_with("\xff\xff\xff\xff") && (head[4] & 7) == 0 && head[7] == '\0';
}

}  // namespace bloomtool
