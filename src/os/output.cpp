#include "os/output.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <fstream>

#include "base/bits.h"
#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

namespace fs = std::filesystem;

std::string parent_of(const std::string& path) {
  const fs::path parent = fs::path(path).parent_path();
  return parent.empty() ? "." : parent.string();
}

// The folder of a process's open descriptors, if `path` is one of them. Such a link leads to the open file
// itself, whose name may be gone or mean something else by now.
std::optional<fs::path> descriptor_folder(const fs::path& path) {
  std::error_code missing;
  const fs::path real = fs::canonical(parent_of(path), missing);
  return real.filename() == "fd" && real.string().starts_with("/proc/") ? std::optional(real) : std::nullopt;
}

// Follows links even when the last one dangles, but not beyond a descriptor.
std::string link_target(const std::string& name) {
  constexpr int kMaxLinks = 40;
  fs::path path(name);
  if (!path.has_filename()) path = path.parent_path();
  for (int hops = 0; hops < kMaxLinks; ++hops) {
    std::error_code not_a_link;
    const fs::path next = fs::read_symlink(path, not_a_link);
    if (not_a_link || descriptor_folder(path)) return path;
    path = path.parent_path() / next;
  }
  errno = ELOOP;
  fail_system("write", printable(name));
}

// The descriptor of this process that `path` names, by whatever links.
std::optional<int> own_descriptor(const std::string& path) {
  // These work where /proc is not mounted.
  if (path == "-" || path == "/dev/stdout") return STDOUT_FILENO;
  if (path == "/dev/stderr") return STDERR_FILENO;
  const fs::path target = link_target(path);
  const std::optional<std::uint64_t> number = to_unsigned(target.filename().string());
  if (!number || *number > INT32_MAX) return std::nullopt;
  const std::optional<fs::path> folder = descriptor_folder(target);
  const bool is_own = folder ? folder->string().starts_with(fs::canonical("/proc/self").string() + "/")
                             : target.parent_path() == "/dev/fd";
  return is_own ? std::optional(static_cast<int>(*number)) : std::nullopt;
}

File open_for_writing(const std::string& path, int flags, std::string name) {
  const int descriptor = TEMP_FAILURE_RETRY(open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666));
  if (descriptor < 0) fail_system("write", name);
  return {descriptor, std::move(name)};
}

void keep_permissions(const std::string& from, const std::string& to) {
  struct stat old {};
  if (stat(from.c_str(), &old) != 0) return;
  // Only root may give a file away; anyone may keep a group of their own.
  [[maybe_unused]] const bool kept =
      chown(to.c_str(), old.st_uid, old.st_gid) == 0 || chown(to.c_str(), getuid(), old.st_gid) == 0;
  chmod(to.c_str(), old.st_mode & 07777);
}

// Makes a rename durable. Some file systems cannot, and the data is safe either way.
void sync_folder(const std::string& path) {
  const File folder(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), path);
  if (folder.is_open()) TEMP_FAILURE_RETRY(fsync(folder.descriptor()));
}

[[noreturn]] void fail_to_replace(const std::string& name) {
  if (errno != EBUSY) fail_system("replace", name);
  fail(Fault::system,
       {"cannot replace {}: it is a mount point, as a file that is mounted into a container is, and nothing "
        "can be renamed over one",
        name},
       "Mount the folder that holds it instead, or work on a copy and copy the result back");
}

}  // namespace

bool mixes_with(const std::string& path, int stream) {
  const std::optional<int> descriptor = own_descriptor(path);
  if (descriptor == stream) return true;
  struct stat written {};
  struct stat other {};
  if ((descriptor ? fstat(*descriptor, &written) : stat(path.c_str(), &written)) != 0 ||
      fstat(stream, &other) != 0)
    return false;
  const bool is_replaced = S_ISREG(written.st_mode) && !descriptor && !descriptor_folder(link_target(path));
  // A terminal or /dev/null keeps nothing that could be spoilt.
  return written.st_dev == other.st_dev && written.st_ino == other.st_ino && !is_replaced &&
         !S_ISCHR(written.st_mode);
}

void refuse_overwriting(const std::vector<std::string>& inputs, const std::string& output, Setting naming) {
  for (const std::string& input : inputs) {
    if (is_same_file(input, output)) fail_overwriting(input, naming);
  }
}

void fail_overwriting(const std::string& input, Setting naming) {
  fail(Fault::request, {"the output is also the input {}, which it would overwrite", excerpt(input)},
       {"name another with {}", naming});
}

OutputFile::OutputFile(const std::string& path) {
  if (path.empty()) fail(Fault::request, "the output needs a name", "- is standard output");
  if (const std::optional<int> descriptor = own_descriptor(path)) {
    is_standard_output_ = descriptor == STDOUT_FILENO;
    const std::string name = is_standard_output_ ? "standard output" : printable(path);
    const int copy = fcntl(*descriptor, F_DUPFD_CLOEXEC, 3);
    if (copy < 0) fail_system("write", name);
    file_ = File(copy, name);
    return;
  }
  struct stat status {};
  const bool exists = stat(path.c_str(), &status) == 0;
  if ((exists && !S_ISREG(status.st_mode)) || path.ends_with('/')) {
    file_ = open_for_writing(path, 0, printable(path));
    return;
  }
  target_ = link_target(path);
  if (descriptor_folder(target_)) {
    // Another process's descriptor cannot be shared, and appending spares what that process wrote.
    file_ = open_for_writing(path, O_APPEND, printable(path));
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) fail_system("write", printable(path));
  const auto pause = pause_cleanup();
  temporary_.emplace(parent_of(target_));
  file_ = open_for_writing(temporary_->path(), O_CREAT | O_EXCL, printable(path));
  keep_permissions(target_, temporary_->path());
}

bool OutputFile::keeps_old_bytes() const {
  const auto size = static_cast<off_t>(file_.regular_size().value_or(0));
  // A script may well write a part of its own to standard output first.
  const bool follows_script = is_standard_output_ && (fcntl(file_.descriptor(), F_GETFL) & O_APPEND) == 0 &&
                              lseek(file_.descriptor(), 0, SEEK_CUR) == size;
  return size > 0 && !follows_script;
}

void OutputFile::refuse_terminal(std::string_view what) const {
  if (isatty(file_.descriptor()) == 1) {
    fail(Fault::request, {"{} is a terminal, and {} is not text", file_.name(), what},
         {"redirect it with > or |, or name a file with {}", setting::kOutput});
  }
}

void OutputFile::require_space(std::uint64_t bytes) const {
  struct statvfs disk {};
  if (!temporary_ || fstatvfs(file_.descriptor(), &disk) != 0 || disk.f_blocks == 0) return;
  const std::uint64_t available = static_cast<std::uint64_t>(disk.f_bavail) * disk.f_frsize;
  if (bytes > available) {
    fail(Fault::system, {"cannot write {}: no space on the disk, which has {} free where {} is needed",
                         file_.name(), human_bytes(available), human_bytes(bytes)});
  }
}

void OutputFile::write(std::string_view bytes) {
  file_.write(bytes);
  // Starts the disk on the windows that this write completes, which leaves little for commit() to wait for.
  constexpr std::uint64_t kWindow = 2 * kMiB;
  const auto start = static_cast<off_t>(written_ / kWindow * kWindow);
  written_ += bytes.size();
  const auto end = static_cast<off_t>(written_ / kWindow * kWindow);
  if (temporary_ && end > start)
    sync_file_range(file_.descriptor(), start, end - start, SYNC_FILE_RANGE_WRITE);
}

void OutputFile::commit() {
  if (!temporary_) return;
  file_.sync_and_close();
  if (rename(temporary_->path().c_str(), target_.c_str()) != 0) fail_to_replace(file_.name());
  temporary_.reset();
  sync_folder(parent_of(target_));
}

bool OutputFile::commit_if_absent() {
  const std::string fresh = temporary_ ? temporary_->path() : "";
  file_.sync_and_close();
  if (link(fresh.c_str(), target_.c_str()) != 0) {
    // Some file systems have no links.
    if (errno == EEXIST || access(target_.c_str(), F_OK) == 0) return false;
    if (rename(fresh.c_str(), target_.c_str()) != 0) fail_to_replace(file_.name());
  }
  temporary_.reset();
  sync_folder(parent_of(target_));
  return true;
}

OutputFolder::OutputFolder(const std::string& path,
                           const std::function<bool(const std::string&)>& replaceable)
    : name_(printable(path)), target_(link_target(path)), temporary_(parent_of(target_)) {
  if (fs::exists(target_)) {
    if (!is_folder(target_))
      fail(Fault::request, {"{} is not a folder, and one file a group needs one", name_},
           {"choose another {}", setting::kOutput});
    for (const fs::directory_entry& entry : fs::directory_iterator(target_)) {
      if (!entry.is_regular_file() || !replaceable(entry.path())) {
        fail(Fault::request,
             {"{} holds other files, such as {}, so it is not replaced", name_,
              excerpt(entry.path().filename().string())},
             {"choose another {}", setting::kOutput});
      }
    }
  }
  const auto pause = pause_cleanup();
  if (mkdir(temporary_.path().c_str(), 0777) != 0) fail_system("write", name_);
}

void OutputFolder::add(const std::string& name, const std::function<void(const File&)>& write) {
  File file;
  {
    const auto pause = pause_cleanup();
    file = open_for_writing(temporary_.path() + "/" + name, O_CREAT | O_EXCL, name_ + "/" + printable(name));
  }
  write(file);
  file.sync_and_close();
}

void OutputFolder::commit() {
  sync_folder(temporary_.path());
  keep_permissions(target_, temporary_.path());
  const auto pause = pause_cleanup();
  const char* fresh = temporary_.path().c_str();
  // After an exchange the temporary path holds the old folder, and its destructor removes that.
  if (renameat2(AT_FDCWD, fresh, AT_FDCWD, target_.c_str(), RENAME_EXCHANGE) != 0) {
    const TemporaryPath old(parent_of(target_));
    const bool moved_aside = rename(target_.c_str(), old.path().c_str()) == 0;
    if (!moved_aside && errno == EBUSY) fail_to_replace(name_);
    if (rename(fresh, target_.c_str()) != 0) {
      const int cause = errno;
      if (moved_aside) rename(old.path().c_str(), target_.c_str());
      errno = cause;
      fail_to_replace(name_);
    }
  }
  sync_folder(parent_of(target_));
}

bool deliver(const File& output, const std::function<bool(std::chrono::nanoseconds waited)>& goes_on) {
  const int own = output.descriptor();
  struct stat status {};
  if (fstat(own, &status) != 0) fail_system("examine", output.name());
  if (S_ISREG(status.st_mode)) output.sync();
  const bool is_pipe = S_ISFIFO(status.st_mode);
  if (!is_pipe && !S_ISSOCK(status.st_mode)) return true;

  const auto count_unread = [&] {
    int bytes = 0;
    return ioctl(own, is_pipe ? FIONREAD : TIOCOUTQ, &bytes) == 0 ? bytes : 0;
  };
  const auto now = std::chrono::steady_clock::now;
  const auto start = now();
  // Other programs may keep the pipe from ever being empty, so what leaves it is counted too.
  for (int before = count_unread(), owed = before;;) {
    pollfd reader{own, 0, 0};
    const int pause = now() - start < std::chrono::seconds(1) ? 1 : 10;
    const bool has_gone = poll(&reader, 1, before == 0 ? 0 : pause) > 0;
    const int unread = count_unread();
    // A socket drops the bytes that its reader has left, and notes an error.
    if (has_gone && !is_pipe && (reader.revents & POLLERR) != 0) throw ClosedPipe();
    if (unread < before) owed -= before - unread;
    before = unread;
    if (owed <= 0) return true;
    if (has_gone && is_pipe) throw ClosedPipe();
    if (!goes_on(now() - start)) return false;
  }
}

bool appends_to_torn_line(const File& output) {
  const std::uint64_t size = output.regular_size().value_or(0);
  if (size == 0 || (fcntl(output.descriptor(), F_GETFL) & O_APPEND) == 0) return false;
  // The descriptor itself is only for writing.
  const File again(open(text("/dev/fd/{}", output.descriptor()).c_str(), O_RDONLY | O_CLOEXEC),
                   output.name());
  if (!again.is_open()) return false;
  const std::string end = again.bytes_at(size - std::min<std::uint64_t>(size, 4 * kKiB), 4 * kKiB);
  return !end.ends_with(end.find('\n') != std::string::npos ? '\n' : '\r');
}

}  // namespace bloomtool
