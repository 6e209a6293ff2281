#pragma once

#include <vector>

#include "engine/change/stepped_work.h"
#include "engine/dedup/disk_set.h"
#include "engine/dedup/sieve.h"
#include "os/pages.h"

namespace bloomtool {

// A key is new unless the same bytes are on the disk. The larger a batch, the fewer reads each key takes, so
// rows wait until they fill the memory budget, or the input pauses.
class ExactSieve : public Sieve {
 public:
  ExactSieve(Runtime& runtime, SteppedWork& work, Print print);

  const HashScheme& hash() const override { return *hash_; }
  bool needs_keys() const override { return true; }
  void take(HeldRows& rows, bool at_once) override;
  void flush() override;
  void on_timer() override;

 private:
  void judge(std::span<HeldRows> batch);

  SteppedWork& work_;
  Print print_;
  SharedScheme hash_;
  std::uint64_t budget_;
  ThreadPool pool_;  // its own, since the scan's workers wait their turn meanwhile
  DiskSet set_;
  // The first `waiting_` have rows. The others are kept for their memory, which costs a fault a page to get
  // anew.
  std::vector<HeldRows> chunks_;
  std::size_t waiting_ = 0;
  std::uint64_t memory_ = 0;  // of all the chunks
  std::uint64_t waiting_keys_ = 0;
  Pages keys_;
  Clock::time_point first_came_;
  Clock::time_point due_;
  bool has_failed_ = false;
};

}  // namespace bloomtool
