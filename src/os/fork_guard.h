#pragma once

#include <functional>

namespace bloomtool {

// While one lives, fork() calls these. A child has only the thread that forked, so it must inherit neither a
// lock that another thread held nor the half-done work under it.
class ForkGuard {
 public:
  struct Steps {
    std::function<void()> before;
    std::function<void()> in_parent;
    std::function<void()> in_child;
  };

  explicit ForkGuard(Steps steps);
  ForkGuard(const ForkGuard&) = delete;
  ForkGuard& operator=(const ForkGuard&) = delete;
  ~ForkGuard();

 private:
  Steps steps_;
};

}  // namespace bloomtool
