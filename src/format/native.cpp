#include "format/native.h"

#include <algorithm>

#include "format/body_writer.h"
#include "hash/functions.h"
#include "os/pages.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

// The first byte is not ASCII and a CRLF follows, so that a transfer in text mode shows at once.
constexpr std::string_view kMagic =
    "\x89"
    "BLOOM\r\n";
constexpr std::size_t kHeaderBytes = 64;

struct Header {
  std::uint64_t magic = load<std::uint64_t>(kMagic.data());
  std::uint32_t version = 0;
  std::uint32_t piece_bytes = kPieceBytes;
  std::uint64_t file_bytes = 0;
  std::uint64_t metadata_bytes = 0;
  std::uint64_t data_bytes = 0;
  std::array<std::uint64_t, 2> reserved{};
  std::uint64_t checksum = 0;

  std::string_view bytes() const { return {reinterpret_cast<const char*>(this), sizeof *this}; }
  std::uint64_t true_checksum() const { return xxh3_64(bytes().substr(0, kHeaderBytes - 8)); }
  std::uint64_t data_start() const { return round_up(metadata_bytes, kCacheLine); }  // within the body
  std::uint64_t body_bytes() const { return data_start() + data_bytes; }
  std::uint64_t table_bytes() const { return 8 * divide_up(body_bytes(), kPieceBytes); }
  std::uint64_t true_file_bytes() const { return kHeaderBytes + body_bytes() + table_bytes() + 8; }
};
static_assert(sizeof(Header) == kHeaderBytes);

Header header_for(const FilterSet& set, std::uint32_t least_version) {
  Header header;
  header.version = std::max(least_version, oldest_version_for(set));
  header.metadata_bytes =
      bytes_written_by([&](const ByteSink& to) { write_metadata(set, header.version, to); });
  header.data_bytes = round_up(set.bits.table.data.size(), kCacheLine);
  for (const Group& group : set.bits.groups) header.data_bytes += round_up(group.data.size(), kCacheLine);
  header.file_bytes = header.true_file_bytes();
  header.checksum = header.true_checksum();
  return header;
}

void write_under(const Header& header, const FilterSet& set, const PlacedSink& sink, ThreadPool* pool) {
  sink(header.bytes(), 0);
  BodyWriter body(sink, kHeaderBytes, pool);
  write_metadata(set, header.version, [&](std::string_view bytes) { body.copy(bytes); });
  body.pad();
  body.write_padded(as_chars(set.bits.table.data));
  for (const Group& group : set.bits.groups) body.write_padded(as_chars(group.data));
  const std::string table = body.finish();
  ByteWriter trailer;
  trailer.put(xxh3_64(table, header.checksum));
  sink(table + trailer.bytes(), kHeaderBytes + header.body_bytes());
}

Header read_header(std::span<const std::uint8_t> file) {
  if (file.size() < kHeaderBytes) fail(Fault::bad_filter, "it is cut short (truncated) within its header");
  const auto header = load<Header>(file.data());
  const bool is_intact = header.checksum == header.true_checksum();
  if (header.version > kLatestVersion) {
    fail(Fault::unsupported,
         {"it has format version {}, and this bloomtool reads up to {}", header.version, kLatestVersion},
         is_intact ? "use a newer bloomtool" : "it is damaged, or needs a newer bloomtool");
  }
  if (!is_intact) fail(Fault::bad_filter, "its header is damaged (wrong checksum)");
  if (header.file_bytes != file.size()) {
    fail(Fault::bad_filter, {"it is {}: it has {} bytes where its header says {}",
                             header.file_bytes > file.size() ? "cut short (truncated)" : "damaged",
                             with_commas(file.size()), with_commas(header.file_bytes)});
  }
  if (header.version == 0 || header.piece_bytes != kPieceBytes || header.metadata_bytes > file.size() ||
      header.data_bytes > file.size() || header.data_bytes % kCacheLine != 0 ||
      header.true_file_bytes() != file.size()) {
    fail(Fault::bad_filter, "its header is damaged (impossible sizes)");
  }
  return header;
}

}  // namespace

bool is_native(const FileCopy& file) {
  const std::span<std::uint8_t> start = file.bytes().first(std::min(file.bytes().size(), kMagic.size()));
  file.fetch(start);
  return start.size() > 1 && kMagic.starts_with(as_chars(start));
}

bool is_native_file(const std::string& path) {
  try {
    return path != "-" && is_regular_file(path) && File::open(path).bytes_at(0, kMagic.size()) == kMagic;
  } catch (const Error&) {
    return false;
  }
}

bool check_native_start(std::string_view start) {
  if (start.size() < kHeaderBytes || !start.starts_with(kMagic)) return false;
  const auto header = load<Header>(start.data());
  if (header.checksum != header.true_checksum())
    fail(Fault::bad_filter, "its header is damaged (wrong checksum)");
  if (start.size() > header.file_bytes)
    fail(Fault::bad_filter,
         {"it goes on after the {} bytes that its header says", with_commas(header.file_bytes)});
  return true;
}

OpenedFilter read_native(const std::shared_ptr<FileCopy>& file) {
  const std::string& name = file->name();
  const auto explained = [&](auto step) {
    try {
      return step();
    } catch (const Error& cause) {
      file->require_unchanged();
      throw cause.within({"cannot use {} as a filter", name});
    }
  };
  const std::span<std::uint8_t> bytes = file->bytes();
  file->fetch(bytes.first(std::min(bytes.size(), kHeaderBytes)));
  const Header header = explained([&] { return read_header(bytes); });
  const std::span<std::uint8_t> body = bytes.subspan(kHeaderBytes, header.body_bytes());
  const std::span<std::uint8_t> trailer = bytes.subspan(kHeaderBytes + body.size());
  file->fetch(trailer);
  if (xxh3_64(as_chars(trailer.first(header.table_bytes())), header.checksum) !=
      load<std::uint64_t>(trailer.last(8).data())) {
    file->require_unchanged();
    fail(Fault::bad_filter, {"{} is damaged: its table of checksums is wrong", name},
         "build it or copy it again");
  }
  OpenedFilter filter{name, {}, std::make_shared<CheckedPieces>(file, body, trailer.data())};
  filter.pieces->load(body.first(header.data_start()));
  // The groups have copies of their names, which may be most of the file.
  const ByteSink let_go = [&](std::string_view read) {
    return_pages(body.data() + (read.data() - as_chars(body).data()), read.size());
  };
  filter.set = explained([&] {
    return decode_metadata(as_chars(body.first(header.metadata_bytes)), body.subspan(header.data_start()),
                           header.version, let_go);
  });
  filter.version = header.version;
  filter.set.bits.storage.push_back(file);
  return filter;
}

void write_native(const FilterSet& set, const ByteSink& sink, std::uint32_t least_version) {
  const PlacedSink in_order = [&](std::string_view bytes, std::uint64_t /*offset*/) { sink(bytes); };
  write_under(header_for(set, least_version), set, in_order, nullptr);
}

void write_native(const FilterSet& set, const OutputFile& file, ThreadPool& pool) {
  const Header header = header_for(set, 1);
  file.expect(header.file_bytes);
  write_under(header, set, std::bind_front(&OutputFile::write_at, &file), &pool);
}

std::uint64_t group_digest(const FilterBits& bits, const Group& group) {
  return xxh3_64(as_chars(bits.groups_share_data() ? bits.table.data : group.data));
}

}  // namespace bloomtool
