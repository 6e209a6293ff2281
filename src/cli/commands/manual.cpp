// The commands that describe the others: `man` and `completions`.

#include <unistd.h>

#include <array>
#include <csignal>

#include "base/text.h"
#include "cli/command.h"
#include "os/file.h"

namespace bloomtool {
namespace {

std::string roff(std::string_view plain) {
  std::string out = "\\&";  // so that no line is taken for a request
  for (const char c : plain)
    out += c == '-' ? "\\-" : c == '\\' ? "\\e" : c == '\n' ? "\n\\&" : std::string(1, c);
  return out;
}

std::string option_entries(const Options& options, bool general) {
  std::string out;
  for (const Option& option : options.all()) {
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

std::string help_of_all_commands() {
  std::string out = overview_help();
  for (const CommandInfo* info : all_commands()) {
    if (!info->summary.empty()) out += "\n" + command_help(DeclaredCommand(*info));
  }
  return out;
}

class ManCommand : public Command {
 public:
  void declare(Options& /*options*/) override {}

  Exit run(const Context& context) override {
    std::string page = text(
        ".TH BLOOMTOOL 1 \"\" \"bloomtool {}\" \"User Commands\"\n.nh\n.ad l\n.SH NAME\nbloomtool \\- {}\n"
        ".SH SYNOPSIS\n.B bloomtool\n\\fICOMMAND\\fR [\\fIOPTIONS\\fR]\n.SH \"GENERAL OPTIONS\"\n",
        BLOOMTOOL_VERSION, kTagline);
    page += option_entries(DeclaredCommand(kBuildCommand).options, true) + ".SH COMMANDS\n";
    for (const CommandInfo* info : all_commands()) {
      if (info->summary.empty()) continue;
      const DeclaredCommand declared(*info);
      page += text(".SS \"{}\"\n{}. {}\n{}.PP\nExamples:\n.RS\n.nf\n{}\n.fi\n.RE\n", roff(declared.usage()),
                   roff(info->summary), roff(info->details), option_entries(declared.options, false),
                   roff(info->examples));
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
};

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
    const DeclaredCommand declared(*info);
    if (wants_option) choices.emplace_back("--help", "Show the options and examples");
    for (const Option& option : declared.options.all()) {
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

class CompletionsCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("bash|zsh|fish", 1, 1, shell_);
    options.passed_on(words_);
  }

  Exit run(const Context& context) override {
    const std::string& shell = shell_[0];
    if (shell != "bash" && shell != "zsh" && shell != "fish")
      fail(Fault::request, {"there are completions for bash, zsh and fish, not for {}", excerpt(shell)});
    if (words_.empty()) {
      context.console.result(kScripts[shell == "bash" ? 0 : shell == "zsh" ? 1 : 2]);
      return Exit::success;
    }
    const std::string current = words_.back();
    words_.pop_back();
    for (const auto& [word, help] : choices_after(words_, current)) {
      const std::string described =
          shell == "bash" || help.empty() ? "" : (shell == "zsh" ? ":" : "\t") + help;
      if (word.starts_with(current)) context.console.result(word + described + "\n");
    }
    return Exit::success;
  }

 private:
  std::vector<std::string> shell_;
  std::vector<std::string> words_;
};

}  // namespace

const CommandInfo kManCommand{"man",
                              "Show the manual page",
                              "A terminal gets it through man, or where there is none gets every command's "
                              "help. A file or a pipe gets roff.",
                              "bloomtool man\nbloomtool man > bloomtool.1",
                              make_command<ManCommand>,
                              false};

const CommandInfo kCompletionsCommand{"completions",
                                      "Print a shell's completion script",
                                      "An installed bloomtool has them in place already.",
                                      "source <(bloomtool completions bash)",
                                      make_command<CompletionsCommand>,
                                      false};

}  // namespace bloomtool
