#pragma once

// What a command is, the list of them, and how they describe themselves: the help, `man` and `completions`.

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "cli/console.h"
#include "cli/options.h"
#include "runtime/runtime.h"

namespace bloomtool {

// As grep has them.
enum class Exit : std::uint8_t { success, negative, error };

struct Context {
  Runtime& runtime;
  Console& console;
  const Options& options;
  bool json;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Options& options) = 0;
  virtual Exit run(const Context& context) = 0;
};

struct CommandInfo {
  std::string_view name;  // one word, or two for a member of a family such as "study"
  std::string_view summary;
  std::string_view details;
  std::string_view examples;
  std::unique_ptr<Command> (*make)();
  bool reports = true;  // and so takes --json
  std::string_view alias{};
};

template <typename Concrete>
std::unique_ptr<Command> make_command() {
  return std::make_unique<Concrete>();
}

extern const CommandInfo kBuildCommand, kQueryCommand, kFprReportCommand, kInfoCommand, kMatchCommand,
    kAddCommand, kRemoveCommand, kDropGroupCommand, kDedupCommand, kCountCommand, kMergeCommand, kJoinCommand,
    kSizeCommand, kGenerateCommand;
extern const CommandInfo kKSweepCommand, kPSweepCommand, kHashesCommand, kStructuresCommand,
    kFingerprintCommand, kCardinalityCommand, kGrowthCommand, kReplayCommand;
extern const CommandInfo kSparkBuildCommand, kSparkReportCommand, kHadoopBuildCommand, kHadoopReportCommand,
    kClusterTaskCommand;

// A command with all its options, its own and the general ones, ready to parse or to be described.
struct DeclaredCommand {
  explicit DeclaredCommand(const CommandInfo& which);
  DeclaredCommand(const DeclaredCommand&) = delete;
  DeclaredCommand& operator=(const DeclaredCommand&) = delete;

  std::string usage() const;

  const CommandInfo& info;
  std::unique_ptr<Command> command;
  Options options;

  Choices general;
  bool quiet = false;
  bool json = false;
};

std::span<const CommandInfo* const> all_commands();

// Lists the commands: all of them, or those of one family such as "study".
std::string overview_help(std::string_view family = "");
std::string command_help(const DeclaredCommand& declared);

// The words that may follow `family`, or that may come first, each with a summary.
std::vector<std::pair<std::string, std::string>> next_words(std::string_view family);

}  // namespace bloomtool
