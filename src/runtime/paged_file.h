#pragma once

#include <fcntl.h>

#include <cerrno>
#include <cstdint>
#include <span>

#include "os/file.h"
#include "os/pages.h"
#include "os/platform.h"
#include "runtime/alarm.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Keeps the process from gathering a whole mapped file in its memory, by letting go of the pages whenever it
// has half the budget of them.
class PageDropper {
 public:
  // REQUIRES: the bytes are a file's, outlive this, and are written only if the mapping writes to the file.
  PageDropper(const Runtime& runtime, std::span<std::uint8_t> mapped)
      : mapped_(mapped), most_resident_(resident_file_bytes() + runtime.max_memory / 2), alarm_([this] {
          look_now();
          alarm_.set(Clock::now() + std::chrono::milliseconds(2));
        }) {
    if (mapped.size() <= runtime.max_memory / 2) return;
    // A touch would otherwise bring 2 MiB, and a few hundred the whole file between two looks.
    prefer_huge_pages(mapped.data(), mapped.size(), false);
    alarm_.set(Clock::now());
  }

  // It looks every few milliseconds, which work that touches pages at random would outrun.
  void look_now() const {
    if (resident_file_bytes() > most_resident_) return_pages(mapped_.data(), mapped_.size());
  }

 private:
  std::span<std::uint8_t> mapped_;
  std::uint64_t most_resident_;
  Alarm alarm_;
};

// A scratch file as an array, which may be far larger than the memory.
class PagedFile {
 public:
  // The file is made that long, with zeros.
  PagedFile(const Runtime& runtime, const File& file, std::uint64_t size)
      : pages_(map_reserved(file, size)), dropper_(runtime, pages_.bytes()) {}

  std::span<std::uint8_t> bytes() const { return pages_.bytes(); }

 private:
  // Unless the space is reserved, a full disk would show as SIGBUS.
  static Pages map_reserved(const File& file, std::uint64_t size) {
    if (size == 0) return {};
    do {
      errno = posix_fallocate(file.descriptor(), 0, static_cast<off_t>(size));
    } while (errno == EINTR);
    if (errno != 0) fail_system(text("put {} into", human_bytes(size)), file.name(), file.remedy());
    Pages pages = Pages::writing_to(file.descriptor(), size);
    if (pages.size() == 0) fail_system("make an array of", file.name(), file.remedy());
    return pages;
  }

  Pages pages_;
  PageDropper dropper_;
};

}  // namespace bloomtool
