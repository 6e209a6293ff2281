#pragma once

#include <optional>
#include <string>

#include "cli/command.h"

namespace bloomtool {

inline constexpr std::string_view kGeneralHeading = "General";

// A command with all its options, its own and the general ones, ready to parse or to be described.
struct DeclaredCommand {
  explicit DeclaredCommand(const CommandInfo& which);
  DeclaredCommand(const DeclaredCommand&) = delete;
  DeclaredCommand& operator=(const DeclaredCommand&) = delete;

  std::string usage() const;

  const CommandInfo& info;
  std::unique_ptr<Command> command;
  Options options;

  std::optional<unsigned> threads;
  std::uint64_t max_memory = kDefaultMemoryBudget;
  std::string temp_dir;
  bool quiet = false;
  bool json = false;
};

}  // namespace bloomtool
