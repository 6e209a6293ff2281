#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>

#include "os/file.h"

namespace bloomtool {

// A nameless temporary file that threads append to. It is created on first use.
class SpillFile {
 public:
  explicit SpillFile(std::string folder) : folder_(std::move(folder)) {}

  // Returns the offset of `bytes` that are the caller's to write.
  std::uint64_t reserve(std::uint64_t bytes) {
    const std::lock_guard lock(mutex_);
    if (!file_.is_open()) file_ = File::scratch(folder_);
    return size_.fetch_add(bytes);
  }
  const File& file() const { return file_; }
  std::uint64_t size() const { return size_; }

 private:
  std::string folder_;
  std::mutex mutex_;
  File file_;
  std::atomic<std::uint64_t> size_ = 0;
};

}  // namespace bloomtool
