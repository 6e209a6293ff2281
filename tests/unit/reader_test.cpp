#define ZLIB_CONST
#include <zlib.h>

#include "input/bytes/codecs.h"
#include "rules/decimal.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// A random table, with the fields that it was written from.
struct RandomTable {
  explicit RandomTable(std::uint64_t seed) : random(seed) {
    dialect.delimiter = "\t,;|"[random.below(4)];
    dialect.quotes = dialect.delimiter == '\t' ? Quotes::none : Quotes::csv;
    if (seed % 3 == 1 && dialect.delimiter != '\t') dialect.quotes = Quotes::backslash;
    if (seed % 4 == 1) dialect.comment = std::array{"#", "//", "#;#"}[random.below(3)];
    dialect.crlf = random.below(3) == 0;
    const std::size_t columns = 2 + random.below(4);
    const std::uint64_t oddness = random.below(4);
    std::uint64_t line = 1;
    for (std::uint64_t count = 1 + random.below(seed % 16 == 0 ? 3000 : 60); count > 0; --count) {
      ScannedRow row{line, {}, {}};
      for (std::size_t column = 0; column < columns; ++column) {
        if (column > 0) row.raw += dialect.delimiter;
        add_field(row, oddness);
      }
      row.raw += dialect.line_end();
      text += row.raw;
      line += static_cast<std::uint64_t>(std::count(row.raw.begin(), row.raw.end(), '\n'));
      rows.push_back(std::move(row));
      if (count > 1 && !dialect.comment.empty() && random.below(4) == 0) {
        text += dialect.comment + dialect.delimiter + "\"open" + std::string(dialect.line_end());
        ++line;
      }
      if (count > 1 && oddness > 1 && random.below(20) == 0) {
        text += dialect.line_end();
        ++line;
      }
    }
    if (random.below(2) == 0) text.resize(text.size() - dialect.line_end().size());
  }

  void add_field(ScannedRow& row, std::uint64_t oddness) {
    const bool is_csv = spans_lines(dialect.quotes);
    const bool is_quoted = is_csv && oddness > 0 && random.below(3) == 0;
    const std::string alphabet = oddness < 2 ? "ab1"
                                 : is_quoted ? std::string("ab \"\"\n\n#/\\") + dialect.delimiter
                                             : "abé \"";
    // A quote may stand inside an unquoted field, but not at its start.
    std::string value = row.fields.empty() || (is_csv && !is_quoted) ? "k" : "";
    for (std::uint64_t length = random.below(9); length > 0; --length)
      value += alphabet[random.below(alphabet.size())];
    const std::string escaped = dialect.quotes == Quotes::backslash
                                    ? joined(split(joined(split(value, '\\'), "\\\\"), '"'), "\\\"")
                                    : joined(split(value, '"'), "\"\"");
    row.raw += is_quoted ? "\"" + escaped + "\"" : value;
    row.fields.push_back(value);
  }

  SplitMix64 random;
  Dialect dialect;
  std::string text;
  std::vector<ScannedRow> rows;
};

std::string gzipped(std::string_view plain) {
  z_stream stream{};
  deflateInit2(&stream, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::array<Bytef, 5> field{'n', 'a', 'm', 'e', 0};
  gz_header header{};
  header.name = header.comment = header.extra = field.data();
  header.extra_len = field.size();
  header.hcrc = 1;
  deflateSetHeader(&stream, &header);
  std::string packed(plain.size() + 200, '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(plain.data());
  stream.avail_in = static_cast<uInt>(plain.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

std::string decode_in_steps(Decoder& decoder, std::string_view in, std::size_t step) {
  std::string out;
  std::vector<char> buffer(step);
  for (; !in.empty(); in.remove_prefix(std::min(step, in.size()))) {
    std::string_view piece = in.substr(0, step);
    for (std::span<char> room; !piece.empty() || room.empty();) {
      room = buffer;
      decoder.decode(piece, room);
      out.append(buffer.data(), step - room.size());
    }
  }
  decoder.finish();
  return out;
}

std::string rounded(std::string_view number, Rounding rounding) {
  const std::optional<Decimal> parsed = Decimal::parse(number);
  return parsed ? parsed->rounded(rounding) : "no number";
}

}  // namespace

TEST_CASE("threads: the parallel reader and the plain one agree on random tables in random chunks") {
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    RandomTable table(seed);
    CAPTURE(seed);
    std::string_view rest = table.text;
    for (const ScannedRow& row : table.rows) {
      while (!rest.starts_with(row.raw.substr(0, 2))) rest.remove_prefix(rest.find('\n') + 1);
      if (take_row(rest, table.dialect) != row.fields) FAIL("the plain reader is wrong on line " << row.line);
    }
    const MemoryFile file(seed % 5 == 0 ? gzipped(table.text) : table.text);
    TableSpec options;
    options.delimiter = table.dialect.delimiter;
    options.quotes = table.dialect.quotes;
    options.header = HeaderRow::absent;
    options.comment = table.dialect.comment;
    options.encoding = Encoding::utf8;
    options.key_column = "1";
    DataRequest request;
    request.inputs = {{file.path(), options}};
    request.choices.normal_form = NormalForm::none;
    ScanOutcome outcome =
        scan_rows(request, 1 + seed % 4, 1 + table.random.below(table.rows.size() > 100 ? 30'000 : 90));
    INFO(outcome.error);
    REQUIRE(outcome.error.empty());
    // The line end of a last row that lacked one is made up.
    if (!outcome.rows.empty() && !table.text.ends_with('\n')) outcome.rows.back().raw = table.rows.back().raw;
    REQUIRE((outcome.rows == table.rows));
  }
}

TEST_CASE("gzip decodes however it is split and fails wherever it is cut") {
  const std::string first = RandomTable(1).text;
  const std::string second = RandomTable(2).text;
  const std::string member = gzipped(first);
  const std::string stream = member + gzipped("") + gzipped(second) + std::string(9, '\0');
  for (const std::size_t step : {1U, 2U, 3U, 7U, 11U, 64U, 5000U})
    CHECK(decode_in_steps(*make_gzip_decoder(), stream, step) == first + second);
  for (std::size_t size = 1; size < member.size(); ++size)
    CHECK_THROWS_AS(decode_in_steps(*make_gzip_decoder(), member.substr(0, size), 50), Error);
  CHECK_THROWS_AS(decode_in_steps(*make_gzip_decoder(), member + "junk", 50), Error);
}

TEST_CASE("encodings decode however they are split and encode back") {
  const std::string utf8 = "é€ \xf0\x9f\x98\x80\n";
  const std::string utf16("\xe9\0\xac\x20 \0\x3d\xd8\0\xde\n\0", 12);
  for (const std::size_t step : {1U, 3U, 100U})
    CHECK(decode_in_steps(*make_text_decoder(Encoding::utf16le), utf16, step) == utf8);
  CHECK(encode_text(utf8, Encoding::utf16le) == utf16);
  CHECK_THROWS_AS(decode_in_steps(*make_text_decoder(Encoding::utf16le), utf16.substr(0, 8), 3), Error);
  std::string every_byte;
  for (int byte = 0; byte < 256; ++byte) {
    const std::string alone(1, static_cast<char>(byte));
    const bool is_unassigned = alone.find_first_of("\x81\x8d\x8f\x90\x9d") == 0;
    if (is_unassigned)
      CHECK_THROWS_AS(decode_in_steps(*make_text_decoder(Encoding::windows1252), alone, 7), Error);
    if (!is_unassigned) every_byte += alone;
  }
  CHECK(encode_text(decode_in_steps(*make_text_decoder(Encoding::windows1252), every_byte, 7),
                    Encoding::windows1252) == every_byte);
}

TEST_CASE("numbers are rounded on their decimal digits") {
  const std::vector<std::array<std::string, 5>> cases{{"2.5", "3", "2", "2", "3"},
                                                      {"7,50", "8", "8", "7", "8"},
                                                      {"6.4999999999999999999", "6", "6", "6", "7"},
                                                      {"-2.5", "-3", "-2", "-3", "-2"},
                                                      {"-0.2", "0", "0", "-1", "0"},
                                                      {"+099.51", "100", "100", "99", "100"},
                                                      {"65e-1", "7", "6", "6", "7"},
                                                      {"1E2", "100", "100", "100", "100"},
                                                      {".05", "0", "0", "0", "1"}};
  for (const auto& each : cases) {
    for (std::size_t mode = 1; mode < each.size(); ++mode)
      CHECK(rounded(each[0], static_cast<Rounding>(mode)) == each[mode]);
  }
  for (const char* bad : {"", ".", "1.2.3", "7 ", "1e", "1e999", "0x10", "inf", "--1"})
    CHECK(rounded(bad, Rounding::floor) == "no number");
}

TEST_CASE("a byte-order mark before a quote opens it wherever the blocks are cut") {
  const MemoryFile file(
      "a,1\n\xef\xbb\xbf\"b\n\",2\n\xef\xbb\xbf\xef\xbb\xbf"
      "c,3\n\xef\xbb\"d,4\n\xbf\"e,5\nf,6\n");
  DataRequest request;
  request.inputs = {{file.path(), {}}};
  request.inputs[0].options.key_column = "1";
  request.inputs[0].options.encoding = Encoding::utf8;
  request.choices.normal_form = NormalForm::none;
  for (std::size_t block = 1; block < 50; ++block)
    CHECK(scan_rows(request, 2, block).keys ==
          std::vector<std::string>{"a", "b", "c", "\xef\xbb\"d", "\xbf\"e", "f"});
}
