#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

namespace bloomtool {

// Numbers the groups in the order that threads meet them. Finding a known name takes no lock.
class GroupNames {
 public:
  GroupNames();
  GroupNames(const GroupNames&) = delete;
  GroupNames& operator=(const GroupNames&) = delete;
  ~GroupNames();

  // Throws past kMostGroups.
  std::uint32_t id_of(std::string_view name);
  // Indexed by id.
  std::vector<std::string> names() const;

 private:
  struct Entry {
    std::string name;
    std::uint32_t id;
  };
  struct Slots;

  std::atomic<Slots*> current_;
  std::vector<std::unique_ptr<Slots>> generations_;  // a reader may still be in an old one
  std::vector<std::unique_ptr<Entry>> entries_;
  mutable std::mutex mutex_;
};

}  // namespace bloomtool
