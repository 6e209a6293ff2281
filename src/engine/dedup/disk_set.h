#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "runtime/digest_store.h"

namespace bloomtool {

class DiskIndex;

// An exact set of keys in temporary files, which needs memory only for the batch in hand. An index of digests
// says where a key may be, and its bytes there decide. The digests' top byte makes independent partitions.
class DiskSet {
 public:
  struct Key {
    std::uint64_t digest;  // of the bytes, and well mixed with the group
    const char* bytes;
    std::uint32_t size;
    std::uint32_t group;
    std::uint8_t* is_new;
  };
  static constexpr unsigned kPartitionBits = 8;
  static constexpr std::size_t kPartitions = std::size_t{1} << kPartitionBits;
  static std::size_t partition_of(std::uint64_t digest) { return digest >> (64 - kPartitionBits); }

  DiskSet(const std::string& temp_dir, unsigned threads);
  DiskSet(const DiskSet&) = delete;
  DiskSet& operator=(const DiskSet&) = delete;
  ~DiskSet();

  // Inserts the keys of one partition, and sets `is_new` to 1 for the first of each that it did not hold.
  // Workers may take different partitions at once.
  void insert(std::span<const Key> keys, unsigned worker);

 private:
  class Worker;

  SpillFile keys_;
  SpillFile pages_;
  std::vector<DiskIndex> indexes_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

}  // namespace bloomtool
