#include "os/control_groups.h"

#include <algorithm>
#include <fstream>
#include <optional>
#include <string_view>

#include "base/bits.h"
#include "base/text.h"

namespace bloomtool {
namespace {

std::vector<std::string> lines_in(const std::string& path) {
  std::ifstream file(path);
  std::vector<std::string> lines;
  for (std::string line; std::getline(file, line);) lines.push_back(line);
  return lines;
}

// Nothing for "max" and -1, which both mean no limit.
std::optional<std::uint64_t> number_in(const std::string& path, int place = 0) {
  std::ifstream file(path);
  std::string word;
  for (int i = 0; i <= place; ++i) file >> word;
  return file ? to_unsigned(word) : std::nullopt;
}

// The kernel writes blanks and backslashes in a mount's path as three octal digits.
std::string mount_path(std::string_view field) {
  std::string path;
  for (std::size_t at = 0; at < field.size(); ++at) {
    const auto code = field[at] == '\\' ? to_unsigned(field.substr(at + 1, 3), 8) : std::nullopt;
    path += code ? static_cast<char>(*code) : field[at];
    if (code) at += 3;
  }
  return path;
}

bool is_listed(std::string_view name, std::string_view list) {
  return std::ranges::count(split(list, ','), name) > 0;
}

// From lines of "ID:CONTROLLERS:PATH". Version 2 has no controller's name, here and below.
std::optional<std::string> own_group(const std::vector<std::string>& groups, std::string_view controller) {
  for (const std::string& line : groups) {
    const std::vector<std::string> fields = split(line, ':');
    if (fields.size() >= 3 && (controller.empty() ? fields[1].empty() : is_listed(controller, fields[1])))
      return line.substr(fields[0].size() + fields[1].size() + 2);
  }
  return std::nullopt;
}

// Adds the folders from a mount's down to the group's, if the group is under the `root` that it shows.
void add_lineage(const std::string& mount, const std::string& root, const std::string& group,
                 std::vector<std::string>& folders) {
  const std::string prefix = root == "/" ? "" : root;
  if (!(group + "/").starts_with(prefix + "/")) return;
  std::string folder = mount;
  for (const std::string& part : split(group.substr(prefix.size()), '/')) {
    if (part == "..") return;
    if (!part.empty()) folder += "/" + part;
    if (std::ranges::count(folders, folder) == 0) folders.push_back(folder);
  }
}

std::vector<std::string> folders_of(std::string_view controller, const std::string& process,
                                    const std::string& usual_mount) {
  std::vector<std::string> folders{usual_mount};
  const std::optional<std::string> group = own_group(lines_in(process + "/cgroup"), controller);
  if (!group) return folders;
  bool is_mounted = false;
  for (const std::string& line : lines_in(process + "/mountinfo")) {
    // ID PARENT DEVICE ROOT PLACE ... - TYPE SOURCE OPTIONS
    const std::vector<std::string> fields = split(line, ' ');
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !is_listed(controller, fields.back()))
      continue;
    add_lineage(mount_path(fields[4]), mount_path(fields[3]), *group, folders);
    is_mounted = true;
  }
  if (!is_mounted) add_lineage(usual_mount, "/", *group, folders);
  return folders;
}

}  // namespace

ControlGroups::ControlGroups(const std::string& process, const std::string& usual_mount)
    : unified_(folders_of("", process, usual_mount)),
      memory_(folders_of("memory", process, usual_mount + "/memory")),
      cpu_(folders_of("cpu", process, usual_mount + "/cpu")) {}

std::uint64_t ControlGroups::memory_limit() const {
  std::uint64_t bytes = UINT64_MAX;
  const auto apply = [&](const std::string& path) {
    bytes = std::min(bytes, number_in(path).value_or(bytes));
  };
  for (const std::string& folder : unified_) apply(folder + "/memory.max");
  for (const std::string& folder : memory_) apply(folder + "/memory.limit_in_bytes");
  return bytes;
}

std::uint64_t ControlGroups::cpu_limit() const {
  std::uint64_t cpus = UINT64_MAX;
  const auto apply = [&](std::optional<std::uint64_t> quota, std::optional<std::uint64_t> period) {
    if (quota && period && *period > 0) cpus = std::min(cpus, divide_up(*quota, *period));
  };
  for (const std::string& folder : unified_)
    apply(number_in(folder + "/cpu.max"), number_in(folder + "/cpu.max", 1));
  for (const std::string& folder : cpu_)
    apply(number_in(folder + "/cpu.cfs_quota_us"), number_in(folder + "/cpu.cfs_period_us"));
  return cpus;
}

}  // namespace bloomtool
