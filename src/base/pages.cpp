#include "base/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {

Pages::~Pages() {
  if (data_ != nullptr) munmap(data_, size_);
}

Pages Pages::zeroed(std::size_t size) {
  Pages pages;
  if (size == 0) return pages;
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) fail_system("allocate", human_bytes(size));
  pages.data_ = static_cast<std::uint8_t*>(memory);
  pages.size_ = size;
  return pages;
}

Pages Pages::dense(std::size_t size) {
  constexpr std::size_t kHugePage = 2 * kMiB;
  if (size < kHugePage / 8) return zeroed(size);
  // Only aligned stretches get huge pages, so take more and give the ends back.
  size = round_up(size, kHugePage);
  Pages pages = zeroed(size + kHugePage);
  const auto address = reinterpret_cast<std::uintptr_t>(pages.data_);
  const std::size_t lead = round_up(address, kHugePage) - address;
  if (lead > 0) munmap(pages.data_, lead);
  munmap(pages.data_ + lead + size, kHugePage - lead);
  pages.data_ += lead;
  pages.size_ = size;
  madvise(pages.data_, size, MADV_HUGEPAGE);
  return pages;
}

Pages Pages::of_file(int descriptor, std::size_t size, bool writable, std::string_view name) {
  Pages pages;
  if (size == 0) return pages;
  void* memory = mmap(nullptr, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_PRIVATE, descriptor, 0);
  if (memory == MAP_FAILED) fail_system("map", name);
  pages.data_ = static_cast<std::uint8_t*>(memory);
  pages.size_ = size;
  return pages;
}

}  // namespace bloomtool
