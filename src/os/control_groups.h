#pragma once

// The limits that Linux's control groups put on a process, in version 1, version 2 or a mix of them.

#include <cstdint>
#include <string>
#include <vector>

namespace bloomtool {

class ControlGroups {
 public:
  // `process` is the folder with its files `cgroup` and `mountinfo`. What is at `usual_mount` counts too, for
  // a container in which those are missing or describe the host.
  ControlGroups(const std::string& process, const std::string& usual_mount);

  // Each is UINT64_MAX where there is no limit.
  std::uint64_t memory_limit() const;
  std::uint64_t cpu_limit() const;

 private:
  // The process's groups and their ancestors, whose limits all apply.
  std::vector<std::string> unified_;
  std::vector<std::string> memory_;
  std::vector<std::string> cpu_;
};

}  // namespace bloomtool
