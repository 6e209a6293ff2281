#include "cli/help.h"

#include <algorithm>

#include "base/text.h"
#include "cli/text_width.h"

namespace bloomtool {
namespace {

// Continues `line` with the words, wrapping them to start at column `indent`.
std::string wrapped(std::string line, std::string_view words, std::size_t indent) {
  std::string out;
  if (!line.empty() && line.size() + 2 > indent) out = std::exchange(line, "") + '\n';
  line.resize(indent, ' ');
  for (const std::string& word : split(words, ' ')) {
    if (line.size() > indent && line.size() + 1 + word.size() > kUsualColumns)
      out += std::exchange(line, std::string(indent, ' ')) + '\n';
    line.append(line.size() > indent ? " " : "").append(word);
  }
  return out + line + '\n';
}

std::string examples_section(std::string_view examples) {
  std::string out = "\nExamples:\n";
  for (const std::string& example : split(examples, '\n'))
    out += broken_to_fit(text("  {}\n", example), kUsualColumns, " \\\n    ");
  return out;
}

}  // namespace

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

std::vector<std::string> words_after(std::string_view family) {
  std::vector<std::string> words;
  for (const auto& [word, summary] : next_words(family)) words.push_back(word);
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
