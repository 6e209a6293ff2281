// The commands that describe the others: `man` and `completions`.

#include <unistd.h>

#include <csignal>

#include "base/utf8.h"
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

// As sh reads it. Fish does too, since no help text has a backslash.
std::string shell_quoted(std::string_view words) { return "'" + joined(split(words, '\''), "'\\''") + "'"; }

std::vector<std::string> families() {
  std::vector<std::string> words = words_after("");
  std::erase_if(words, [](const std::string& word) { return next_words(word).empty(); });
  return words;
}

// Calls visit(a command's name or alias, its options that have help).
void for_each_command(const std::function<void(const std::string&, const std::vector<Option>&)>& visit) {
  for (const CommandInfo* info : all_commands()) {
    std::vector<Option> options = DeclaredCommand(*info).options.all();
    std::erase_if(options, [](const Option& option) { return option.help.empty(); });
    for (const std::string_view name : {info->name, info->alias}) {
      if (!name.empty() && !info->summary.empty()) visit(std::string(name), options);
    }
  }
}

std::string bash_script() {
  std::string out = text(R"sh(_bloomtool() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD-1]}} command=${{COMP_WORDS[1]}} words= options=
  case $COMP_CWORD,$command in
    1,*) words='{}' ;;
)sh",
                         joined(words_after(""), " "));
  for (const std::string& family : families()) {
    out += text("    2,{0}) words='{1}' ;;\n    *,{0}) command=\"{0} ${{COMP_WORDS[2]}}\" ;;\n", family,
                joined(words_after(family), " "));
  }
  out += "  esac\n  [[ $words ]] || case $command in\n";
  for_each_command([&](const std::string& name, const std::vector<Option>& options) {
    std::string names = "--help";
    std::string choices;
    for (const Option& option : options) {
      names += " " + joined(option.names, " ");
      if (!option.choices.empty())
        choices +=
            text("        {}) words='{}' ;;\n", joined(option.names, "|"), joined(option.choices, " "));
    }
    out += text("    '{}')\n      options='{}'\n      case $previous in\n{}      esac ;;\n", name, names,
                choices);
  });
  return out + R"sh(  esac
  [[ -z $words && $current == -* ]] && words=$options
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -o default -F _bloomtool bloomtool
)sh";
}

std::string zsh_script() {
  const auto describe = [](std::string_view family) {
    std::string list;
    for (const auto& [word, summary] : next_words(family))
      list += " " + shell_quoted(text("{}:{}", word, summary));
    return text("choices=({} ); _describe command choices; return", list);
  };
  std::string out = text(
      "#compdef bloomtool\nlocal command=$words[2]\nlocal -a choices\nif (( CURRENT == 2 )); then {}; fi\n"
      "shift words; (( CURRENT-- ))\n",
      describe(""));
  for (const std::string& family : families()) {
    out += text(
        "if [[ $command == {0} ]]; then\n  if (( CURRENT == 2 )); then {1}; fi\n  command=\"{0} $words[2]\"; "
        "shift words; (( CURRENT-- ))\nfi\n",
        family, describe(family));
  }
  out += "case $command in\n";
  for_each_command([&](const std::string& name, const std::vector<Option>& options) {
    out += text("  '{}') _arguments \\\n", name);
    for (const Option& option : options) {
      const std::string action =
          option.choices.empty() ? "_files" : text("({})", joined(option.choices, " "));
      const std::string value =
          option.kind == Option::Kind::value ? text(":{}:{}", option.value_name, action) : "";
      for (const std::string& each : option.names)
        out += text("    {} \\\n", shell_quoted(text("*{}[{}]{}", each, option.help, value)));
    }
    out += "    '*:file:_files' ;;\n";
  });
  return out + "esac\n";
}

std::string fish_script() {
  std::string out =
      "function __bloomtool_is\n  string match -q -- \"$argv \"'*' (string join ' ' -- (commandline "
      "-opc)[2..] '')\nend\n";
  const auto offer = [&](std::string_view family, const std::string& condition) {
    for (const auto& [word, summary] : next_words(family)) {
      out += text("complete -c bloomtool -f -n '{}' -a {} -d {}\n", condition, word, shell_quoted(summary));
    }
  };
  offer("", "test (count (commandline -opc)) = 1");
  for (const std::string& family : families())
    offer(family, text("__bloomtool_is {}; and test (count (commandline -opc)) = 2", family));
  for_each_command([&](const std::string& name, const std::vector<Option>& options) {
    for (const Option& option : options) {
      out += text("complete -c bloomtool -n '__bloomtool_is {}'", name);
      for (const std::string& each : option.names)
        out += each.starts_with("--") ? " -l " + each.substr(2) : " -s " + each.substr(1);
      if (option.kind == Option::Kind::value)
        out += option.choices.empty() ? " -r" : text(" -x -a '{}'", joined(option.choices, " "));
      out += text(" -d {}\n", shell_quoted(option.help));
    }
  });
  return out;
}

class CompletionsCommand : public Command {
 public:
  void declare(Options& options) override { options.operands("bash|zsh|fish", 1, 1, shell_); }

  Exit run(const Context& context) override {
    const std::string& shell = shell_[0];
    if (shell != "bash" && shell != "zsh" && shell != "fish")
      fail(Fault::request, {"there are completions for bash, zsh and fish, not for {}", excerpt(shell)});
    context.console.result(shell == "bash" ? bash_script() : shell == "zsh" ? zsh_script() : fish_script());
    return Exit::success;
  }

 private:
  std::vector<std::string> shell_;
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
