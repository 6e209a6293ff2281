#include "cli/command.h"

#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>

#include "base/text.h"
#include "cli/input_options.h"
#include "os/file.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

constexpr std::string_view kTagline = "turn huge tables into Bloom filters, and ask them";
constexpr std::string_view kExitStatusHelp =
    "Exit status is 0 for success, 1 for a negative answer (nothing matched, a check failed) and 2 for an "
    "error.";

constexpr std::string_view kGeneralHeading = "General";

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

// "-o, --output FILE"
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

std::string roff(std::string_view plain) {
  std::string out = "\\&";  // so that no line is taken for a request
  for (const char c : plain)
    out += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\n' ? "\n\\&" : std::string(1, c);
  return out;
}

std::string option_entries(const Synopsis& synopsis, bool general) {
  std::string out;
  for (const Option& option : synopsis.options) {
    if (option.help.empty() || (option.heading == kGeneralHeading) != general) continue;
    out += text(".TP\n\\fB{}\\fR\n{}.\n", roff(option_synopsis(option)), roff(option_description(option)));
  }
  return out;
}

// Becomes man, which formats the page and pages it. Returns only if there is none.
void hand_to_man(const std::string& page, const std::string& temp_dir) {
  const File file = File::scratch(temp_dir);
  file.write_at(page, 0);
  if (dup2(file.descriptor(), STDIN_FILENO) < 0) return;
  // A program inherits the signals that are blocked or ignored.
  sigset_t none;
  sigset_t blocked;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, &blocked);
  signal(SIGPIPE, SIG_DFL);
  execlp("man", "man", "-l", "-", nullptr);
  pthread_sigmask(SIG_SETMASK, &blocked, nullptr);
}

Synopsis synopsis_of(const CommandInfo& info) {
  try {
    CommandLine options(info, {"--help"});
    info.run(options);
  } catch (const Synopsis& synopsis) {
    return synopsis;
  }
  throw std::logic_error("a command has run without reading its arguments");
}

std::string help_of_all_commands() {
  std::string out = overview_help();
  for (const CommandInfo* info : all_commands()) {
    if (!info->summary.empty()) out += "\n" + command_help(synopsis_of(*info));
  }
  return out;
}

Exit man_command(CommandLine& options) {
  const Context context = options.start();
  std::string page = text(
      ".TH BLOOMTOOL 1 \"\" \"bloomtool {}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nbloomtool \\- {}\n"
      ".SH SYNOPSIS\n.B bloomtool\n\\fICOMMAND\\fR [\\fIOPTIONS\\fR]\n.SH \"GENERAL OPTIONS\"\n",
      BLOOMTOOL_VERSION, kTagline);
  page += option_entries(synopsis_of(kBuildCommand), true) + ".SH COMMANDS\n";
  for (const CommandInfo* info : all_commands()) {
    if (info->summary.empty()) continue;
    const Synopsis synopsis = synopsis_of(*info);
    page +=
        text(".SS \"{}\"\n{}. {}\n{}.PP\nExamples:\n.RS\n.nf\n{}\n.fi\n.RE\n", roff(synopsis.usage),
             roff(info->summary), roff(info->details), option_entries(synopsis, false), roff(info->examples));
  }
  page += text(
      ".SH ENVIRONMENT\n.TP\n.B BLOOMTOOL_SIMD\nportable, avx2, avx512 or neon: "
      "overrides the choice of kernels.\n"
      ".TP\n.B BLOOMTOOL_ARROW\nThe program that reads Parquet and Arrow.\n"
      ".TP\n.B NO_COLOR\nTurns colour off.\n.TP\n.B TMPDIR\nWhere data spills.\n"
      ".TP\n.B SPARK_HOME\nWhere Spark is, if spark\\-submit is not on the PATH.\n"
      ".TP\n.B HADOOP_HOME\nWhere Hadoop is, if hadoop is not on the PATH.\n"
      ".SH \"EXIT STATUS\"\n{}\n",
      kExitStatusHelp);
  if (context.console.columns()) {
    hand_to_man(page, context.runtime.temp_dir);
    page = help_of_all_commands();
  }
  context.console.result(page);
  return Exit::success;
}

// Each script passes the words up to the cursor to `bloomtool completions SHELL -- WORD...`, and completes a
// file's name if that prints nothing.
constexpr std::array<std::string_view, 3> kScripts{
    R"sh(_bloomtool() {
  mapfile -t COMPREPLY < <("${COMP_WORDS[0]/#\~/$HOME}" completions bash -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2> /dev/null)
}
complete -o default -F _bloomtool bloomtool
)sh",
    R"sh(#compdef bloomtool
local -a choices=(${(f)"$(${~words[1]} completions zsh -- "${(@)words[2,CURRENT-1]}" "$PREFIX" 2> /dev/null)"})
if (( $#choices )); then _describe bloomtool choices; else _files; fi
)sh",
    R"sh(function __bloomtool_choices
  set -l words (commandline -opc)
  set -l current (commandline -ct)
  set words[1] (string replace -r '^~' $HOME $words[1])
  $words[1] completions fish -- $words[2..] "$current" 2> /dev/null
end
complete -c bloomtool -n 'count (__bloomtool_choices) > /dev/null' -f -a '(__bloomtool_choices)'
)sh"};

// The commands, options or values that may follow the words, each with its description.
std::vector<std::pair<std::string, std::string>> choices_after(const std::vector<std::string>& words,
                                                               const std::string& current) {
  const bool wants_option = current.starts_with('-');
  const std::string typed = joined(words, " ");
  auto choices = next_words(typed);
  for (const CommandInfo* info : all_commands()) {
    const auto is_typed = [&](std::string_view name) { return (typed + " ").starts_with(text("{} ", name)); };
    if (words.empty() || !(is_typed(info->name) || is_typed(info->alias))) continue;
    if (wants_option) choices.emplace_back("--help", "Show the options and examples");
    for (const Option& option : synopsis_of(*info).options) {
      for (const std::string& name : option.names) {
        if (wants_option && !option.help.empty()) choices.emplace_back(name, option.help);
        if (name != words.back() && !current.starts_with(name + "=")) continue;
        for (const std::string& value : option.choices)
          choices.emplace_back(name == words.back() ? value : text("{}={}", name, value), "");
      }
    }
  }
  return choices;
}

Exit completions_command(CommandLine& options) {
  std::vector<std::string> operands;
  std::vector<std::string> words;
  options.operands("bash|zsh|fish", 1, 1, operands);
  options.passed_on(words);
  const Context context = options.start();

  const std::string& shell = operands[0];
  if (shell != "bash" && shell != "zsh" && shell != "fish")
    fail(Fault::request, {"there are completions for bash, zsh and fish, not for {}", excerpt(shell)});
  if (words.empty()) {
    context.console.result(kScripts[shell == "bash" ? 0 : shell == "zsh" ? 1 : 2]);
    return Exit::success;
  }
  const std::string current = words.back();
  words.pop_back();
  for (const auto& [word, help] : choices_after(words, current)) {
    const std::string described = shell == "bash" || help.empty() ? "" : (shell == "zsh" ? ":" : "\t") + help;
    if (word.starts_with(current)) context.console.result(word + described + "\n");
  }
  return Exit::success;
}

const CommandInfo kManCommand{"man",
                              "Show the manual page",
                              "A terminal gets it through man, or where there is none gets every command's "
                              "help. A file or a pipe gets roff.",
                              "bloomtool man\nbloomtool man > bloomtool.1",
                              man_command,
                              false};

const CommandInfo kCompletionsCommand{"completions",
                                      "Print a shell's completion script",
                                      "An installed bloomtool has them in place already.",
                                      "source <(bloomtool completions bash)",
                                      completions_command,
                                      false};

}  // namespace

std::span<const CommandInfo* const> all_commands() {
  static constexpr std::array kCommands{
      &kBuildCommand,       &kQueryCommand,        &kFprReportCommand,   &kInfoCommand,
      &kMatchCommand,       &kServeCommand,        &kDedupCommand,       &kAddCommand,
      &kRemoveCommand,      &kDropGroupCommand,    &kCountCommand,       &kMergeCommand,
      &kJoinCommand,        &kSizeCommand,         &kKSweepCommand,      &kPSweepCommand,
      &kHashesCommand,      &kStructuresCommand,   &kFingerprintCommand, &kCardinalityCommand,
      &kGrowthCommand,      &kReplayCommand,       &kSparkBuildCommand,  &kSparkReportCommand,
      &kHadoopBuildCommand, &kHadoopReportCommand, &kClusterTaskCommand, &kGenerateCommand,
      &kCompletionsCommand, &kManCommand,
  };
  return kCommands;
}

Context CommandLine::start() {
  heading(std::string(kGeneralHeading));
  if (info.reports) flag("--json", "Report in JSON", json_);
  flag("-q,--quiet", "Silence all but errors, rows and JSON", quiet_);
  take(Section::general, general_);
  if (!parse(std::move(arguments_))) {
    const std::string& usage = operand_rule().usage;
    throw Synopsis{info, text("bloomtool {} [OPTIONS]{}{}", info.name, usage.empty() ? "" : " ", usage),
                   all()};
  }
  kernels();  // a wrong BLOOMTOOL_SIMD fails here, and not in the middle of the work
  Runtime& runtime =
      runtime_.emplace(affordable_threads(general_.threads ? *general_.threads : usable_cpus()));
  general_.limit(runtime);
  Console& console = console_.emplace(runtime.progress);
  if (quiet_) console.be_quiet();
  if (const std::string path = document(); !path.empty()) console.keep_clear_of(path);
  if (json_ && !console.can_report())
    fail(Fault::request,
         "the output takes both standard output and standard error, which leaves no place for the JSON");
  point_out_mistakes(*this, console);
  if (general_.threads > runtime.pool.size())
    console.note(text("the limit on memory (ulimit -v or -d) leaves room for {}",
                      counted(runtime.pool.size(), "thread")));
  runtime.notify = [this](const Message& message) { console_->note(message); };
  return {runtime, console, json_};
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

std::string command_help(const Synopsis& synopsis) {
  const CommandInfo& info = synopsis.info;
  std::string out =
      text("Usage: {}\n\n", synopsis.usage) + wrapped("", text("{}. {}", info.summary, info.details), 0);
  if (!info.alias.empty()) out += text("Also called '{}'.\n", info.alias);
  std::string heading;
  for (const Option& option : synopsis.options) {
    if (option.help.empty()) continue;
    if (std::exchange(heading, option.heading) != option.heading) out += text("\n{}:\n", heading);
    out += wrapped((option.names[0].starts_with("--") ? "      " : "  ") + option_synopsis(option),
                   option_description(option), 28);
  }
  return out + examples_section(info.examples);
}

}  // namespace bloomtool
