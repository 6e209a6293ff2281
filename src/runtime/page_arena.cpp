#include "runtime/page_arena.h"

#include <algorithm>
#include <cassert>

#include "os/platform.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSlabBytes = 2 * kMiB;  // a huge page, so that no two threads fault in the same one
constexpr std::size_t kWriteBytes = 256 * kKiB;

}  // namespace

std::uint64_t PageArena::affordable(std::uint64_t budget) {
  if (budget > 64 * kMiB) budget = std::min(budget, available_memory() / 2);
  budget = std::min(budget, spare_address_space().value_or(UINT64_MAX) / 3);
  return budget / kPageBytes * kPageBytes;
}

PageArena::PageArena(std::uint64_t budget, std::string temp_dir)
    : budget_(affordable(budget)), spill_(std::move(temp_dir)) {}

// Leaves `pages` empty if the budget is spent.
void PageArena::take_slab(std::vector<Address>& pages) {
  const std::lock_guard lock(mutex_);
  while (!released_.empty() && pages.size() < kSlabBytes / kPageBytes) {
    pages.push_back(released_.back());
    released_.pop_back();
  }
  if (!pages.empty()) return;
  if (unused_.empty() && reserved_ < budget_) {
    // Doubling keeps the mappings few.
    const std::size_t size = std::min(std::max<std::uint64_t>(reserved_, kSlabBytes), budget_ - reserved_);
    unused_ = extents_.emplace_back(Pages::dense(size)).bytes().first(size);
    reserved_ += size;
  }
  const std::size_t slab = std::min(kSlabBytes, unused_.size());
  for (std::size_t end = slab; end > 0; end -= kPageBytes)
    pages.push_back(reinterpret_cast<std::uintptr_t>(&unused_[end - kPageBytes]));
  unused_ = unused_.subspan(slab);
}

const std::uint8_t* PageArena::read(Address page, std::uint8_t* scratch) const {
  assert(page != kNoPage);
  if (is_in_memory(page)) return in_memory(page);
  spill_.file().read_at(scratch, kPageBytes, page & ~kOnDisk);
  return scratch;
}

void PageArena::release(std::span<const Address> pages) {
  assert(std::all_of(pages.begin(), pages.end(), is_in_memory));
  const std::lock_guard lock(mutex_);
  released_.insert(released_.end(), pages.begin(), pages.end());
}

std::pair<PageArena::Address, std::uint8_t*> PageArena::Writer::allocate(std::size_t bytes) {
  assert(bytes % 8 == 0 && bytes <= kPageBytes);
  if (unwritten_bytes_ + bytes > kWriteBytes) flush();
  // Once the budget is spent, memory is asked for again only after each write, which spares the lock.
  if (spare_.empty() && unwritten_bytes_ == 0) arena_.take_slab(spare_);
  if (!spare_.empty()) {
    const Address page = spare_.back();
    spare_.pop_back();
    return {page, in_memory(page)};
  }
  // On disk pages are packed. A page's address is fixed now, so its whole run is reserved before it is
  // written.
  if (unwritten_bytes_ == 0) {
    unwritten_.resize(kWriteBytes);
    file_offset_ = arena_.spill_.reserve(kWriteBytes);
  }
  const std::size_t at = std::exchange(unwritten_bytes_, unwritten_bytes_ + bytes);
  return {kOnDisk | (file_offset_ + at), unwritten_.data() + at};
}

void PageArena::Writer::flush() {
  if (unwritten_bytes_ > 0) arena_.spill_.file().write_at(as_chars(unwritten_), file_offset_);
  unwritten_bytes_ = 0;
  arena_.release(spare_);
  spare_.clear();
}

}  // namespace bloomtool
