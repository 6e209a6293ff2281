#include "runtime/paged_file.h"

#include <fcntl.h>

#include <cerrno>

#include "os/platform.h"

namespace bloomtool {
namespace {

// Unless the space is reserved, a full disk would show as SIGBUS.
Pages map_reserved(const File& file, std::uint64_t size) {
  if (size == 0) return {};
  do {
    errno = posix_fallocate(file.descriptor(), 0, static_cast<off_t>(size));
  } while (errno == EINTR);
  if (errno != 0) fail_system(text("put {} into", human_bytes(size)), file.name(), file.remedy());
  Pages pages = Pages::writing_to(file.descriptor(), size);
  if (pages.size() == 0) fail_system("make an array of", file.name(), file.remedy());
  return pages;
}

}  // namespace

PageDropper::PageDropper(const Runtime& runtime, std::span<std::uint8_t> mapped)
    : mapped_(mapped), most_resident_(resident_file_bytes() + runtime.max_memory / 2), alarm_([this] {
        look_now();
        alarm_.set(Clock::now() + std::chrono::milliseconds(2));
      }) {
  if (mapped.size() <= runtime.max_memory / 2) return;
  // A touch would otherwise bring 2 MiB, and a few hundred the whole file between two looks.
  prefer_huge_pages(mapped.data(), mapped.size(), false);
  alarm_.set(Clock::now());
}

void PageDropper::look_now() const {
  if (resident_file_bytes() > most_resident_) return_pages(mapped_.data(), mapped_.size());
}

PagedFile::PagedFile(const Runtime& runtime, const File& file, std::uint64_t size)
    : pages_(map_reserved(file, size)), dropper_(runtime, pages_.bytes()) {}

}  // namespace bloomtool
