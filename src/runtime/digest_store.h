#pragma once

#include <atomic>
#include <bit>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/bits.h"
#include "os/file.h"
#include "os/pages.h"
#include "runtime/records.h"
#include "runtime/runtime.h"

namespace bloomtool {

// A nameless temporary file that threads append to. It is created on first use.
class SpillFile {
 public:
  explicit SpillFile(std::string folder) : folder_(std::move(folder)) {}

  // Returns the offset of `bytes` that are the caller's to write.
  std::uint64_t reserve(std::uint64_t bytes) {
    const std::lock_guard lock(mutex_);
    if (!file_.is_open()) file_ = File::scratch(folder_);
    return std::exchange(size_, size_ + bytes);
  }
  const File& file() const { return file_; }

 private:
  std::string folder_;
  std::mutex mutex_;
  File file_;
  std::uint64_t size_ = 0;
};

// Keeps pages in memory, reserved as they come, up to a budget; and in a temporary file beyond it.
class PageArena {
 public:
  // A pointer, or with kOnDisk set, an offset in the file.
  using Address = std::uint64_t;
  static constexpr std::size_t kPageBytes = 8 * kKiB;
  static constexpr Address kNoPage = ~Address{0};

  PageArena(std::uint64_t budget, std::string temp_dir);
  // As much of a budget as the machine can spare.
  static std::uint64_t affordable(std::uint64_t budget);

  // Allocates pages for one thread, a slab at a time.
  class Writer {
   public:
    explicit Writer(PageArena& arena) : arena_(arena) {}
    // A page of `bytes`, a multiple of 8, to be filled before the next call.
    std::pair<Address, std::uint8_t*> allocate(std::size_t bytes);
    // Pages can be read only after this.
    void flush();

   private:
    PageArena& arena_;
    std::vector<Address> spare_;
    std::vector<std::uint8_t> unwritten_;
    std::size_t unwritten_bytes_ = 0;
    std::uint64_t file_offset_ = 0;
  };

  // `scratch` holds kPageBytes, and is used if the page is on disk.
  const std::uint8_t* read(Address page, std::uint8_t* scratch) const;
  static bool is_in_memory(Address page) { return (page & kOnDisk) == 0; }
  // Pages in memory can be used again.
  void release(std::span<const Address> pages);

 private:
  static constexpr Address kOnDisk = Address{1} << 62;

  static std::uint8_t* in_memory(Address page) {
    return std::bit_cast<std::uint8_t*>(static_cast<std::uintptr_t>(page));
  }
  void take_slab(std::vector<Address>& pages);

  std::uint64_t budget_;
  std::mutex mutex_;
  std::vector<Pages> slabs_;
  std::uint64_t reserved_ = 0;
  std::vector<Address> released_;
  SpillFile spill_;
};

// Records in partitions, each a chain of pages, so that the index stays the same size however much spills.
// Partitioned by the digests' top bits, a partition holds all copies of a key, and falls in one stretch of
// each group's filter: a thread can finish it alone, within its cache.
class DigestStore {
 public:
  DigestStore(std::shared_ptr<PageArena> arena, std::size_t width, std::size_t partitions)
      : arena_(std::move(arena)), width_(width), chains_(partitions) {}
  // In an arena of its own, with enough partitions to keep the threads apart.
  DigestStore(const Runtime& runtime, std::size_t width)
      : DigestStore(std::make_shared<PageArena>(runtime.store_memory(), runtime.temp_dir), width,
                    runtime.pool.size() <= 8 ? 64 : 256) {}

  const std::shared_ptr<PageArena>& arena() const { return arena_; }
  std::size_t width() const { return width_; }
  std::size_t partitions() const { return chains_.size(); }
  std::uint64_t records_in(std::size_t partition) const { return chains_[partition].records; }

  // Adds one thread's records, which can be read only after finish().
  class Writer {
   public:
    // add() partitions by the bits that follow the first `used_bits`.
    explicit Writer(DigestStore& store, unsigned used_bits = 0)
        : store_(store), pages_(*store.arena_), used_bits_(used_bits) {}
    void add(Digests digests, GroupIds group_ids);
    void add_to(std::size_t partition, Digests digests, GroupIds group_ids);
    void finish();

   private:
    template <typename Id, std::size_t FixedWidth>
    void scatter(Digests digests, GroupIds group_ids);
    std::uint8_t* start_page(std::size_t partition, Digests digests, std::size_t id_bytes);
    void seal(std::size_t partition);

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

  std::shared_ptr<PageArena> arena_;
  std::size_t width_;
  std::vector<Chain> chains_;
};

// An order in which partitions that are worked on at the same time lie far apart.
std::size_t spread_partition(std::size_t step, std::size_t partitions);

// The distinct pairs of digest and group id in one range of digests. The first `keys` records have every
// digest once, with its lowest group id. The rest are the same digests' other group ids.
struct DistinctRecords {
  const Records& records;
  std::size_t keys;
};

enum class AfterReading : std::uint8_t { keep, release };

using VisitDistinct = std::function<void(const DistinctRecords& distinct, unsigned worker)>;

// Visits every range of a store, in parallel. A partition with too many distinct records for the scratch
// memory is split further. The memory allowed for lets a visitor keep one more copy of what it is
// given.
void distinct_pass(Runtime& runtime, const DigestStore& store, AfterReading after,
                   const VisitDistinct& visit);

// The distinct keys of each group. `inspect` sees every range first, and may throw.
std::vector<std::uint64_t> count_distinct(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                          const std::function<void(const DistinctRecords&)>& inspect = {});

}  // namespace bloomtool
