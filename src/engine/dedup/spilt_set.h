#pragma once

// An exact set of keys that has outgrown the memory, with the rows that wait for its verdicts.
//
// Digests go to the disk in partitions, and rows in their order. A *round* takes one partition at a time
// through a table in memory, notes which of its waiting digests are new, and then reads the rows back. So
// every byte is written and read in order, and a round costs one reading of the whole set.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/dedup/held_rows.h"
#include "filter/filter_bits.h"
#include "runtime/alarm.h"
#include "runtime/digest_store.h"

namespace bloomtool {

class SpiltSet {
 public:
  // Beyond these, the groups and the buffers that they spill through would not fit in the budget.
  static std::uint64_t most_keys_in_memory(std::uint64_t budget);

  // Takes the digests out of the groups, which are exact sets. Only with `keeps_groups` can it give them
  // back.
  SpiltSet(FilterBits& filter, std::string temp_dir, std::uint64_t budget, bool keeps_groups);

  // Keeps the rows for the next round. It uses them up.
  void hold(HeldRows& rows);
  // When the next round should start, if rows are waiting.
  std::optional<Clock::time_point> round_time() const;
  // Gives back the waiting rows, in order and with `is_new` filled in.
  void run_round(const std::function<void(HeldRows& rows)>& take);
  // Gives the groups all the digests that have had a round, as sets in a scratch file.
  void copy_to(FilterBits& filter);
  static void empty_groups(FilterBits& filter);

 private:
  // One of many runs of bytes that grow side by side in one file.
  class Tape {
   public:
    void write(SpillFile& file, std::uint64_t offset, std::string_view bytes);
    void read(const SpillFile& file, std::uint64_t offset, std::span<char> bytes) const;

   private:
    std::vector<std::uint64_t> extents_;
  };

  struct Partition {
    Tape tape;
    std::uint64_t judged = 0;    // records at the tape's start, all different
    std::uint64_t written = 0;   // with those that follow them and wait
    std::uint32_t buffered = 0;  // records that wait in memory
  };

  std::uint16_t add(const std::uint64_t* digest, std::uint32_t group);
  void write_buffer(std::size_t index);
  void write_buffers();
  void read_records(const Partition& partition, std::uint64_t first, std::uint64_t end,
                    const std::function<void(std::uint64_t first, RawVector<std::uint64_t>& words)>& visit);
  void judge(Partition& partition, std::uint64_t keys, std::uint64_t first_verdict, Group& table);
  void replay(std::vector<std::uint64_t> starts, const std::function<void(HeldRows&)>& take);

  std::string temp_dir_;
  std::uint64_t budget_;
  std::size_t width_;  // of a record, in words: the digest with its group mixed in, and perhaps the group
  std::size_t buffer_records_;
  Pages buffers_;  // a round has their memory for its table
  SpillFile records_;
  std::vector<Partition> partitions_;
  File verdicts_;  // a byte for each waiting record, a partition after another
  File rows_;
  std::uint64_t row_bytes_ = 0;
  std::uint64_t waiting_ = 0;
  std::uint64_t judged_ = 0;
  Clock::time_point first_came_;
};

}  // namespace bloomtool
