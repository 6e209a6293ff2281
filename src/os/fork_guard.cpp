#include "os/fork_guard.h"

#include <pthread.h>

#include <mutex>
#include <set>

namespace bloomtool {
namespace {

struct ForkGuards {
  std::mutex mutex;
  std::set<const ForkGuard::Steps*> all;
};

ForkGuards& fork_guards() {
  // Never destroyed: a filter may outlive this file's statics.
  static auto* const instance = new ForkGuards;
  return *instance;
}

void before_fork() {
  fork_guards().mutex.lock();
  for (const ForkGuard::Steps* steps : fork_guards().all) steps->before();
}

template <std::function<void()> ForkGuard::Steps::*Step>
void after_fork() {
  for (const ForkGuard::Steps* steps : fork_guards().all) (steps->*Step)();
  fork_guards().mutex.unlock();
}

}  // namespace

ForkGuard::ForkGuard(Steps steps) : steps_(std::move(steps)) {
  [[maybe_unused]] static const int once =
      pthread_atfork(before_fork, after_fork<&Steps::in_parent>, after_fork<&Steps::in_child>);
  const std::lock_guard lock(fork_guards().mutex);
  fork_guards().all.insert(&steps_);
}

ForkGuard::~ForkGuard() {
  const std::lock_guard lock(fork_guards().mutex);
  fork_guards().all.erase(&steps_);
}

}  // namespace bloomtool
