#pragma once

#include <cstdint>
#include <span>

#include "os/file.h"
#include "os/pages.h"
#include "runtime/alarm.h"
#include "runtime/runtime.h"

namespace bloomtool {

// Keeps the process from gathering a whole mapped file in its memory, by letting go of the pages whenever it
// has half the budget of them.
class PageDropper {
 public:
  // REQUIRES: the bytes are a file's, outlive this, and are written only if the mapping writes to the file.
  PageDropper(const Runtime& runtime, std::span<std::uint8_t> mapped);

  // It looks every few milliseconds, which work that touches pages at random would outrun.
  void look_now() const;

 private:
  std::span<std::uint8_t> mapped_;
  std::uint64_t most_resident_;
  Alarm alarm_;
};

// A scratch file as an array, which may be far larger than the memory.
class PagedFile {
 public:
  // The file is made that long, with zeros.
  PagedFile(const Runtime& runtime, const File& file, std::uint64_t size);

  std::span<std::uint8_t> bytes() const { return pages_.bytes(); }

 private:
  Pages pages_;
  PageDropper dropper_;
};

}  // namespace bloomtool
