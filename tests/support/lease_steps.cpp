#include "support/lease_steps.h"

#include "base/bits.h"

namespace bloomtool::testing {

void take_all_steps(Lease& lease, std::uint64_t& count, std::span<std::uint8_t> far) {
  for (std::uint64_t step = 0; lease.begin_step(step);) {
    const std::uint64_t taken = ++count;
    lease.finish_step(step);
    far[multiply_high(mix64(taken), far.size())] = 1;
  }
}

}  // namespace bloomtool::testing
