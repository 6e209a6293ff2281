#include "input/bytes/text_form.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/utf8.h"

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

void refuse_other_formats(const ByteSource& source, std::string_view head) {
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
}

}  // namespace

TextForm decode_to_text(ByteSource& source, Encoding given) {
  source.unpack();
  const std::string head = source.peek();
  refuse_other_formats(source, head);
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
  TextForm form = decode_as(source, given);
  form.has_byte_order_mark = mark > 0;
  return form;
}

TextForm decode_as(ByteSource& source, Encoding encoding) {
  if (encoding > Encoding::utf8) source.decode_with(make_text_decoder(encoding));
  return {source.compression(), encoding};
}

// The mark of a message, and the size of a schema, which is padded to 8 bytes.
bool starts_as_arrow_stream(std::string_view head) {
  return head.size() >= 16 && head.starts_with("\xff\xff\xff\xff") && (head[4] & 7) == 0 && head[7] == '\0';
}

}  // namespace bloomtool
