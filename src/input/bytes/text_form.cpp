#include "input/bytes/text_form.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"
#include "input/bytes/codecs.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

struct OtherFormat {
  bool starts(std::string_view head) const {
    return head.size() > offset && head.substr(offset).starts_with(magic);
  }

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
    {"PARE\x15", 0, "an encrypted Parquet file", "", "write it again without encryption"},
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

// Some compressed formats have no signature, and the start of others may be lost.
std::string_view compression_by_name(std::string_view head, std::string_view name) {
  const bool is_text =
      std::ranges::none_of(head, is_control) || head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
  for (const std::string_view suffix :
       {".br", ".snappy", ".sz", ".deflate", ".lzo", ".lz4", ".lzma", ".xz", ".bz2", ".zst", ".zip"}) {
    if (!is_text && name.ends_with(suffix)) return suffix;
  }
  return {};
}

void refuse_other_formats(const ByteSource& source, std::string_view head, bool has_encoding) {
  const auto refuse = [&](std::string_view what, const Message& remedy) {
    fail(Fault::unsupported, {"{} is {}, which bloomtool does not read as text", source.name(), what},
         remedy);
  };
  for (const OtherFormat& other : kOtherFormats) {
    if (!other.starts(head)) continue;
    // A signature of letters may be a key.
    if (is_ascii(other.magic) && std::ranges::none_of(head, is_control)) continue;
    refuse(other.what, !other.converter.empty()   ? setting::kConverter(other.converter)
                       : !other.other_way.empty() ? Message(std::string(other.other_way))
                                                  : Message("choose its column with {}", setting::kKey));
  }
  if (starts_as_arrow_stream(head)) refuse("an Arrow stream", {"choose its column with {}", setting::kKey});
  if (head.starts_with("\x89\x42LOOM"))
    refuse("a filter, not a table", {"name a filter with {}", setting::kFilter});
  const std::string_view suffix =
      source.compression().empty() && !has_encoding ? compression_by_name(head, source.name()) : "";
  if (suffix == ".br") refuse("compressed with brotli", setting::kConverter("brotli -dc FILE"));
  if (!suffix.empty())
    refuse(text("damaged, or a kind of {} file", suffix), "fetch it again, or unpack it first");
}

// Compressed bytes are even, so one in nine is a control character and half are beyond ASCII.
bool looks_compressed(std::string_view sample) {
  const auto high =
      static_cast<std::size_t>(std::ranges::count_if(sample, [](char c) { return (c & 0x80) != 0; }));
  const auto controls = static_cast<std::size_t>(std::ranges::count_if(sample, is_control));
  return controls >= 2 && controls > sample.size() / 25 && high > sample.size() / 8 && !is_valid_utf8(sample);
}

void skip(ByteSource& source, std::size_t bytes) {
  std::array<char, 4> sink{};
  source.read_some(std::span(sink).first(bytes));
}

// Without a byte-order mark, UTF-16 shows by a zero beside most characters, always on the same side.
Encoding guess_encoding(std::string_view head) {
  if (head.starts_with("\xff\xfe")) return Encoding::utf16le;
  if (head.starts_with("\xfe\xff")) return Encoding::utf16be;
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) zeros[i % 2] += static_cast<std::size_t>(head[i] == '\0');
  if (std::max(zeros[0], zeros[1]) <= std::max(head.size() / 5, 8 * std::min(zeros[0], zeros[1]) + 1))
    return Encoding::utf8;
  return zeros[1] > zeros[0] ? Encoding::utf16le : Encoding::utf16be;
}

Encoding settle_encoding(std::string_view head, Encoding given, Encoding stored) {
  const bool has_utf16_mark = head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
  if (given != Encoding::detect && !(is_utf16(given) && has_utf16_mark)) return given;
  if (head.starts_with(kByteOrderMark) || (stored == Encoding::utf8 && !has_utf16_mark))
    return Encoding::utf8;
  const Encoding guess = guess_encoding(head);
  if (!is_utf16(stored) || has_utf16_mark) return guess;
  // Scripts beyond Latin have zeros only in their line ends, and may have them on the wrong side elsewhere.
  const std::string_view line_feed(stored == Encoding::utf16le ? "\n\0" : "\0\n", 2);
  for (std::size_t at = 0; at < head.size(); at += 2) {
    if (head.substr(at, 2) == line_feed) return stored;
  }
  return guess;
}

// The last bytes are not judged, since they may be part of a character.
bool starts_as_utf8_text(std::string_view head) {
  while (head.size() >= 4) {
    const Utf8Character next = first_character(head);
    if (next.length == 0 || next.code == 0) return false;
    head.remove_prefix(next.length);
  }
  return true;
}

}  // namespace

TextForm decode_to_text(ByteSource& source, Encoding given, Encoding stored) {
  source.unpack();
  TextForm form{source.compression()};
  std::string head = source.peek();
  refuse_other_formats(source, head, given != Encoding::detect || is_utf16(stored));
  form.encoding = settle_encoding(head, given, stored);
  form.contradicts_mark = form.encoding != Encoding::utf8 && head.starts_with(kByteOrderMark);
  if (form.contradicts_mark) skip(source, kByteOrderMark.size());
  if (form.encoding != Encoding::utf8) {
    source.decode_with(make_text_decoder(form.encoding));
    head = source.peek();
  }
  form.has_byte_order_mark = head.starts_with(kByteOrderMark);
  if (form.has_byte_order_mark) skip(source, kByteOrderMark.size());
  return form;
}

// The mark of a message, and the size of a schema, which is padded to 8 bytes.
bool starts_as_arrow_stream(std::string_view head) {
  return head.size() >= 16 && head.starts_with("\xff\xff\xff\xff") && (head[4] & 7) == 0 && head[7] == '\0';
}

bool starts_as_data(std::string_view head) {
  const auto plain = std::ranges::count_if(head, [](char c) { return (c & 0x80) == 0 && !is_control(c); });
  const bool is_text = 3 * plain >= 2 * std::ssize(head) ||
                       (head.find('\n') != std::string_view::npos && std::ranges::none_of(head, is_control));
  return is_text || starts_as_utf8_text(head) || is_utf16(guess_encoding(head)) ||
         codec_of(head) != nullptr || starts_as_arrow_stream(head) ||
         std::ranges::any_of(kOtherFormats, [&](const OtherFormat& other) { return other.starts(head); });
}

bool starts_as_json(std::string_view sample) {
  std::string_view rest = trimmed(sample);
  const bool is_array = rest.starts_with('[');
  while (rest.starts_with('[')) rest = trimmed(rest.substr(1));
  const bool is_object = rest.starts_with('{');
  if (is_object) rest = trimmed(rest.substr(1));
  if (is_array && !rest.empty() && rest.find_first_not_of("0123456789.-,[] \r\n") == std::string_view::npos) {
    return rest.find(',') != std::string_view::npos;
  }
  if ((!is_array && !is_object) || !rest.starts_with('"')) return false;
  const std::size_t close = rest.find('"', 1);
  return close != std::string_view::npos &&
         trimmed(rest.substr(close + 1)).find_first_of(is_object ? ":" : ",]") == 0;
}

void refuse_unless_tabular(std::string_view sample, const std::string& name) {
  if (starts_as_json(sample)) {
    fail(Fault::unsupported, {"{} looks like JSON, but its rows are not objects", name},
         {"{}, or give {} to take each line as a key", setting::kConverter("jq -r '.. | scalars' FILE"),
          setting::kLines});
  }
  const auto controls = static_cast<std::size_t>(std::ranges::count_if(sample, is_control));
  if ((controls >= 16 && controls > sample.size() / 14) || looks_compressed(sample)) {
    fail(Fault::input, {"{} looks like binary data, or is compressed in a way that is not read", name},
         {"name its {} or {}, or give {} to take each line as a key", setting::kEncoding, setting::kDelimiter,
          setting::kLines});
  }
}

}  // namespace bloomtool
