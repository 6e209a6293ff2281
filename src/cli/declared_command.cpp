#include "cli/declared_command.h"

#include "rules/values.h"

namespace bloomtool {

DeclaredCommand::DeclaredCommand(const CommandInfo& which) : info(which), command(which.make()) {
  command->declare(options);
  options.heading(std::string(kGeneralHeading));
  if (info.reports) options.flag("--json", "Report in JSON", json);
  options.flag("-q,--quiet", "Silence all but errors, rows and JSON", quiet);
  options.value("-t,--threads", "N", "Threads (default: the CPUs that the process may use)",
                [this](const std::string& value) {
                  threads = static_cast<unsigned>(parse_count(value, 1, kMaxThreads));
                });
  options.value("--max-memory", "SIZE",
                "Memory for digests or joined rows, before they spill to disk (default 256MiB)",
                [this](const std::string& value) { max_memory = parse_bytes(value); });
  options.value("--temp-dir", "DIR", "Where they spill (default: $TMPDIR, or /tmp)", temp_dir);
}

std::string DeclaredCommand::usage() const {
  const std::string& operands = options.operand_rule().usage;
  return text("bloomtool {} [OPTIONS]{}{}", info.name, operands.empty() ? "" : " ", operands);
}

}  // namespace bloomtool
