#include <unistd.h>

#include <csignal>

#include "cli/help.h"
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

}  // namespace

const CommandInfo kManCommand{"man",
                              "Show the manual page",
                              "A terminal gets it through man, or where there is none gets every command's "
                              "help. A file or a pipe gets roff.",
                              "bloomtool man\nbloomtool man > bloomtool.1",
                              make_command<ManCommand>,
                              false};

}  // namespace bloomtool
