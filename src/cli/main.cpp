#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "base/text.h"
#include "cli/command.h"
#include "format/native.h"
#include "input/bytes/codecs.h"
#include "os/cleanup.h"
#include "os/output.h"
#include "os/pages.h"
#include "os/platform.h"
#include "rules/values.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

void print(std::string_view bytes) { OutputFile("-").write(bytes); }

bool is_family(const std::string& word) { return !word.empty() && !next_words(word).empty(); }

// Takes the command's words out of the arguments. Null if they only name a family, which is then in `family`.
const CommandInfo* take_command(std::vector<std::string>& arguments, std::string& family) {
  const auto named = [&](const std::string& word) -> const CommandInfo* {
    const std::string name = family.empty() ? word : family + " " + word;
    for (const CommandInfo* command : all_commands()) {
      if (command->name == name || (!name.empty() && command->alias == name)) return command;
    }
    return nullptr;
  };
  // General options may come before the command.
  auto word = arguments.begin();
  if (word != arguments.end() && word->starts_with('-')) {
    word = std::find_if(word, arguments.end(),
                        [&](const std::string& each) { return named(each) != nullptr || is_family(each); });
  }
  if (word != arguments.end() && is_family(*word)) {
    family = *word;
    word = arguments.erase(word);
  }
  if (word == arguments.end() || word->starts_with('-')) return nullptr;
  if (const CommandInfo* command = named(*word)) {
    arguments.erase(word);
    return command;
  }
  std::vector<std::string> known;
  for (const auto& [name, summary] : next_words(family)) known.push_back(name);
  const std::string hint = suggestion(*word, known);
  fail(Fault::request, {"there is no command {}{}", excerpt(family.empty() ? *word : family + " " + *word),
                        hint.empty() ? "; there are " + joined(known, ", ") : hint});
}

Exit dispatch(std::vector<std::string> arguments) try {
  if (!arguments.empty() && (arguments[0] == "--version" || arguments[0] == "-V")) {
    print(text("bloomtool {} (file format {}, {} kernels, {})\n", BLOOMTOOL_VERSION, kLatestVersion,
               kernels().name, inflater_name()));
    return Exit::success;
  }
  if (!arguments.empty() && arguments[0] == "help") {
    arguments.erase(arguments.begin());
    arguments.emplace_back("--help");
  }
  std::string family;
  if (const CommandInfo* command = take_command(arguments, family)) {
    CommandLine options(*command, std::move(arguments));
    return command->run(options);
  }
  if (std::none_of(arguments.begin(), arguments.end(),
                   [](const std::string& word) { return word == "--help" || word == "-h"; })) {
    fail(Fault::request, {"a command is needed\n\n{}", trimmed(overview_help(family))});
  }
  print(overview_help(family));
  return Exit::success;
} catch (const Synopsis& synopsis) {
  print(command_help(synopsis));
  return Exit::success;
}

void prepare_process() {
  // If a standard stream is closed, the next file opened would take its place. This one refuses to be used.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
  return_large_blocks_when_freed();
  // A library's caller does better with huge pages, since it has often just freed some.
  Pages::allows_small_buffers = true;
  if (const std::optional<std::uint64_t> spare = spare_address_space()) reserve_less_for_threads(*spare);
  clean_up_on_signals();
}

}  // namespace
}  // namespace bloomtool

int main(int argc, char** argv) {
  using namespace bloomtool;
  const Progress idle;
  try {
    prepare_process();
    return static_cast<int>(dispatch({argv + 1, argv + argc}));
  } catch (const ClosedPipe&) {
    return static_cast<int>(Exit::success);
  } catch (const Error& error) {
    Console(idle).error(error.message());
  } catch (const std::bad_alloc&) {
    Console(idle).error("out of memory; try a lower --max-memory or fewer --threads");
  } catch (const std::exception& error) {
    Console(idle).error(error.what());
  }
  return static_cast<int>(Exit::error);
}
