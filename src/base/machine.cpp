#include "base/machine.h"

#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <optional>
#include <thread>
#include <vector>

#include "base/bits.h"
#include "base/error.h"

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

// This process's version-2 control group and its ancestors, whose limits all apply.
std::vector<std::string> control_groups() {
  std::vector<std::string> folders{"/sys/fs/cgroup"};
  for (const std::string& entry : words_of("/proc/self/cgroup")) {
    if (!entry.starts_with("0::/") || entry.size() == 4) continue;
    for (const std::string& part : split(entry.substr(4), '/'))
      folders.push_back(folders.back() + "/" + part);
  }
  return folders;
}

std::uint64_t cpu_quota() {
  std::uint64_t cpus = kUnlimited;
  const auto apply = [&](std::optional<std::uint64_t> quota, std::optional<std::uint64_t> period) {
    if (quota && period && *period > 0) cpus = std::min(cpus, divide_up(*quota, *period));
  };
  for (const std::string& folder : control_groups()) {
    const std::vector<std::string> limit = words_of(folder + "/cpu.max");
    apply(number_at(limit, 0), number_at(limit, 1));
  }
  apply(number_at(words_of("/sys/fs/cgroup/cpu/cpu.cfs_quota_us"), 0),
        number_at(words_of("/sys/fs/cgroup/cpu/cpu.cfs_period_us"), 0));
  return cpus;
}

}  // namespace

std::uint64_t available_memory() {
  std::uint64_t bytes = kUnlimited;
  const std::vector<std::string> report = words_of("/proc/meminfo");
  const auto label = std::find(report.begin(), report.end(), "MemAvailable:");
  if (const auto kibibytes = number_at(report, static_cast<std::size_t>(label - report.begin()) + 1)) {
    bytes = *kibibytes * kKiB;
  }
  const auto apply = [&](const std::string& path) {
    bytes = std::min(bytes, number_at(words_of(path), 0).value_or(kUnlimited));
  };
  for (const std::string& folder : control_groups()) apply(folder + "/memory.max");
  apply("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  return bytes;
}

unsigned usable_cpus() {
  cpu_set_t allowed;
  const unsigned cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                            ? static_cast<unsigned>(CPU_COUNT(&allowed))
                            : std::thread::hardware_concurrency();
  return std::max(1U, static_cast<unsigned>(std::min<std::uint64_t>(cpus, cpu_quota())));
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

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace bloomtool
