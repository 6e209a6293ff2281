#pragma once

// What a command is, the list of them, and how they describe themselves: the help, `man` and `completions`.

#include <optional>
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
  bool json;
};

class CommandLine;

struct CommandInfo {
  std::string_view name;  // one word, or two for a member of a family such as "study"
  std::string_view summary;
  std::string_view details;
  std::string_view examples;
  Exit (*run)(CommandLine& options);
  bool reports = true;  // and so takes --json
  std::string_view alias{};
};

extern const CommandInfo kBuildCommand, kQueryCommand, kFprReportCommand, kInfoCommand, kMatchCommand,
    kAddCommand, kRemoveCommand, kDropGroupCommand, kDedupCommand, kCountCommand, kMergeCommand, kJoinCommand,
    kSizeCommand, kGenerateCommand, kServeCommand;
extern const CommandInfo kKSweepCommand, kPSweepCommand, kHashesCommand, kStructuresCommand,
    kFingerprintCommand, kCardinalityCommand, kGrowthCommand, kReplayCommand;
extern const CommandInfo kSparkBuildCommand, kSparkReportCommand, kHadoopBuildCommand, kHadoopReportCommand,
    kClusterTaskCommand;

// What the help shows of a command. The options are only for reading: their targets are gone.
struct Synopsis {
  const CommandInfo& info;
  std::string usage;
  std::vector<Option> options;
};

// A command declares its options here, calls start(), and then does its work.
class CommandLine : public Options {
 public:
  CommandLine(const CommandInfo& which, std::vector<std::string> arguments)
      : info(which), arguments_(std::move(arguments)) {}

  // Adds the general options, and applies the arguments. If they ask for help, it throws the Synopsis.
  Context start();

  const CommandInfo& info;

 private:
  std::vector<std::string> arguments_;
  Choices general_;
  bool quiet_ = false;
  bool json_ = false;
  std::optional<Runtime> runtime_;
  std::optional<Console> console_;
};

std::span<const CommandInfo* const> all_commands();

// Lists the commands: all of them, or those of one family such as "study".
std::string overview_help(std::string_view family = "");
std::string command_help(const Synopsis& synopsis);

// The words that may follow `family`, or that may come first, each with a summary.
std::vector<std::pair<std::string, std::string>> next_words(std::string_view family);

}  // namespace bloomtool
