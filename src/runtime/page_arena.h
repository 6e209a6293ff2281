#pragma once

#include <bit>
#include <cstdint>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "base/bits.h"
#include "os/pages.h"
#include "runtime/spill_file.h"

namespace bloomtool {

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

  // One thread's way in. It takes room a slab at a time.
  class Writer {
   public:
    explicit Writer(PageArena& arena) : arena_(arena) {}
    // Room for a page of `bytes`, a multiple of 8, to be filled before the next call.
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
  std::vector<Pages> extents_;
  std::uint64_t reserved_ = 0;
  std::span<std::uint8_t> unused_;  // of the last extent
  std::vector<Address> released_;
  SpillFile spill_;
};

}  // namespace bloomtool
