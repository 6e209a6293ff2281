#include "format/native.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/error.h"
#include "hash/functions.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

// The first byte is not ASCII and a CRLF follows, so that a transfer in text mode shows at once.
constexpr std::string_view kMagic =
    "\x89"
    "BLOOM\r\n";
constexpr std::size_t kHeaderBytes = 64;
constexpr const char* kFoldersAttribute = "user.bloomtool.folders";

struct Header {
  std::uint64_t magic = load<std::uint64_t>(kMagic.data());
  std::uint32_t version = kLatestVersion;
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

Header header_for(const FilterSet& set) {
  Header header;
  header.metadata_bytes = bytes_written_by([&](const ByteSink& to) { write_metadata(set, to); });
  header.data_bytes = round_up(set.bits.table.data.size(), kCacheLine);
  for (const Group& group : set.bits.groups) header.data_bytes += round_up(group.data.size(), kCacheLine);
  header.file_bytes = header.true_file_bytes();
  header.checksum = header.true_checksum();
  return header;
}

// Passes the body on in whole pieces, and keeps the checksum of each.
class BodyWriter {
 public:
  explicit BodyWriter(const ByteSink& sink) : sink_(sink) {}

  void write(std::string_view bytes) {
    while (!bytes.empty()) {
      // Whole pieces need no copy. A MiB of them stays in the cache from its checksums to its write.
      const std::size_t whole =
          pending_.empty() ? std::min(bytes.size(), kMiB) / kPieceBytes * kPieceBytes : 0;
      const std::string_view taken = bytes.substr(0, whole > 0 ? whole : kPieceBytes - pending_.size());
      whole > 0 ? pass_on(taken) : void(pending_ += taken);
      if (pending_.size() == kPieceBytes) pass_on(std::exchange(pending_, {}));
      bytes.remove_prefix(taken.size());
    }
  }

  // Ends a part of the body with these bytes, and zeros up to the next cache line.
  void write_padded(std::string_view bytes) {
    write(bytes);
    write(std::string(round_up(pending_.size(), kCacheLine) - pending_.size(), '\0'));
  }

  // Returns the table of checksums.
  ByteWriter finish() {
    if (!pending_.empty()) pass_on(pending_);
    return std::move(checksums_);
  }

 private:
  void pass_on(std::string_view pieces) {
    for (std::size_t at = 0; at < pieces.size(); at += kPieceBytes)
      checksums_.put(xxh3_64(pieces.substr(at, kPieceBytes)));
    sink_(pieces);
  }

  const ByteSink& sink_;
  std::string pending_;  // less than a piece
  ByteWriter checksums_;
};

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
  if (header.file_bytes > file.size() || !starts_as_log(as_chars(file).substr(header.file_bytes))) {
    fail(Fault::bad_filter, {"it is {}: it has {} bytes where its header says {}",
                             header.file_bytes > file.size() ? "cut short (truncated)" : "damaged",
                             with_commas(file.size()), with_commas(header.file_bytes)});
  }
  if (header.version == 0 || header.piece_bytes != kPieceBytes || header.metadata_bytes > file.size() ||
      header.data_bytes > file.size() || header.data_bytes % kCacheLine != 0 ||
      header.true_file_bytes() != header.file_bytes) {
    fail(Fault::bad_filter, "its header is damaged (impossible sizes)");
  }
  return header;
}

}  // namespace

FileCopy::FileCopy(std::string name, std::string_view content)
    : name_(std::move(name)), pages_(Pages::copy_of(content)) {}

FileCopy::FileCopy(File file, Loading loading, const std::function<void(std::string_view start)>& check)
    : name_(file.name()), file_(std::move(file)), version_(file_.version()) {
  constexpr std::uint64_t kSmallFile = kMiB;
  const std::optional<File::Span> unread = file_.unread_span();
  const std::uint64_t size = unread && unread->start == 0 ? unread->end : 0;
  if (size == 0) {
    pages_ = Pages::copy_of(std::exchange(file_, {}).read_all(check));
    return;
  }
  if (loading == Loading::map) pages_ = Pages::of_file(file_.descriptor(), size);
  is_mapped_ = pages_.size() > 0;
  if (is_mapped_) {
    file_ = {};
    return;
  }
  pages_ = Pages::sparse(size);
  size <= kSmallFile ? void(fetch_all()) : fetch(bytes().first(kHeaderBytes));
}

void FileCopy::fetch(std::span<std::uint8_t> part) const {
  if (!file_.is_open()) return;
  const auto offset = static_cast<std::uint64_t>(part.data() - pages_.data());
  assert(offset <= pages_.size() && part.size() <= pages_.size() - offset);
  if (file_.read_at(part.data(), part.size(), offset) < part.size()) fail_changed();
}

void FileCopy::expect_to_fill() const {
  // A second check would count the pieces that are already loaded against the free memory.
  if (!file_.is_open() || has_checked_memory_) return;
  require_memory(pages_.size(), name_);
  pages_.expect_to_fill();
  has_checked_memory_ = true;
}

std::string_view FileCopy::fetch_all() {
  expect_to_fill();
  fetch(bytes());
  // A server may append to a file of ours at any time.
  if (!is_native(*this)) require_unchanged();
  file_ = {};
  return as_chars(bytes());
}

void FileCopy::require_unchanged() const {
  if (file_.is_open() && file_.version() != version_) fail_changed();
}

void FileCopy::fail_changed() const {
  fail(Fault::bad_filter, {"{} was overwritten or cut short while it was open", name_},
       "open it again. To replace a filter that is in use, write the new one beside it and rename that, as "
       "mv does");
}

CheckedPieces::CheckedPieces(std::shared_ptr<FileCopy> file, std::span<std::uint8_t> body,
                             const std::uint8_t* checksums)
    : file_(std::move(file)),
      body_(body),
      checksums_(checksums),
      is_loaded_(divide_up(body.size(), kPieceBytes)) {}

void CheckedPieces::load(std::size_t piece) {
  // A piece is marked only once its checksum is right, and is never written after that.
  if (is_loaded_[piece].load(std::memory_order_acquire)) return;
  const std::lock_guard lock(loading_[piece % loading_.size()]);
  if (is_loaded_[piece].load(std::memory_order_relaxed)) return;
  const std::span<std::uint8_t> rest = body_.subspan(piece * kPieceBytes);
  const std::span<std::uint8_t> bytes = rest.first(std::min(rest.size(), kPieceBytes));
  file_->fetch(bytes);
  if (xxh3_64(as_chars(bytes)) != bloomtool::load<std::uint64_t>(checksums_ + 8 * piece)) {
    file_->require_unchanged();
    const auto start = static_cast<std::uint64_t>(bytes.data() - file_->bytes().data());
    fail(Fault::bad_filter,
         {"{} is damaged: bytes {} to {} do not match their checksum", file_->name(), with_commas(start),
          with_commas(start + bytes.size() - 1)},
         "build it or copy it again");
  }
  is_loaded_[piece].store(true, std::memory_order_release);
}

void CheckedPieces::load(std::span<const std::uint8_t> bytes) {
  if (bytes.empty()) return;
  const auto start = static_cast<std::size_t>(bytes.data() - body_.data());
  assert(start < body_.size() && bytes.size() <= body_.size() - start);
  for (std::size_t piece = start / kPieceBytes; piece * kPieceBytes < start + bytes.size(); ++piece)
    load(piece);
}

bool starts_as_native(std::string_view bytes) {
  return bytes.size() > 1 && kMagic.starts_with(bytes.substr(0, kMagic.size()));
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
  // A log that a power cut has left as zeros cannot be told from an endless stream of them.
  if (start.size() > header.file_bytes && !starts_as_log(start.substr(header.file_bytes, 3)))
    fail(Fault::bad_filter,
         {"it goes on after the {} bytes that its header says", with_commas(header.file_bytes)});
  return true;
}

OpenedFilter read_native(const std::shared_ptr<FileCopy>& file) try {
  const std::string& name = file->name();
  const std::span<std::uint8_t> bytes = file->bytes();
  // What follows the filter is fetched first, since it is judged with the header.
  if (bytes.size() >= kHeaderBytes)
    file->fetch(bytes.subspan(std::min(load<Header>(bytes.data()).file_bytes, bytes.size())));
  const Header header = about_filter(name, [&] { return read_header(bytes); });
  const std::span<std::uint8_t> body = bytes.subspan(kHeaderBytes, header.body_bytes());
  const std::span<std::uint8_t> trailer = bytes.first(header.file_bytes).subspan(kHeaderBytes + body.size());
  file->fetch(trailer);
  if (xxh3_64(as_chars(trailer.first(header.table_bytes())), header.checksum) !=
      load<std::uint64_t>(trailer.last(8).data())) {
    fail(Fault::bad_filter, {"{} is damaged: its table of checksums is wrong", name},
         "build it or copy it again");
  }
  OpenedFilter filter{name, {}, std::make_shared<CheckedPieces>(file, body, trailer.data())};
  filter.pieces->load(body.first(header.data_start()));
  // The groups have copies of their names, which may be most of the file.
  const ByteSink let_go = [&](std::string_view read) {
    return_pages(body.data() + (read.data() - as_chars(body).data()), read.size());
  };
  filter.set = about_filter(name, [&] {
    return decode_metadata(as_chars(body.first(header.metadata_bytes)), body.subspan(header.data_start()),
                           header.version, let_go);
  });
  filter.version = header.version;
  filter.set.bits.storage.push_back(file);
  std::unique_ptr<LayoutWriter> writer;
  const auto replay = [&](Deed deed, LogWords words) {
    if (!writer) load_for_change(filter);
    apply_change(filter.set, writer, deed, words);
  };
  const std::string_view log = as_chars(bytes.subspan(header.file_bytes));
  filter.log = about_filter(name, [&] { return read_log(log, header.file_bytes, replay); });
  if (writer) writer->settle();
  let_go(log);
  return filter;
} catch (const Error&) {
  file->require_unchanged();
  throw;
}

void load_for_change(OpenedFilter& filter) {
  const std::shared_ptr<CheckedPieces> pieces = std::exchange(filter.pieces, nullptr);
  if (!pieces) return;
  pieces->file().expect_to_fill();
  for (std::size_t piece = 0; piece < pieces->count(); ++piece) pieces->load(piece);
  if (!filter.set.bits.layout->traits().only_sets_bits) filter.set.bits.make_growable();
}

LogState log_of(const File& file) {
  const std::string header = file.bytes_at(0, kHeaderBytes).append(kHeaderBytes, '\0');
  const std::uint64_t size = file.regular_size().value_or(0);
  const std::uint64_t start = std::min(load<Header>(header.data()).file_bytes, size);
  const std::string log = file.bytes_at(start, size - start);
  return about_filter(file.name(),
                      [&] { return read_log(log, start, [](Deed /*deed*/, LogWords /*words*/) {}); });
}

void write_native(const FilterSet& set, const ByteSink& sink) {
  const Header header = header_for(set);
  sink(header.bytes());
  BodyWriter body(sink);
  write_metadata(set, [&](std::string_view bytes) { body.write(bytes); });
  body.write_padded("");
  body.write_padded(as_chars(set.bits.table.data));
  for (const Group& group : set.bits.groups) body.write_padded(as_chars(group.data));
  ByteWriter trailer = body.finish();
  trailer.put(xxh3_64(trailer.bytes(), header.checksum));
  sink(trailer.bytes());
}

void store_input_folders(const Provenance& provenance, const File& file) {
  std::vector<std::pair<std::uint32_t, std::string>> runs;
  for (const InputSpec& input : provenance.inputs) {
    std::string folder = provenance.as_stored(input).folder;
    if (runs.empty() || runs.back().second != folder) runs.emplace_back(0, std::move(folder));
    ++runs.back().first;
  }
  ByteWriter out;
  for (const auto& [count, folder] : runs) {
    out.put(count);
    out.put_text(folder);
  }
  // The attribute outlives a file that `cp` writes over, so it starts with the file's last checksum. On ext4
  // it must leave room for an ACL, in the 4 KiB that all of a file's attributes share.
  if (!runs.empty() && out.bytes().size() <= 3 * kKiB)
    file.set_attribute(kFoldersAttribute,
                       file.bytes_at(file.regular_size().value_or(0) - 8, 8) + out.bytes());
}

void restore_input_folders(const std::string& path, OpenedFilter& filter) {
  const std::string stored = attribute_of(path, kFoldersAttribute);
  if (!filter.pieces || !stored.starts_with(as_chars(filter.pieces->file().bytes().last(8)))) return;
  std::vector<InputSpec>& inputs = filter.set.provenance.inputs;
  auto next = inputs.begin();
  for (ByteReader in(std::string_view(stored).substr(8)); !in.rest().empty();) {
    auto count = in.get<std::uint32_t>();
    for (const std::string folder = in.get_text(); count > 0 && next != inputs.end(); --count)
      next++->folder = folder;
  }
}

std::uint64_t group_digest(const FilterBits& bits, const Group& group) {
  return xxh3_64(as_chars(bits.groups_share_data() ? bits.table.data : group.data));
}

}  // namespace bloomtool
