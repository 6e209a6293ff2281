#include "os/platform.h"

#include <fcntl.h>
#include <linux/membarrier.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <fstream>
#include <limits>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "base/bits.h"
#include "base/text.h"
#include "os/control_groups.h"

namespace bloomtool {
namespace {

constexpr std::uint64_t kUnlimited = std::numeric_limits<std::uint64_t>::max();

std::vector<std::string> words_of(const std::string& path) {
  std::ifstream file(path);
  std::vector<std::string> words;
  for (std::string word; file >> word;) words.push_back(word);
  return words;
}

std::optional<std::uint64_t> number_at(const std::vector<std::string>& words, std::size_t index) {
  return index < words.size() ? to_unsigned(words[index]) : std::nullopt;
}

const ControlGroups& control_groups() {
  // Never destroyed: a thread may ask while the process exits.
  static const auto* const groups = new ControlGroups("/proc/self", "/sys/fs/cgroup");
  return *groups;
}

bool ask_for_barrier(membarrier_cmd command) { return syscall(SYS_membarrier, command, 0, 0) == 0; }

}  // namespace

std::uint64_t available_memory() {
  std::uint64_t bytes = kUnlimited;
  const std::vector<std::string> report = words_of("/proc/meminfo");
  const auto label = std::find(report.begin(), report.end(), "MemAvailable:");
  if (const auto kibibytes = number_at(report, static_cast<std::size_t>(label - report.begin()) + 1)) {
    bytes = *kibibytes * kKiB;
  }
  return std::min(bytes, control_groups().memory_limit());
}

std::optional<std::uint64_t> spare_address_space() {
  std::optional<std::uint64_t> spare;
  // Each limit, with the place in statm of the pages that count against it.
  for (const auto& [resource, place] : {std::pair(RLIMIT_AS, 0U), std::pair(RLIMIT_DATA, 5U)}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const std::uint64_t used = number_at(words_of("/proc/self/statm"), place).value_or(0) *
                               static_cast<std::uint64_t>(getpagesize());
    spare = std::min(spare.value_or(kUnlimited), std::max<std::uint64_t>(limit.rlim_cur, used) - used);
  }
  return spare;
}

std::size_t thread_stack_bytes() {
  pthread_attr_t attributes;
  std::size_t bytes = 0;
  pthread_attr_init(&attributes);
  pthread_attr_getstacksize(&attributes, &bytes);
  pthread_attr_destroy(&attributes);
  return bytes;
}

unsigned usable_cpus() {
  cpu_set_t allowed;
  const unsigned cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                            ? static_cast<unsigned>(CPU_COUNT(&allowed))
                            : std::thread::hardware_concurrency();
  // The library asks on every call, and the files take longer to read than a small call takes.
  static const std::uint64_t quota = control_groups().cpu_limit();
  return std::max(1U, static_cast<unsigned>(std::min<std::uint64_t>(cpus, quota)));
}

// A roomier pipe means fewer context switches. It fails, harmlessly, on anything else.
void enlarge_pipe(int descriptor) { fcntl(descriptor, F_SETPIPE_SZ, static_cast<int>(kMiB)); }

void start_writing_to_disk(int descriptor, std::uint64_t offset, std::uint64_t size) {
  sync_file_range(descriptor, static_cast<off_t>(offset), static_cast<off_t>(size), SYNC_FILE_RANGE_WRITE);
}

void prefer_huge_pages(void* memory, std::size_t size, bool wanted) {
  madvise(memory, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

std::uint64_t resident_file_bytes() {
  std::uint64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages >> pages;
  return pages * static_cast<std::uint64_t>(getpagesize());
}

void return_pages(void* memory, std::size_t size) {
  const auto page = static_cast<std::size_t>(getpagesize());
  if (std::align(page, page, memory, size) != nullptr) madvise(memory, size / page * page, MADV_DONTNEED);
}

// Left to itself glibc raises this threshold, and freed blocks then count against the memory bound.
void return_large_blocks_when_freed() { mallopt(M_MMAP_THRESHOLD, 128 * kKiB); }

void reserve_less_for_threads(std::uint64_t address_space) {
  // glibc reserves 64 MiB for each heap after the first, and makes one for each thread.
  mallopt(M_ARENA_MAX, static_cast<int>(std::clamp<std::uint64_t>(address_space / (1024 * kMiB), 1, 1024)));
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  // As much as glibc gives where `ulimit -s` is unlimited.
  pthread_attr_setstacksize(&attributes, 2 * kMiB);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

bool move_mapping(void* from, std::size_t size, void* to, std::size_t larger_size) {
  return mremap(from, size, larger_size, MREMAP_MAYMOVE | MREMAP_FIXED, to) != MAP_FAILED;
}

bool allow_fencing_other_threads() { return ask_for_barrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED); }

void fence_other_threads() {
  // A sandbox may have forbidden it since. No write stays in a CPU's store buffer for as long as this.
  if (!ask_for_barrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
}

bool exchange_paths(const std::string& one, const std::string& other) {
  return renameat2(AT_FDCWD, one.c_str(), AT_FDCWD, other.c_str(), RENAME_EXCHANGE) == 0;
}

std::optional<std::filesystem::path> as_descriptor_folder(const std::filesystem::path& folder) {
  std::error_code missing;
  std::filesystem::path real = std::filesystem::canonical(folder, missing);
  if (missing || real.filename() != "fd" || !real.string().starts_with("/proc/")) return std::nullopt;
  return real;
}

bool is_own_descriptor_folder(const std::filesystem::path& folder) {
  return folder.string().starts_with(std::filesystem::canonical("/proc/self").string() + "/");
}

bool is_kept_by_starter(int pipe) {
  struct stat own {};
  if (fstat(pipe, &own) != 0) return false;
  const auto reads_it = [&](const std::filesystem::path& descriptor) {
    // The link's permissions are the descriptor's mode.
    struct stat link {};
    struct stat file {};
    return descriptor.filename() != "0" && lstat(descriptor.c_str(), &link) == 0 &&
           (link.st_mode & S_IRUSR) != 0 && stat(descriptor.c_str(), &file) == 0 &&
           file.st_dev == own.st_dev && file.st_ino == own.st_ino;
  };
  for (pid_t process = getpid(); process > 0;) {
    const std::string folder = "/proc/" + std::to_string(process);
    std::error_code failure;
    for (std::filesystem::directory_iterator entry(folder + "/fd", failure), end; !failure && entry != end;
         entry.increment(failure)) {
      if (reads_it(entry->path())) return true;
    }
    std::ifstream status(folder + "/status");
    for (std::string line; status && line != "PPid:";) status >> line;
    process = 0;
    status >> process;
  }
  return false;
}

std::string own_executable() { return std::filesystem::read_symlink("/proc/self/exe"); }

// Only a dynamically linked program has a loader.
bool is_statically_linked() { return getauxval(AT_BASE) == 0; }

void end_with_parent() { prctl(PR_SET_PDEATHSIG, SIGTERM); }

}  // namespace bloomtool
