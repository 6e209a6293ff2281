#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "runtime/page_arena.h"
#include "runtime/records.h"

namespace bloomtool {

// Records in partitions, each a chain of pages, so that the index stays the same size however much spills.
// Partitioned by the digests' top bits, a partition holds all copies of a key, and falls in one stretch of
// each group's filter: a thread can finish it alone, within its cache.
class DigestStore {
 public:
  DigestStore(PageArena& arena, std::size_t width, std::size_t partitions);
  // Enough partitions, a power of two, to keep that many threads apart.
  static std::size_t partitions_for(unsigned threads) { return threads <= 8 ? 64 : 256; }

  PageArena& arena() const { return arena_; }
  std::size_t width() const { return width_; }
  std::size_t partitions() const { return chains_.size(); }
  std::uint64_t records_in(std::size_t partition) const { return chains_[partition].records; }

  // One thread's way in. Its records can be read only after finish().
  class Writer {
   public:
    // add() partitions by the bits that follow the first `used_bits`.
    explicit Writer(DigestStore& store, unsigned used_bits = 0)
        : store_(store), pages_(store.arena_), used_bits_(used_bits) {}
    void add(Digests digests, GroupIds group_ids);
    void add_to(std::size_t partition, Digests digests, GroupIds group_ids);
    void finish();

   private:
    template <typename Id, std::size_t FixedWidth>
    void scatter(Digests digests, GroupIds group_ids);
    template <typename Id>
    void seal(std::size_t partition, Digests digests, const Id* group_ids, std::size_t id_bytes);
    void seal_open_pages();
    std::uint64_t* open_page(std::size_t partition);

    DigestStore& store_;
    PageArena::Writer pages_;
    unsigned used_bits_;
    std::size_t id_bytes_ = 1;  // until a group id needs more
    RawVector<std::uint64_t> open_pages_;
    std::vector<std::uint32_t> fill_;
  };

  // REQUIRES: every writer has finished.
  class Reader {
   public:
    Reader(const DigestStore& store, std::size_t partition)
        : store_(store), next_(store.chains_[partition].head) {}
    // Appends pages until `records` holds at least `wanted`. False if there was none left.
    bool read(Records& records, std::size_t wanted);
    // Gives the pages read so far back to the arena. The partition cannot be read again.
    void release();

   private:
    const DigestStore& store_;
    PageArena::Address next_;
    std::vector<PageArena::Address> read_pages_;
  };

 private:
  struct alignas(kCacheLine) Chain {
    std::atomic<PageArena::Address> head = PageArena::kNoPage;
    std::atomic<std::uint64_t> records = 0;
  };

  std::size_t page_capacity(std::size_t id_bytes) const;

  PageArena& arena_;
  std::size_t width_;
  std::vector<Chain> chains_;
};

}  // namespace bloomtool
