// zip and tar, through libarchive.

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <vector>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"
#include "input/bytes/input_files.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

bool is_zip(std::string_view head) {
  return head.starts_with("PK\3\4") || head.starts_with("PK\5\6\0\0\0\0"sv);
}

// Where the directory that this end record describes starts, if it ends just before the record.
std::optional<std::uint64_t> directory_before(const File& zip, std::string_view record, std::uint64_t place) {
  constexpr std::size_t kLocatorBytes = 20;
  const std::string locator = place < kLocatorBytes ? "" : zip.bytes_at(place - kLocatorBytes, kLocatorBytes);
  if (!locator.starts_with("PK\6\7")) {
    const std::uint64_t start = load<std::uint32_t>(&record[16]);
    return start + load<std::uint32_t>(&record[12]) == place ? std::optional(start) : std::nullopt;
  }
  const auto zip64_place = load<std::uint64_t>(&locator[8]);
  const std::string zip64 = zip64_place < place ? zip.bytes_at(zip64_place, 56) : "";
  const bool fits = zip64.size() == 56 && zip64.starts_with("PK\6\6") &&
                    zip64_place + 12 + load<std::uint64_t>(&zip64[4]) + kLocatorBytes == place;
  return fits ? std::optional(load<std::uint64_t>(&zip64[48])) : std::nullopt;
}

// libarchive reads the last archive that it finds and ignores the bytes around that, so this throws unless
// the file is exactly one.
std::uint64_t find_directory(const File& zip, const std::string& name) {
  constexpr std::size_t kRecordBytes = 22;
  constexpr std::size_t kSearched = 128 * kKiB;
  const std::uint64_t size = zip.regular_size().value_or(0);
  const std::uint64_t start = size - std::min<std::uint64_t>(size, kSearched);
  const std::string tail = zip.bytes_at(start, kSearched);
  for (std::size_t at = 0; (at = tail.find("PK\5\6", at)) != std::string::npos; ++at) {
    const std::string_view record = std::string_view(tail).substr(at);
    if (record.size() < kRecordBytes) break;
    // A comment may follow it, and padding.
    const std::size_t end = kRecordBytes + load<std::uint16_t>(&record[20]);
    if (record.find_first_not_of("\0\r\n"sv, end) != std::string_view::npos) continue;
    if (const auto directory = directory_before(zip, record, start + at)) return *directory;
  }
  fail(Fault::input, {"{}: the zip archive is cut short (truncated), or is joined to other data", name},
       "fetch or copy the file again, or name joined files one by one");
}

// libarchive gives no data for a member whose mode bits call it a device or a folder. This finds, for members
// that have data and are no link, the byte that names the system whose mode bits they have.
std::vector<std::uint64_t> find_system_bytes(const File& zip, std::uint64_t at) {
  std::vector<std::uint64_t> places;
  for (std::string entry; (entry = zip.bytes_at(at, 46)).size() == 46 && entry.starts_with("PK\1\2");) {
    if (load<std::uint32_t>(&entry[24]) > 0 && (load<std::uint16_t>(&entry[40]) & AE_IFMT) != AE_IFLNK)
      places.push_back(at + 5);
    at += 46U + load<std::uint16_t>(&entry[28]) + load<std::uint16_t>(&entry[30]) +
          load<std::uint16_t>(&entry[32]);
  }
  return places;
}

using ArchiveHandle = std::unique_ptr<archive, int (*)(archive*)>;

ArchiveHandle new_archive_handle() {
  ArchiveHandle handle(archive_read_new(), archive_read_free);
  if (!handle) throw std::bad_alloc();
  return handle;
}

class Archive : public std::enable_shared_from_this<Archive> {
 public:
  Archive(ByteSource bytes, const std::string& temp_dir) : source_(std::move(bytes)) {
    if (is_zip(source_.peek())) {
      zip_ = source_.take_as_file(temp_dir);
      zip_size_ = zip_.regular_size().value_or(0);
      system_bytes_ = find_system_bytes(zip_, find_directory(zip_, source_.name()));
      // libarchive takes one without members for another format.
      is_empty_ = !zip_.bytes_at(0, 4).starts_with("PK\3\4");
      if (is_empty_) return;
      // Read from its start, one that is cut between two members would pass for whole.
      archive_read_support_format_zip_seekable(handle_.get());
      archive_read_set_seek_callback(handle_.get(), seek);
    } else {
      archive_read_support_format_tar(handle_.get());
      archive_read_set_format_option(handle_.get(), "tar", "read_concatenated_archives", "1");
    }
    archive_read_set_read_callback(handle_.get(), read);
    archive_read_set_callback_data(handle_.get(), this);
    if (archive_read_open1(handle_.get()) != ARCHIVE_OK) fail_within(source_.name());
  }

  std::optional<ArchiveMember> next() {
    // libarchive gives names in the locale's encoding, and none for those that it cannot convert to that.
    const Utf8Locale locale;
    for (archive_entry* entry = nullptr; !is_empty_;) {
      const int status = archive_read_next_header(handle_.get(), &entry);
      ++entries_;
      if (status == ARCHIVE_EOF) break;
      if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail_within(source_.name());
      const char* const stored = archive_entry_pathname(entry);
      std::string path = stored != nullptr ? stored : text("member {}", entries_);
      while (path.starts_with("./") || path.starts_with('/')) path.erase(0, path.find('/') + 1);
      const std::string name = text("{}/{}", source_.name(), printable(path));
      if (archive_entry_filetype(entry) == AE_IFLNK || archive_entry_hardlink(entry) != nullptr)
        fail(Fault::unsupported, {"{} is a link, which cannot be followed inside an archive", name},
             "unpack the archive, and name its folder");
      if (archive_entry_filetype(entry) == AE_IFREG)
        return ArchiveMember{std::move(path),
                             ByteSource(std::make_unique<Member>(shared_from_this(), name), name)};
      if (zip_.is_open() && archive_entry_size(entry) > 0) fail_within(name);
    }
    if (!zip_.is_open() &&
        archive_filter_bytes(handle_.get(), 0) == archive_read_header_position(handle_.get()))
      fail(Fault::input,
           {"{}: the tar archive lacks its end marker, and so is cut short (truncated)", source_.name()},
           "fetch or copy the file again");
    return std::nullopt;
  }

 private:
  struct Member : InnerStream {
    Member(std::shared_ptr<Archive> holder, std::string own_name)
        : outer(std::move(holder)), name(std::move(own_name)) {}

    std::size_t read_some(std::span<char> out) override {
      if (entry != outer->entries_)
        fail(Fault::system, {"{} was read after the next member", name}, "report it as a bug");
      const la_ssize_t count = archive_read_data(outer->handle_.get(), out.data(), out.size());
      if (count < 0) outer->fail_within(name);
      return static_cast<std::size_t>(count);
    }
    bool is_stream() const override { return outer->source_.is_stream(); }
    std::uint64_t file_bytes_read() const override { return outer->file_bytes_read() - start; }

    std::shared_ptr<Archive> outer;
    std::string name;
    std::uint64_t entry = outer->entries_;
    std::uint64_t start = outer->file_bytes_read();
  };

  std::uint64_t file_bytes_read() const {
    return zip_.is_open() ? zip_bytes_read_ : source_.file_bytes_read();
  }

  // No exception may pass through the library.
  static la_ssize_t read(archive* /*handle*/, void* data, const void** bytes) {
    Archive& self = *static_cast<Archive*>(data);
    *bytes = self.buffer_.data();
    try {
      if (!self.zip_.is_open()) return static_cast<la_ssize_t>(self.source_.read_some(self.buffer_));
      const std::size_t count = self.zip_.read_at(self.buffer_.data(), self.buffer_.size(), self.position_);
      // A system that libarchive does not know has no mode bits.
      for (auto at = std::ranges::lower_bound(self.system_bytes_, self.position_);
           at != self.system_bytes_.end() && *at < self.position_ + count; ++at)
        self.buffer_[*at - self.position_] = 0x7f;
      self.position_ += count;
      self.zip_bytes_read_ += count;
      return static_cast<la_ssize_t>(count);
    } catch (const std::exception&) {
      self.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  static la_int64_t seek(archive* /*handle*/, void* data, la_int64_t offset, int whence) {
    Archive& self = *static_cast<Archive*>(data);
    if (whence != SEEK_SET) offset += whence == SEEK_CUR ? self.position_ : self.zip_size_;
    if (offset < 0) return ARCHIVE_FATAL;
    self.position_ = static_cast<std::uint64_t>(offset);
    return offset;
  }

  [[noreturn]] void fail_within(const std::string& place) const {
    if (failure_) std::rethrow_exception(failure_);
    const char* const words = archive_error_string(handle_.get());
    const std::string cause = words != nullptr ? printable(trimmed(words)) : "invalid data";
    if (cause.find("assphrase") != std::string::npos || cause.find("ncrypt") != std::string::npos)
      fail(Fault::unsupported, {"{} is encrypted", place}, setting::kConverter("unzip -p FILE"));
    fail(Fault::input,
         {"{}: the {} archive is damaged or cut short, or of a kind that is not read ({})", place,
          zip_.is_open() ? "zip" : "tar", cause},
         "fetch or copy the file again, or unpack it first");
  }

  ByteSource source_;
  File zip_;
  std::uint64_t zip_size_ = 0;
  std::vector<std::uint64_t> system_bytes_;
  bool is_empty_ = false;
  std::uint64_t position_ = 0;
  std::uint64_t zip_bytes_read_ = 0;
  std::uint64_t entries_ = 0;
  std::vector<char> buffer_ = std::vector<char>(64 * kKiB);
  std::exception_ptr failure_;
  ArchiveHandle handle_ = new_archive_handle();
};

}  // namespace

bool is_archive(std::string_view head) {
  if (is_zip(head)) return true;
  // libarchive would take any run of zeros for an empty tar archive.
  if (head.empty() || head[0] == '\0') return false;
  const ArchiveHandle handle = new_archive_handle();
  archive_read_support_format_tar(handle.get());
  return archive_read_open_memory(handle.get(), head.data(), head.size()) == ARCHIVE_OK;
}

NextMember open_archive(ByteSource bytes, const std::string& temp_dir) {
  return [opened = std::make_shared<Archive>(std::move(bytes), temp_dir)] { return opened->next(); };
}

}  // namespace bloomtool
