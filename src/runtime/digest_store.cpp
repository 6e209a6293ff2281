#include "runtime/digest_store.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <numeric>

#include "os/platform.h"

namespace bloomtool {
namespace {

constexpr std::size_t kSlabBytes = 2 * kMiB;  // a huge page, so that no two threads fault in the same one
constexpr std::size_t kWriteBytes = 256 * kKiB;

// A page is this, then the digests, then the group ids.
struct PageHeader {
  PageArena::Address next;
  std::uint32_t count;
  std::uint32_t id_bytes;
};

// Open pages fill at the same pace. Were they a power of two apart, they would fight over the same cache
// sets.
constexpr std::size_t kOpenPageWords = (PageArena::kPageBytes + 3 * kCacheLine) / 8;

std::size_t bytes_for(GroupIds group_ids) {
  return std::accumulate(group_ids.begin(), group_ids.end(), 0U, std::bit_or()) <= UINT8_MAX ? 1 : 4;
}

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
  std::unique_lock lock(mutex_);
  while (!released_.empty() && pages.size() < kSlabBytes / kPageBytes) {
    pages.push_back(released_.back());
    released_.pop_back();
  }
  if (!pages.empty() || reserved_ == budget_) return;
  // Slabs grow with a very large arena, which keeps the mappings few.
  const std::size_t size = std::min(round_up(1 + reserved_ / 1024, kSlabBytes), budget_ - reserved_);
  reserved_ += size;
  lock.unlock();
  Pages slab = Pages::buffer(size);
  for (std::size_t end = size; end > 0; end -= kPageBytes)
    pages.push_back(reinterpret_cast<std::uintptr_t>(slab.data() + end - kPageBytes));
  lock.lock();
  slabs_.push_back(std::move(slab));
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

std::size_t DigestStore::page_capacity(std::size_t id_bytes) const {
  return (PageArena::kPageBytes - sizeof(PageHeader)) / (8 * width_ + id_bytes);
}

// Copies digests to a page of the arena, at the head of the partition's chain, and returns where their group
// ids go. Chains therefore list pages in an order that depends on the threads, and nothing that reads them
// may.
std::uint8_t* DigestStore::Writer::start_page(std::size_t partition, Digests digests, std::size_t id_bytes) {
  const std::size_t digest_bytes = 8 * digests.all_words().size();
  const auto [address, page] =
      pages_.allocate(round_up(sizeof(PageHeader) + digest_bytes + digests.count * id_bytes, 8));
  Chain& chain = store_.chains_[partition];
  chain.records += digests.count;
  store(page, PageHeader{chain.head.exchange(address), static_cast<std::uint32_t>(digests.count),
                         static_cast<std::uint32_t>(id_bytes)});
  std::memcpy(page + sizeof(PageHeader), digests.words, digest_bytes);
  return page + sizeof(PageHeader) + digest_bytes;
}

void DigestStore::Writer::seal(std::size_t partition) {
  const Digests digests{&open_pages_[partition * kOpenPageWords], std::exchange(fill_[partition], 0),
                        store_.width_};
  if (digests.count == 0) return;
  const void* group_ids = digests[store_.page_capacity(id_bytes_)];
  std::memcpy(start_page(partition, digests, id_bytes_), group_ids, digests.count * id_bytes_);
}

// The hot loop. Each partition has an open page, which is sealed the moment that it is full.
template <typename Id, std::size_t FixedWidth>
void DigestStore::Writer::scatter(Digests digests, GroupIds group_ids) {
  const std::size_t width = FixedWidth > 0 ? FixedWidth : digests.width;
  const std::size_t capacity = store_.page_capacity(sizeof(Id));
  const unsigned used_bits = used_bits_;
  const int shift = 64 - std::countr_zero(fill_.size());
  std::uint32_t* const fill = fill_.data();
  std::uint64_t* const pages = open_pages_.data();
  for (std::size_t i = 0; i < digests.count; ++i) {
    const std::uint64_t* digest = digests.words + i * width;
    const std::size_t partition = (*digest << used_bits) >> shift;
    const std::size_t place = fill[partition]++;
    std::uint64_t* const page = pages + partition * kOpenPageWords;
    auto* const page_ids = reinterpret_cast<std::uint8_t*>(page + capacity * width);
    copy_digest(digest, width, page + place * width);
    store(page_ids + place * sizeof(Id), static_cast<Id>(group_ids[i]));
    if (place + 1 == capacity) [[unlikely]]
      seal(partition);
  }
}

void DigestStore::Writer::add(Digests digests, GroupIds group_ids) {
  assert(digests.width == store_.width_ && group_ids.size() == digests.count);
  // The shift that finds a partition needs at least one bit to go by.
  assert(store_.partitions() > 1 && std::has_single_bit(store_.partitions()));
  if (fill_.empty()) {
    fill_.resize(store_.partitions());
    open_pages_.resize(store_.partitions() * kOpenPageWords);
  }
  // All open pages have ids of one size.
  if (id_bytes_ < bytes_for(group_ids)) {
    for (std::size_t partition = 0; partition < fill_.size(); ++partition) seal(partition);
    id_bytes_ = 4;
  }
  if (id_bytes_ == 4) return scatter<std::uint32_t, 0>(digests, group_ids);
  digests.width == 1 ? scatter<std::uint8_t, 1>(digests, group_ids)
                     : scatter<std::uint8_t, 0>(digests, group_ids);
}

void DigestStore::Writer::add_to(std::size_t partition, Digests digests, GroupIds group_ids) {
  assert(partition < store_.partitions() && digests.width == store_.width_ &&
         group_ids.size() == digests.count);
  const std::size_t id_bytes = bytes_for(group_ids);
  const std::size_t capacity = store_.page_capacity(id_bytes);
  for (std::size_t start = 0; start < digests.count; start += capacity) {
    const GroupIds ids = group_ids.subspan(start, std::min(capacity, digests.count - start));
    std::uint8_t* const page_ids = start_page(partition, digests.slice(start, ids.size()), id_bytes);
    if (id_bytes == 1) {
      std::copy(ids.begin(), ids.end(), page_ids);
    } else {
      std::memcpy(page_ids, ids.data(), ids.size_bytes());
    }
  }
}

void DigestStore::Writer::finish() {
  for (std::size_t partition = 0; partition < fill_.size(); ++partition) seal(partition);
  pages_.flush();
}

bool DigestStore::Reader::read(Records& records, std::size_t wanted) {
  assert(records.width == store_.width_);
  if (next_ == PageArena::kNoPage) return false;
  std::array<std::uint8_t, PageArena::kPageBytes> scratch;
  do {
    const std::uint8_t* page = store_.arena_->read(next_, scratch.data());
    const auto header = load<PageHeader>(page);
    if (PageArena::is_in_memory(next_)) read_pages_.push_back(next_);
    next_ = header.next;
    const std::size_t before = records.size();
    const std::size_t digest_bytes = 8 * records.width * header.count;
    const std::uint8_t* group_ids = page + sizeof header + digest_bytes;
    records.resize(before + header.count);
    std::memcpy(&records.words[before * records.width], page + sizeof header, digest_bytes);
    if (header.id_bytes == 1) {
      std::copy_n(group_ids, header.count, &records.group_ids[before]);
    } else {
      std::memcpy(&records.group_ids[before], group_ids, std::size_t{4} * header.count);
    }
  } while (next_ != PageArena::kNoPage && records.size() < wanted);
  return true;
}

void DigestStore::Reader::release() {
  store_.arena_->release(read_pages_);
  read_pages_.clear();
}

std::size_t spread_partition(std::size_t step, std::size_t partitions) {
  std::size_t reversed = 0;
  for (std::size_t bit = 1; bit < partitions; bit *= 2)
    reversed = 2 * reversed + static_cast<std::size_t>((step & bit) != 0);
  return reversed;
}

}  // namespace bloomtool
