#include "cli/command.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "cli/console.h"

namespace bloomtool {
namespace {

// The words, wrapped in a column that starts at `indent`, with the label to their left or above them.
std::string wrapped(const std::string& label, std::string_view words, std::size_t indent) {
  const std::string line_break = '\n' + std::string(indent, ' ');
  const bool fits = label.empty() || label.size() + 2 <= indent;
  return (fits ? label + std::string(indent - label.size(), ' ') : label + line_break) +
         joined(split(broken_to_fit(words, kUsualColumns - indent), '\n'), line_break) + '\n';
}

std::string examples_section(std::string_view examples) {
  std::string out = "\nExamples:\n";
  for (const std::string& example : split(examples, '\n'))
    out += broken_to_fit(text("  {}\n", example), kUsualColumns, " \\\n    ");
  return out;
}

}  // namespace

std::span<const CommandInfo* const> all_commands() {
  static constexpr std::array kCommands{
      &kBuildCommand,        &kQueryCommand,       &kFprReportCommand,   &kInfoCommand,
      &kMatchCommand,        &kDedupCommand,       &kAddCommand,         &kRemoveCommand,
      &kDropGroupCommand,    &kCountCommand,       &kMergeCommand,       &kJoinCommand,
      &kSizeCommand,         &kKSweepCommand,      &kPSweepCommand,      &kHashesCommand,
      &kStructuresCommand,   &kFingerprintCommand, &kCardinalityCommand, &kGrowthCommand,
      &kReplayCommand,       &kSparkBuildCommand,  &kSparkReportCommand, &kHadoopBuildCommand,
      &kHadoopReportCommand, &kClusterTaskCommand, &kGenerateCommand,    &kCompletionsCommand,
      &kManCommand,
  };
  return kCommands;
}

DeclaredCommand::DeclaredCommand(const CommandInfo& which) : info(which), command(which.make()) {
  command->declare(options);
  options.heading(std::string(kGeneralHeading));
  if (info.reports) options.flag("--json", "Report in JSON", json);
  options.flag("-q,--quiet", "Silence all but errors, rows and JSON", quiet);
  options.take(Section::general, general);
}

std::string DeclaredCommand::usage() const {
  const std::string& operands = options.operand_rule().usage;
  return text("bloomtool {} [OPTIONS]{}{}", info.name, operands.empty() ? "" : " ", operands);
}

std::vector<std::pair<std::string, std::string>> next_words(std::string_view family) {
  std::vector<std::pair<std::string, std::string>> words;
  for (const CommandInfo* command : all_commands()) {
    const std::vector<std::string> parts = split(command->name, ' ');
    if (command->summary.empty()) continue;
    if (family.empty() ? parts.size() == 1 : parts.size() == 2 && parts[0] == family) {
      words.emplace_back(parts.back(), command->summary);
    } else if (family.empty() && words.back().first != parts[0]) {
      words.emplace_back(parts[0], parts[0] == "study"   ? "Run experiments, with plots"
                                   : parts[0] == "spark" ? "Run the same jobs on Apache Spark"
                                                         : "Run them on Hadoop MapReduce");
    }
  }
  return words;
}

std::string overview_help(std::string_view family) {
  const std::string prefix = family.empty() ? "bloomtool" : text("bloomtool {}", family);
  std::string out = family.empty() ? text("bloomtool: {}\n\n", kTagline) : "";
  out += text("Usage: {} COMMAND [OPTIONS]\n\nCommands:\n", prefix);
  for (const auto& [word, summary] : next_words(family)) out += wrapped("  " + word, summary, 15);
  if (family.empty()) {
    out += examples_section(
        "bloomtool build --p 0.01 title.ratings.tsv.gz   # one filter a rating\n"
        "bloomtool query tt0111161                       # which may hold this key?\n"
        "bloomtool fpr-report                            # measure false positives");
  }
  return out + '\n' +
         wrapped("",
                 text("Run '{} COMMAND --help' for its options and examples. {}", prefix, kExitStatusHelp),
                 0);
}

std::string option_synopsis(const Option& option) {
  std::string names = joined(option.names, ", ");
  if (option.kind == Option::Kind::flag) return names;
  return option.kind == Option::Kind::value ? text("{} {}", names, option.value_name)
                                            : text("{} [{}]", names, option.value_name);
}

std::string option_description(const Option& option) {
  return option.choices.empty() ? option.help
                                : text("{}. One of: {}", option.help, joined(option.choices, ", "));
}

std::string command_help(const DeclaredCommand& declared) {
  const CommandInfo& info = declared.info;
  std::string out =
      text("Usage: {}\n\n", declared.usage()) + wrapped("", text("{}. {}", info.summary, info.details), 0);
  if (!info.alias.empty()) out += text("Also called '{}'.\n", info.alias);
  std::string heading;
  for (const Option& option : declared.options.all()) {
    if (option.help.empty()) continue;
    if (std::exchange(heading, option.heading) != option.heading) out += text("\n{}:\n", heading);
    out += wrapped((option.names[0].starts_with("--") ? "      " : "  ") + option_synopsis(option),
                   option_description(option), 28);
  }
  return out + examples_section(info.examples);
}

}  // namespace bloomtool
