#include "engine/digest_store.h"

#include <array>
#include <bit>
#include <numeric>

namespace bloomtool {
namespace {

// A page is this, then the digests, then the tags.
struct PageHeader {
  PageArena::Address next;
  std::uint32_t count;
  std::uint32_t tag_bytes;
};

// Open pages fill at the same pace. Were they a power of two apart, they would fight over the same cache
// sets.
constexpr std::size_t kOpenPageWords = (PageArena::kPageBytes + 3 * kCacheLine) / 8;

std::size_t bytes_for(Tags tags) {
  return std::accumulate(tags.begin(), tags.end(), 0U, std::bit_or()) <= UINT8_MAX ? 1 : 4;
}

}  // namespace

DigestStore::DigestStore(PageArena& arena, std::size_t width, std::size_t partitions)
    : arena_(arena), width_(width), chains_(partitions) {}

std::size_t DigestStore::page_capacity(std::size_t tag_bytes) const {
  return (PageArena::kPageBytes - sizeof(PageHeader)) / (8 * width_ + tag_bytes);
}

std::uint64_t* DigestStore::Writer::open_page(std::size_t partition) {
  return &open_pages_[partition * kOpenPageWords];
}

template <typename Tag>
void DigestStore::Writer::seal(std::size_t partition, Digests digests, const Tag* tags,
                               std::size_t tag_bytes) {
  const std::size_t digest_bytes = 8 * digests.all_words().size();
  const auto [address, page] =
      pages_.allocate(round_up(sizeof(PageHeader) + digest_bytes + digests.count * tag_bytes, 8));
  Chain& chain = store_.chains_[partition];
  chain.records += digests.count;
  store(page, PageHeader{chain.head.exchange(address), static_cast<std::uint32_t>(digests.count),
                         static_cast<std::uint32_t>(tag_bytes)});
  std::memcpy(page + sizeof(PageHeader), digests.words, digest_bytes);
  std::uint8_t* const page_tags = page + sizeof(PageHeader) + digest_bytes;
  if (tag_bytes == sizeof(Tag)) {
    std::memcpy(page_tags, tags, digests.count * tag_bytes);
  } else {
    std::transform(tags, tags + digests.count, page_tags,
                   [](Tag tag) { return static_cast<std::uint8_t>(tag); });
  }
}

template <typename Tag, std::size_t FixedWidth>
void DigestStore::Writer::scatter(Digests digests, Tags tags) {
  const std::size_t width = FixedWidth > 0 ? FixedWidth : digests.width;
  const std::size_t capacity = store_.page_capacity(sizeof(Tag));
  const unsigned used_bits = used_bits_;
  const int shift = 64 - std::countr_zero(fill_.size());
  std::uint32_t* const fill = fill_.data();
  std::uint64_t* const pages = open_pages_.data();
  for (std::size_t i = 0; i < digests.count; ++i) {
    const std::uint64_t* digest = digests.words + i * width;
    const std::size_t partition = (*digest << used_bits) >> shift;
    const std::size_t place = fill[partition]++;
    std::uint64_t* const page = pages + partition * kOpenPageWords;
    auto* const page_tags = reinterpret_cast<std::uint8_t*>(page + capacity * width);
    copy_digest(digest, width, page + place * width);
    store(page_tags + place * sizeof(Tag), static_cast<Tag>(tags[i]));
    if (place + 1 == capacity) [[unlikely]] {
      seal(partition, {page, capacity, width}, reinterpret_cast<const Tag*>(page_tags), sizeof(Tag));
      fill[partition] = 0;
    }
  }
}

void DigestStore::Writer::add(Digests digests, Tags tags) {
  if (fill_.empty()) {
    fill_.resize(store_.partitions());
    open_pages_.resize(store_.partitions() * kOpenPageWords);
  }
  if (tag_bytes_ < bytes_for(tags)) {
    seal_open_pages();
    tag_bytes_ = 4;
  }
  if (tag_bytes_ == 4) return scatter<std::uint32_t, 0>(digests, tags);
  digests.width == 1 ? scatter<std::uint8_t, 1>(digests, tags) : scatter<std::uint8_t, 0>(digests, tags);
}

void DigestStore::Writer::add_to(std::size_t partition, Digests digests, Tags tags) {
  const std::size_t tag_bytes = bytes_for(tags);
  const std::size_t capacity = store_.page_capacity(tag_bytes);
  for (std::size_t start = 0; start < digests.count; start += capacity) {
    seal(partition, digests.slice(start, std::min(capacity, digests.count - start)), &tags[start], tag_bytes);
  }
}

void DigestStore::Writer::seal_open_pages() {
  for (std::size_t partition = 0; partition < fill_.size(); ++partition) {
    const Digests digests{open_page(partition), std::exchange(fill_[partition], 0), store_.width_};
    const void* tags = digests[store_.page_capacity(tag_bytes_)];
    if (digests.count == 0) continue;
    tag_bytes_ == 1 ? seal(partition, digests, static_cast<const std::uint8_t*>(tags), 1)
                    : seal(partition, digests, static_cast<const std::uint32_t*>(tags), 4);
  }
}

void DigestStore::Writer::finish() {
  seal_open_pages();
  pages_.flush();
}

bool DigestStore::Reader::read(Records& records, std::size_t wanted) {
  if (next_ == PageArena::kNoPage) return false;
  std::array<std::uint8_t, PageArena::kPageBytes> scratch;
  do {
    const std::uint8_t* page = store_.arena_.read(next_, scratch.data());
    const auto header = load<PageHeader>(page);
    if (PageArena::is_in_memory(next_)) read_pages_.push_back(next_);
    next_ = header.next;
    const std::size_t before = records.size();
    const std::size_t digest_bytes = 8 * records.width * header.count;
    const std::uint8_t* tags = page + sizeof header + digest_bytes;
    records.resize(before + header.count);
    std::memcpy(&records.words[before * records.width], page + sizeof header, digest_bytes);
    if (header.tag_bytes == 1) {
      std::copy_n(tags, header.count, &records.tags[before]);
    } else {
      std::memcpy(&records.tags[before], tags, std::size_t{4} * header.count);
    }
  } while (next_ != PageArena::kNoPage && records.size() < wanted);
  return true;
}

void DigestStore::Reader::release() {
  store_.arena_.release(read_pages_);
  read_pages_.clear();
}

}  // namespace bloomtool
