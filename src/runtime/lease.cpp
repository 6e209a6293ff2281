#include "runtime/lease.h"

#include <cassert>
#include <thread>

#include "os/platform.h"

namespace bloomtool {

bool Lease::is_available() { return allow_fencing_other_threads(); }

void Lease::grant(std::uint64_t steps) {
  assert(is_mine() && limit_ == 0);
  steps_ = 0;
  limit_ = steps;
}

std::uint64_t Lease::end() {
  limit_ = 0;
  if (!is_mine()) fence_other_threads();
  for (;; std::this_thread::yield()) {
    if (const std::uint64_t steps = steps_; steps != kUnderWay) return steps;
  }
}

}  // namespace bloomtool
