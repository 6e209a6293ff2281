#include "os/cleanup.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <future>
#include <random>
#include <set>
#include <thread>

#include "base/text.h"
#include "os/threads.h"

namespace bloomtool {
namespace {

struct Registry {
  std::recursive_mutex mutex;
  std::set<std::string> paths;
  std::mutex act_mutex;
  std::function<LastAct::Then()> act;
  std::atomic<bool> is_hurried = false;
};

Registry& registry() {
  // Never destroyed: a signal may arrive while the process exits.
  static auto* const instance = new Registry;
  return *instance;
}

void remove_tree(const std::string& path) {
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

// Says whether the process is to end. REQUIRES: the act is locked.
bool perform_act(const sigset_t& signals) {
  if (!registry().act) return true;
  std::packaged_task<LastAct::Then()> act(registry().act);
  std::future<LastAct::Then> ends = act.get_future();
  std::thread(std::move(act)).detach();
  constexpr int kTicksASecond = 50;
  constexpr std::chrono::milliseconds kTick{1000 / kTicksASecond};
  for (int ticks = 0, hurried = 0; ends.wait_for(kTick) != std::future_status::ready; ++ticks) {
    // `timeout` and some supervisors send their one signal twice.
    const timespec at_once{};
    if (sigtimedwait(&signals, nullptr, &at_once) > 0 && ticks >= kTicksASecond) return true;
    if (registry().is_hurried && ++hurried > kTicksASecond) return true;
  }
  return ends.get() == LastAct::Then::end;
}

// An ordinary thread, unlike a signal handler, may take locks and walk folders.
void await_signal(sigset_t signals) {
  int number = 0;
  if (sigwait(&signals, &number) != 0) return;
  std::unique_lock act(registry().act_mutex);
  if ((number == SIGTERM || number == SIGINT || number == SIGHUP) && !perform_act(signals)) {
    act.unlock();
    // The work is done, and has only its report left.
    std::this_thread::sleep_for(std::chrono::seconds(5));
  }
  [[maybe_unused]] const auto forever = pause_cleanup();
  for (const std::string& path : registry().paths) remove_tree(path);
  pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
  raise(number);
  _exit(128 + number);
}

}  // namespace

void clean_up_on_signals() {
  // These two become failed writes, which unwind like any other error.
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU}) {
    struct sigaction inherited {};
    sigaction(number, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) sigaddset(&signals, number);  // as under nohup
  }
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  start_thread([signals] { await_signal(signals); }).detach();
}

void LastAct::hurry() { registry().is_hurried = true; }

LastAct::LastAct(std::function<Then()> act) {
  const std::lock_guard lock(registry().act_mutex);
  registry().act = std::move(act);
}

LastAct::~LastAct() {
  const std::lock_guard lock(registry().act_mutex);
  registry().act = nullptr;
}

std::unique_lock<std::recursive_mutex> pause_cleanup() { return std::unique_lock(registry().mutex); }

TemporaryPath::TemporaryPath(const std::string& folder) {
  std::random_device random;
  path_ = text("{}/.bloomtool-{:08x}{:08x}.tmp", folder, random(), random());
  const auto pause = pause_cleanup();
  registry().paths.insert(path_);
}

TemporaryPath::~TemporaryPath() {
  const auto pause = pause_cleanup();
  remove_tree(path_);
  registry().paths.erase(path_);
}

}  // namespace bloomtool
