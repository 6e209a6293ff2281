#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cluster/link.h"
#include "os/cleanup.h"
#include "runtime/runtime.h"

namespace bloomtool {

enum class Platform : std::uint8_t { spark, hadoop };

struct ClusterOptions {
  Platform platform = Platform::spark;
  std::string binary;  // to ship; by default the static build, if there is one
  bool show_log = false;
  std::vector<std::string> passed_on;  // to spark-submit, or Hadoop's generic options
};

// The jar, which the build embeds. Empty if it had no Spark to compile it against.
std::string_view cluster_jar();

// The JVM that runs stages on Spark or Hadoop for us, and a private folder that we share with it. A stage
// runs `bloomtool cluster-task STEP` in each of its tasks.
class Engine {
 public:
  // What the engine is set to.
  struct Habits {
    std::uint64_t mappers;      // that can run at once
    std::uint64_t reducers;     // likewise
    std::uint64_t split_bytes;  // at most
  };

  // Throws at once if there is no such engine.
  Engine(const Runtime& runtime, ClusterOptions options);
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine();

  Link& link() { return *link_; }
  std::string path_of(std::string_view name) const { return text("{}/{}", folder_.path(), name); }
  Habits habits();

  void write_file(std::string_view name, std::string_view content) const;
  // Gives a file of the folder to the tasks of all later stages.
  void ship(std::string_view name) { link().ask({"ship", std::string(name)}); }
  void ship(std::string_view name, std::string_view content);

 private:
  void start(std::vector<std::string> command);
  void wait();
  [[noreturn]] void fail_ended();

  ClusterOptions options_;
  TemporaryPath folder_;
  std::string program_;
  pid_t process_ = 0;
  std::optional<Link> link_;
};

}  // namespace bloomtool
