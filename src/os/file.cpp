#include "os/file.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <thread>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"
#include "os/cleanup.h"
#include "os/platform.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

bool wait_until(int descriptor, short event, int milliseconds) {
  pollfd request{descriptor, event, 0};
  return poll(&request, 1, milliseconds) > 0;
}

// Runs a read or write until it makes progress, even on a descriptor that was left non-blocking.
template <typename Call>
std::size_t transfer(const File& file, short event, Call call) {
  for (;;) {
    const ssize_t count = call();
    if (count >= 0) return static_cast<std::size_t>(count);
    if (errno == EPIPE) throw ClosedPipe();
    if (errno == EAGAIN) {
      wait_until(file.descriptor(), event, -1);
    } else if (errno != EINTR) {
      fail_system(event == POLLIN ? "read" : "write", file.name(), file.remedy());
    }
    Interruption::check(true);
  }
}

int open_retrying(const std::string& path, int flags) {
  for (;; Interruption::check(true)) {
    const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC);
    if (descriptor >= 0 || errno != EINTR) return descriptor;
  }
}

bool lock_exclusively(const File& file, const std::function<void()>& on_waiting) {
  const auto lock = [&](int how) { return TEMP_FAILURE_RETRY(flock(file.descriptor(), LOCK_EX | how)) == 0; };
  while (!lock(LOCK_NB)) {
    if (errno != EWOULDBLOCK) return false;
    on_waiting();
    if (Interruption::current() == nullptr) return lock(0);
    std::this_thread::sleep_for(kInterruptionInterval);
    Interruption::check();
  }
  return true;
}

std::uint64_t stamp_from(const struct stat& status) {
  std::uint64_t stamp = mix64(mix64(status.st_dev) + status.st_ino);
  for (const std::int64_t part : {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec,
                                  status.st_ctim.tv_sec, status.st_ctim.tv_nsec})
    stamp = mix64(stamp + static_cast<std::uint64_t>(part));
  return stamp;
}

struct stat status_of(const File& file) {
  struct stat status {};
  if (fstat(file.descriptor(), &status) != 0) fail_system("examine", file.name());
  return status;
}

bool same_inode(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

}  // namespace

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  std::swap(remedy_, other.remedy_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

File File::open(const std::string& path) {
  std::string name = path == "-" ? "standard input" : printable(path);
  const int descriptor =
      path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3) : open_retrying(path, O_RDONLY);
  if (descriptor < 0) fail_system("open", name);
  enlarge_pipe(descriptor);
  return {descriptor, std::move(name)};
}

File File::scratch(const std::string& folder) {
  std::string name = "a temporary file in " + printable(folder);
  Message remedy("{} chooses another folder", setting::kTempDir);
  std::string path = folder + "/.bloomtool-XXXXXX";
  const auto pause = pause_cleanup();
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) fail_system("create", name, remedy);
  unlink(path.c_str());
  return {descriptor, std::move(name), std::move(remedy)};
}

std::optional<std::uint64_t> File::regular_size() const {
  const struct stat status = status_of(*this);
  if (!S_ISREG(status.st_mode)) return std::nullopt;
  return static_cast<std::uint64_t>(status.st_size);
}

std::optional<File::Span> File::unread_span() const {
  const std::uint64_t size = regular_size().value_or(0);
  const off_t position = size > 0 ? lseek(descriptor_, 0, SEEK_CUR) : -1;
  char last = 0;
  if (position < 0 || static_cast<std::uint64_t>(position) > size ||
      TEMP_FAILURE_RETRY(pread(descriptor_, &last, 1, static_cast<off_t>(size - 1))) != 1)
    return std::nullopt;
  return Span{static_cast<std::uint64_t>(position), size};
}

File::Version File::version() const {
  const struct stat status = status_of(*this);
  return {status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
}

std::uint64_t File::stamp() const { return stamp_from(status_of(*this)); }

bool File::is_at(const std::string& path) const {
  struct stat named {};
  return stat(path.c_str(), &named) == 0 && same_inode(status_of(*this), named);
}

bool File::has_data_within(int milliseconds) const { return wait_until(descriptor_, POLLIN, milliseconds); }

std::size_t File::read_some(void* to, std::size_t size) const {
  // A pipe may be silent for ever.
  if (Interruption::current() != nullptr && is_open()) {
    do Interruption::check();
    while (!has_data_within(static_cast<int>(kInterruptionInterval.count())));
  }
  return transfer(*this, POLLIN, [&] { return read(descriptor_, to, size); });
}

std::size_t File::read_at(void* to, std::size_t size, std::uint64_t offset) const {
  std::size_t done = 0;
  while (done < size) {
    const std::size_t count = transfer(*this, POLLIN, [&] {
      return pread(descriptor_, static_cast<char*>(to) + done, size - done,
                   static_cast<off_t>(offset + done));
    });
    if (count == 0) break;
    done += count;
  }
  return done;
}

std::string File::read_all(const std::function<void(std::string_view start)>& check) const {
  std::string content;
  std::string piece(64 * kKiB, '\0');
  std::size_t next_check = kMiB;
  while (const std::size_t count = read_some(piece.data(), piece.size())) {
    content.append(piece, 0, count);
    if (!check || content.size() <= next_check) continue;
    check(std::string_view(content).substr(0, next_check));
    next_check *= 2;
  }
  return content;
}

void File::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    bytes.remove_prefix(
        transfer(*this, POLLOUT, [&] { return ::write(descriptor_, bytes.data(), bytes.size()); }));
  }
}

void File::write_at(std::string_view bytes, std::uint64_t offset) const {
  while (!bytes.empty()) {
    const std::size_t count = transfer(*this, POLLOUT, [&] {
      return pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    });
    bytes.remove_prefix(count);
    offset += count;
  }
}

void File::truncate(std::uint64_t size) const {
  if (regular_size() != size && ftruncate(descriptor_, static_cast<off_t>(size)) != 0)
    fail_system("write", name_);
}

void File::sync() const {
  if (TEMP_FAILURE_RETRY(fsync(descriptor_)) != 0 && errno != EINVAL && errno != EOPNOTSUPP &&
      errno != ENOSYS)
    fail_system("write", name_);
}

void File::sync_and_close() {
  sync();
  // A network file system that cannot sync reports a failed write here.
  if (close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail_system("write", name_);
}

void File::sync_file_system() const {
  if (syncfs(descriptor_) != 0) fail_system("write", name_);
}

void File::set_attribute(const char* name, std::string_view value) const {
  fsetxattr(descriptor_, name, value.data(), value.size(), 0);
}

bool File::try_lock() const {
  if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail_system("lock", name_);
  return false;
}

void File::unlock() const {
  if (is_open()) flock(descriptor_, LOCK_UN);
}

void require_one_standard_input(const std::vector<std::string>& paths) {
  if (std::count(paths.begin(), paths.end(), "-") > 1)
    fail(Fault::request, "standard input (-) can be read only once");
}

bool is_folder(const std::string& path) {
  struct stat status {};
  return path != "-" && stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode);
}

bool is_regular_file(const std::string& path) {
  struct stat status {};
  return path != "-" && stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

bool is_same_file(const std::string& input, const std::string& other) {
  struct stat first {};
  struct stat second {};
  const int found = input == "-" ? fstat(STDIN_FILENO, &first) : stat(input.c_str(), &first);
  const int other_found = other == "-" ? fstat(STDOUT_FILENO, &second) : stat(other.c_str(), &second);
  return found == 0 && other_found == 0 && S_ISREG(first.st_mode) && same_inode(first, second);
}

std::string real_path(const std::string& path) {
  std::error_code absent;
  return is_regular_file(path) || is_folder(path) ? std::filesystem::canonical(path, absent).string() : "";
}

std::string attribute_of(const std::string& path, const char* name) {
  std::string value(64 * kKiB, '\0');  // Linux's limit
  value.resize(static_cast<std::size_t>(
      std::max<ssize_t>(getxattr(path.c_str(), name, value.data(), value.size()), 0)));
  return value;
}

std::optional<std::uint64_t> own_stamp_of(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 ? std::optional(stamp_from(status)) : std::nullopt;
}

std::optional<std::uint64_t> stamp_of(const std::string& path) {
  std::optional<std::uint64_t> stamp = own_stamp_of(path);
  std::error_code failure;
  for (std::filesystem::directory_iterator entry(path, failure), end; stamp && !failure && entry != end;
       entry.increment(failure))
    *stamp += own_stamp_of(entry->path()).value_or(0);
  return stamp;
}

File lock_new_file(const File& file) {
  File copy(fcntl(file.descriptor(), F_DUPFD_CLOEXEC, 3), file.name());
  if (!copy.is_open() || !lock_exclusively(copy, [] {})) fail_system("lock", file.name());
  return copy;
}

File lock_for_update(const std::string& path, const Notify& notify) {
  bool has_told = false;
  const auto tell = [&] {
    if (!std::exchange(has_told, true))
      notify(text("waiting for another program that is changing {}", printable(path)));
  };
  for (;;) {
    const int descriptor = open_retrying(path, O_RDONLY);
    // Whoever held it may have discarded it.
    if (descriptor < 0 && errno == ENOENT) return {};
    if (descriptor < 0) fail_system("open", printable(path));
    File file(descriptor, printable(path));
    if (!lock_exclusively(file, tell)) {
      // NFS locks only through a descriptor that is open for writing.
      if (errno != EBADF) fail_system("lock", file.name());
      const int writable = open_retrying(path, O_RDWR);
      if (writable < 0) fail_system("lock", file.name());
      file = File(writable, file.name());
      if (!lock_exclusively(file, tell)) fail_system("lock", file.name());
    }
    // The previous holder may have renamed a new file into place: then that is the one to lock.
    if (file.is_at(path)) return file;
  }
}

}  // namespace bloomtool
