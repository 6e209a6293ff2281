#include "os/pages.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <tuple>
#include <utility>

#include "base/bits.h"
#include "base/error.h"
#include "os/file.h"
#include "os/platform.h"

namespace bloomtool {

void Unmap::operator()(std::uint8_t* data) const { munmap(data, size); }

Pages::Pages(std::size_t size, int flags, int descriptor) {
  if (size == 0) return;
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, descriptor, 0);
  if (memory == MAP_FAILED && descriptor < 0) fail_system("allocate", human_bytes(size));
  if (memory != MAP_FAILED) data_ = {static_cast<std::uint8_t*>(memory), Unmap{size}};
}

Pages Pages::zeroed(std::size_t size) { return {size, MAP_PRIVATE | MAP_ANONYMOUS}; }

Pages Pages::buffer(std::size_t size) {
  if (!allows_small_buffers || !host_takes_free_pages()) return dense(size);
  return {size, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE};
}

Pages Pages::dense(std::size_t size) {
  constexpr std::size_t kHugePage = 2 * kMiB;
  if (size < kHugePage / 8) return zeroed(size);
  // Only aligned stretches get huge pages, so take more and give the ends back.
  size = round_up(size, kHugePage);
  Pages pages = zeroed(size + kHugePage);
  std::uint8_t* const start = pages.data_.release();
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(start) % kHugePage;
  if (lead > 0) munmap(start, lead);
  munmap(start + lead + size, kHugePage - lead);
  pages.data_ = {start + lead, Unmap{size}};
  pages.expect_to_fill();
  return pages;
}

Pages Pages::sparse(std::size_t size) {
  Pages pages(size, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE);
  prefer_huge_pages(pages.data(), size, false);
  return pages;
}

Pages Pages::copy_of(std::string_view bytes) {
  Pages pages = zeroed(bytes.size());
  bytes.copy(pages.chars(), bytes.size());
  return pages;
}

Pages Pages::of_file(int descriptor, std::size_t size) {
  return {size, MAP_PRIVATE | MAP_NORESERVE, descriptor};
}

Pages Pages::writing_to(const File& file, std::size_t size) {
  if (size == 0) return {};
  // Unless the space is reserved, a full disk would show as SIGBUS.
  do {
    errno = posix_fallocate(file.descriptor(), 0, static_cast<off_t>(size));
  } while (errno == EINTR);
  if (errno != 0) fail_system(text("put {} into", human_bytes(size)), file.name(), file.remedy());
  Pages pages(size, MAP_SHARED, file.descriptor());
  if (pages.size() == 0) fail_system("make an array of", file.name(), file.remedy());
  return pages;
}

void Pages::grow_to(std::size_t wanted) {
  if (wanted <= size()) return;
  Pages larger = dense(wanted);
  if (data_ &&
      mremap(data(), size(), larger.size(), MREMAP_MAYMOVE | MREMAP_FIXED, larger.data()) != MAP_FAILED) {
    std::ignore = data_.release();
  } else if (data_) {
    // A move that failed may have unmapped its target, which must not be unmapped twice.
    std::ignore = larger.data_.release();
    larger = dense(wanted);
    std::memcpy(larger.data(), data(), size());
  }
  *this = std::move(larger);
}

void Pages::expect_to_fill() const { prefer_huge_pages(data(), size(), true); }

std::uint8_t* GrowingBytes::reserve(std::size_t size, std::size_t kept) {
  constexpr std::size_t kMaxSmall = 2 * kMiB;
  if (size <= kMaxSmall && large_.size() == 0) {
    small_.reserve(divide_up(size, 8));
    small_.resize(small_.capacity());
    return reinterpret_cast<std::uint8_t*>(small_.data());
  }
  large_.grow_to(size);
  if (!small_.empty()) std::memcpy(large_.data(), small_.data(), kept);
  std::vector<std::uint64_t>().swap(small_);
  return large_.data();
}

}  // namespace bloomtool
