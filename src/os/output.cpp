#include "os/output.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "base/bits.h"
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

// Ends the privacy of a file or folder that is about to become `target`.
void take_permissions(const std::string& target, const std::string& fresh, const std::string& name) {
  if (copy_permissions(target, fresh, name)) return;
  // An empty one that is made in the usual way shows what the umask or the folder's default ACL allows.
  const auto pause = pause_cleanup();
  const TemporaryPath model(parent_of(target));
  if (!is_folder(fresh)) {
    open_for_writing(model.path(), O_WRONLY | O_CREAT | O_EXCL, name);
  } else if (mkdir(model.path().c_str(), 0777) != 0) {
    fail_system("write", name);
  }
  copy_permissions(model.path(), fresh, name);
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

ino_t inode_at(const std::string& path) {
  struct stat status {};
  lstat(path.c_str(), &status);
  return status.st_ino;
}

}  // namespace

File open_for_writing(const std::string& path, int flags, std::string name, unsigned mode) {
  const int descriptor = TEMP_FAILURE_RETRY(open(path.c_str(), O_CLOEXEC | flags, mode));
  if (descriptor < 0) fail_system("write", name);
  return {descriptor, std::move(name)};
}

bool copy_permissions(const std::string& model, const std::string& fresh, const std::string& name) {
  struct stat old {};
  if (stat(model.c_str(), &old) != 0) return false;
  const char* const to = fresh.c_str();
  // Only root may give a file away; anyone may keep a group of their own. Another group counts as strangers.
  if (chown(to, old.st_uid, old.st_gid) != 0 && chown(to, geteuid(), old.st_gid) != 0)
    old.st_mode = (old.st_mode & ~mode_t{S_IRWXG}) | (old.st_mode & S_IRWXO) << 3;
  for (const char* list : {"system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl"}) {
    const std::string acl = attribute_of(model, list);
    // It may have inherited one from its folder.
    if (acl.empty()) removexattr(to, list);
    if (!acl.empty() && setxattr(to, list, acl.data(), acl.size(), 0) != 0)
      fail_system("keep the ACL of", name);
  }
  chmod(to, old.st_mode & 07777);
  return true;
}

bool rename_if_unchanged(const std::string& fresh, const std::string& target,
                         std::optional<std::uint64_t> stamp) {
  ino_t expected = inode_at(target);
  if (own_stamp_of(target) != stamp) return false;
  // If another file comes out than was expected, that is the newer one, and goes back in.
  for (bool is_first = true;; is_first = false) {
    const ino_t given = inode_at(fresh);
    if (renameat2(AT_FDCWD, fresh.c_str(), AT_FDCWD, target.c_str(),
                  stamp ? RENAME_EXCHANGE : RENAME_NOREPLACE) != 0) {
      if (errno == EEXIST || errno == ENOENT) return false;
      if (rename(fresh.c_str(), target.c_str()) != 0) fail_system("write", printable(target));
      return is_first;
    }
    if (!stamp || inode_at(fresh) == std::exchange(expected, given)) return is_first;
  }
}

void remove_if_unchanged(const std::string& target, std::uint64_t stamp) {
  const ino_t expected = inode_at(target);
  if (own_stamp_of(target) != stamp) return;
  const TemporaryPath away(parent_of(target));
  if (rename(target.c_str(), away.path().c_str()) != 0 && errno != ENOENT)
    fail_system("delete", printable(target));
  if (inode_at(away.path()) != expected) rename_if_unchanged(away.path(), target, std::nullopt);
}

bool would_replace(const std::string& path) {
  return (is_regular_file(path) || is_folder(path)) && !own_descriptor(path) &&
         !descriptor_folder(link_target(path));
}

bool mixes_with(const std::string& path, int stream) {
  const std::optional<int> descriptor = own_descriptor(path);
  if (descriptor == stream) return true;
  struct stat written {};
  struct stat other {};
  if ((descriptor ? fstat(*descriptor, &written) : stat(path.c_str(), &written)) != 0 ||
      fstat(stream, &other) != 0)
    return false;
  // A terminal or /dev/null keeps nothing that could be spoilt.
  return written.st_dev == other.st_dev && written.st_ino == other.st_ino && !would_replace(path) &&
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
    file_ = open_for_writing(path, O_WRONLY, printable(path));
    return;
  }
  target_ = link_target(path);
  if (descriptor_folder(target_)) {
    // Another process's descriptor cannot be shared, and appending spares what that process wrote.
    file_ = open_for_writing(path, O_WRONLY | O_APPEND, printable(path));
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) fail_system("write", printable(path));
  const auto pause = pause_cleanup();
  temporary_.emplace(parent_of(target_));
  file_ = open_for_writing(temporary_->path(), O_RDWR | O_CREAT | O_EXCL, printable(path), 0600);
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
  compare_with_target(false);
  // Starts the disk on the windows that this write completes, which leaves little for commit() to wait for.
  constexpr std::uint64_t kWindow = 2 * kMiB;
  const auto start = static_cast<off_t>(written_ / kWindow * kWindow);
  written_ += bytes.size();
  const auto end = static_cast<off_t>(written_ / kWindow * kWindow);
  if (temporary_ && end > start)
    sync_file_range(file_.descriptor(), start, end - start, SYNC_FILE_RANGE_WRITE);
}

void OutputFile::replace_nothing_different(Message cause) {
  if (temporary_ && is_regular_file(target_) && !fs::is_empty(target_))
    protected_target_ = File::open(target_);
  cause_if_different_ = std::move(cause);
}

void OutputFile::compare_with_target(bool is_whole) {
  if (!protected_target_.is_open()) return;
  // It reads the new bytes back, since another process may have written them.
  for (std::string own; !(own = file_.bytes_at(compared_, kMiB)).empty() || is_whole;
       compared_ += own.size()) {
    if (own != protected_target_.bytes_at(compared_, std::max<std::size_t>(own.size(), 1))) {
      fail(Fault::request, {"{} holds something else, which is kept: {}", name(), cause_if_different_},
           {"name another file with {}, or give {}", setting::kOutput, setting::kForce});
    }
    if (own.empty()) return;
  }
}

bool OutputFile::commit(IfThere if_there) {
  if (!temporary_) return true;
  compare_with_target(true);
  const char* const fresh = temporary_->path().c_str();
  take_permissions(target_, fresh, name());
  file_.sync_and_close();
  const bool gives_way = if_there == IfThere::give_way;
  // Some file systems have no links.
  if (!gives_way || link(fresh, target_.c_str()) != 0) {
    if (gives_way && (errno == EEXIST || access(target_.c_str(), F_OK) == 0)) return false;
    if (rename(fresh, target_.c_str()) != 0) fail_to_replace(file_.name());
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
  if (mkdir(temporary_.path().c_str(), 0700) != 0) fail_system("write", name_);
}

void OutputFolder::add(const std::string& name, const std::function<void(const File&)>& write) {
  const std::string path = temporary_.path() + "/" + name;
  File file;
  {
    const auto pause = pause_cleanup();
    file = open_for_writing(path, O_WRONLY | O_CREAT | O_EXCL, name_ + "/" + printable(name));
  }
  write(file);
  copy_permissions(target_ + "/" + name, path, file.name());
  file.sync_and_close();
}

void OutputFolder::commit() {
  sync_folder(temporary_.path());
  take_permissions(target_, temporary_.path(), name_);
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
