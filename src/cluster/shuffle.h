#pragma once

// How digests get from the mappers to the reducers.

#include <cstdint>
#include <span>
#include <vector>

#include "cluster/link.h"
#include "filter/filter_bits.h"
#include "layout/counted_layout.h"
#include "runtime/records.h"

namespace bloomtool {

// Which reducer gets a key. A large group is cut into parts by its digests' first bits, each for a reducer of
// its own, and small groups that are neighbours share one. Reducers are in the order of their parts.
struct Routes {
  // `records` has the number of each group's. With `is_shared` all are cut as one, so that every copy of a
  // digest meets. A reducer gets about `most` at the most.
  static Routes plan(std::span<const std::uint64_t> records, bool is_shared, std::uint64_t most);

  Part part_of(std::uint32_t group, std::uint64_t digest) const {
    const std::uint32_t table = is_shared ? 0 : group;
    return {table, bits[table], prefix_of(digest, bits[table])};
  }
  std::uint32_t reducer_of(const Part& part) const {
    return first_reducer[part.group] + static_cast<std::uint32_t>(part.prefix);
  }

  bool is_shared = false;
  std::vector<std::uint32_t> first_reducer;
  std::vector<std::uint32_t> bits;
  std::uint32_t reducers = 0;
};

// Sends records to be kept or shuffled, for one thread. A block is one message, of runs in rising order of
// their groups: the step from the last group and the number of digests, 7 bits a byte, and then the digests.
// So a record costs its digest, and at worst about 2 bytes more.
class BlockSender {
 public:
  BlockSender(Link& link, std::size_t width, std::size_t groups) : link_(link), sorter_(width, groups) {}

  void send(std::int32_t key, const Records& records);

 private:
  Link& link_;
  RecordSorter sorter_;
  std::string block_;
};

// Appends a block's records. Throws unless their group ids are below `groups`.
void read_block(std::string_view block, std::size_t groups, Records& records);

// Throws unless the keys that arrived are, by their number and their sum, those that were sent.
void require_all_keys(const Content& sent, const Content& arrived);

}  // namespace bloomtool
