#pragma once

#include <cstdint>
#include <functional>
#include <mutex>
#include <string>

namespace bloomtool {

// Makes a terminating signal remove every TemporaryPath before it ends the process. Call it before any other
// thread starts. The library never does: signals belong to the program.
void clean_up_on_signals();

// While one lives, SIGTERM, SIGINT and SIGHUP have its function called before that clean-up, on another
// thread, and its destructor then waits. Another signal, a second or more later, cuts the call short. The
// program has one at a time.
class LastAct {
 public:
  // `finish` is for work that is done, and gets a few seconds to exit.
  enum class Then : std::uint8_t { end, finish };

  explicit LastAct(std::function<Then()> act);
  LastAct(const LastAct&) = delete;
  LastAct& operator=(const LastAct&) = delete;
  ~LastAct();

  // For an act that has only messages left, which may block: the process ends within a second.
  static void hurry();
};

// While the lock is held, that clean-up waits, so that creating or renaming a path is a single step.
[[nodiscard]] std::unique_lock<std::recursive_mutex> pause_cleanup();

// An unused name in a folder. Whatever is there, file or folder, goes when this does.
class TemporaryPath {
 public:
  explicit TemporaryPath(const std::string& folder);
  TemporaryPath(const TemporaryPath&) = delete;
  TemporaryPath& operator=(const TemporaryPath&) = delete;
  ~TemporaryPath();

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

}  // namespace bloomtool
