// Preloaded into the program, this makes one system call fail as it does on some file systems. FAILING_CALL
// chooses which. MOCK_PROCESS names a folder whose files stand in for those that tell of its control groups.

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

namespace {

bool injects(const char* fault, int error) {
  const char* chosen = std::getenv("FAILING_CALL");
  if (chosen == nullptr || std::strcmp(chosen, fault) != 0) return false;
  std::fputs("injected\n", stderr);
  errno = error;
  return true;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int flock(int descriptor, int operation) noexcept {
  const bool is_read_only = (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY;
  if (is_read_only && injects("flock-read-only", EBADF)) return -1;
  return static_cast<int>(syscall(SYS_flock, descriptor, operation));
}

int fsync(int descriptor) {
  static std::atomic<int> calls = 0;
  if (calls++ % 2 == 0 && injects("fsync-interrupted", EINTR)) return -1;
  // The disk stands still, and says so by a file, for as long as there is one named "hold".
  while (access("hold", F_OK) == 0 && injects("fsync-held", 0)) {
    close(creat("held", 0666));
    usleep(20'000);
  }
  if (injects("fsync-unsupported", EOPNOTSUPP) || injects("fsync-failed", EIO)) return -1;
  return static_cast<int>(syscall(SYS_fsync, descriptor));
}

int renameat2(int from_folder, const char* from, int to_folder, const char* to, unsigned flags) noexcept {
  if (injects("rename-busy", EBUSY)) return -1;
  // Another program's file, named "rival", gets to the filter's name first.
  if (access("rival", F_OK) == 0 && injects("rename-raced", 0))
    syscall(SYS_renameat2, AT_FDCWD, "rival", AT_FDCWD, std::strstr(from, ".tmp") != nullptr ? to : from, 0);
  return static_cast<int>(syscall(SYS_renameat2, from_folder, from, to_folder, to, flags));
}

int rename(const char* from, const char* to) noexcept { return renameat2(AT_FDCWD, from, AT_FDCWD, to, 0); }

void* mmap(void* address, std::size_t size, int protection, int flags, int descriptor,
           off_t offset) noexcept {
  if ((flags & MAP_ANONYMOUS) == 0 && injects("mmap-file", ENODEV)) return MAP_FAILED;
  static const auto real = reinterpret_cast<decltype(&mmap)>(dlsym(RTLD_NEXT, "mmap"));
  return real(address, size, protection, flags, descriptor, offset);
}

// The first thread is the one that waits for signals.
int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*run)(void*),
                   void* argument) noexcept {
  static std::atomic<int> calls = 0;
  if (calls++ > 0 && injects("second-thread", EAGAIN)) return EAGAIN;
  static const auto real = reinterpret_cast<decltype(&pthread_create)>(dlsym(RTLD_NEXT, "pthread_create"));
  return real(thread, attributes, run, argument);
}

FILE* fopen64(const char* path, const char* mode) {
  static const auto real = reinterpret_cast<decltype(&fopen64)>(dlsym(RTLD_NEXT, "fopen64"));
  const char* mock = std::getenv("MOCK_PROCESS");
  const std::string name = path;
  if (mock == nullptr || (name != "/proc/self/cgroup" && name.rfind("/sys/fs/cgroup", 0) != 0))
    return real(path, mode);
  return real((mock + name).c_str(), mode);
}
}
#pragma GCC visibility pop
