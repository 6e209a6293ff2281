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
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <memory>
#include <thread>
#include <utility>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {
namespace {

// The word at that place in a file, or that many words after `label`. Nothing unless it is a number, as "max"
// and -1 for no limit are not.
std::optional<std::uint64_t> number_in(const std::string& path, unsigned place = 0,
                                       std::string_view label = "") {
  std::ifstream file(path);
  std::string word;
  while (file && word != label) file >> word;
  for (unsigned i = 0; i <= place; ++i) file >> word;
  return file ? to_unsigned(word) : std::nullopt;
}

// The least that `limit` finds in the folders of the process's control group and of its ancestors. That
// includes the mount itself, which is a container's own group. Version 2 has no controller's name.
std::uint64_t least_limit(const std::string& controller, const auto& limit) {
  std::filesystem::path group = "/";
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, path;
       getline(groups, id, ':') && getline(groups, controllers, ':') && getline(groups, path);) {
    if (std::ranges::count(split(controllers, ','), controller) > 0) group = path;
  }
  for (std::uint64_t least = UINT64_MAX;; group = group.parent_path()) {
    least = std::min(least, limit(text("/sys/fs/cgroup/{}{}/", controller, group.string())).value_or(least));
    if (!group.has_relative_path()) return least;
  }
}

bool ask_for_barrier(membarrier_cmd command) { return syscall(SYS_membarrier, command, 0, 0) == 0; }

}  // namespace

std::uint64_t available_memory() {
  return std::min(
      {number_in("/proc/meminfo", 0, "MemAvailable:").value_or(UINT64_MAX / kKiB) * kKiB,
       least_limit("", [](const std::string& at) { return number_in(at + "memory.max"); }),
       least_limit("memory", [](const std::string& at) { return number_in(at + "memory.limit_in_bytes"); })});
}

void require_memory(std::uint64_t bytes, std::string_view purpose) {
  if (bytes < 32 * kMiB) return;
  const std::uint64_t available = available_memory();
  if (bytes > available) {
    fail(Fault::limit,
         {"{} would need {} of memory, and {} is available", purpose, human_bytes(bytes),
          human_bytes(available)},
         {"build it with a smaller size or a higher {}", setting::kP});
  }
}

std::optional<std::uint64_t> spare_address_space() {
  std::optional<std::uint64_t> spare;
  // Each limit, with the place in statm of the pages that count against it.
  for (const auto& [resource, place] : {std::pair(RLIMIT_AS, 0U), std::pair(RLIMIT_DATA, 5U)}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const std::uint64_t used =
        number_in("/proc/self/statm", place).value_or(0) * static_cast<std::uint64_t>(getpagesize());
    spare = std::min(spare.value_or(UINT64_MAX), std::max<std::uint64_t>(limit.rlim_cur, used) - used);
  }
  return spare;
}

unsigned usable_cpus() {
  cpu_set_t allowed;
  const unsigned cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                            ? static_cast<unsigned>(CPU_COUNT(&allowed))
                            : std::thread::hardware_concurrency();
  const auto quota_in = [](const char* controller, const char* time_file, const char* period_file,
                           unsigned place) {
    return least_limit(controller, [&](const std::string& at) {
      const std::optional<std::uint64_t> time = number_in(at + time_file);
      const std::uint64_t period = number_in(at + period_file, place).value_or(0);
      return time && period > 0 ? std::optional(divide_up(*time, period)) : std::nullopt;
    });
  };
  // The library asks on every call, and the files take longer to read than a small call takes.
  static const std::uint64_t quota = std::min(quota_in("", "cpu.max", "cpu.max", 1),
                                              quota_in("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us", 0));
  return std::max(1U, static_cast<unsigned>(std::min<std::uint64_t>(cpus, quota)));
}

// A larger pipe means fewer context switches. It fails, harmlessly, on anything else.
void enlarge_pipe(int descriptor) { fcntl(descriptor, F_SETPIPE_SZ, static_cast<int>(kMiB)); }

void prefer_huge_pages(void* memory, std::size_t size, bool wanted) {
  madvise(memory, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

std::uint64_t resident_file_bytes() {
  return number_in("/proc/self/statm", 2).value_or(0) * static_cast<std::uint64_t>(getpagesize());
}

bool host_takes_free_pages() {
  // The order of the smallest block that is handed back. Until a host asks, it is -1 or beyond a huge page's.
  static const auto order = number_in("/sys/module/page_reporting/parameters/page_reporting_order");
  return order && *order <= 9;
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

bool allow_fencing_other_threads() { return ask_for_barrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED); }

void fence_other_threads() {
  // A sandbox may have forbidden it since. No write stays in a CPU's store buffer for as long as this.
  if (!ask_for_barrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::string own_executable() { return std::filesystem::read_symlink("/proc/self/exe"); }

// Only a dynamically linked program has a loader.
bool is_statically_linked() { return getauxval(AT_BASE) == 0; }

void end_with_parent() { prctl(PR_SET_PDEATHSIG, SIGTERM); }

}  // namespace bloomtool
