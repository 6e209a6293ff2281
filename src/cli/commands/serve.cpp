#include "serve/serve.h"
#include "base/text.h"
#include "cli/command.h"

namespace bloomtool {
namespace {

std::string password_in(const std::string& path) {
  const auto refuse_long = [&](std::string_view /*start*/) {
    fail(Fault::request, {"{} is too long to be a password", printable(path)});
  };
  std::string password = File::open(path).read_all(refuse_long);
  if (password.starts_with(kByteOrderMark)) password.erase(0, kByteOrderMark.size());
  password = std::string(trimmed(password));
  if (password.empty() || password.find_first_of(std::string_view("\n\0", 2)) != std::string::npos)
    fail(Fault::request, {"{} must hold the password, as one line of UTF-8", printable(path)});
  return password;
}

Exit serve_command(CommandLine& options) {
  constexpr std::array<std::string_view, 2> kSyncingNames{"always", "second"};
  ServeOptions job;
  std::vector<std::string> folder;
  std::uint64_t port = 6379;
  std::string password_file;
  options.operands("DIR", 1, 1, folder);
  options.count("--port", "Listen on this port; 0 takes any that is free (default 6379)", port, 0,
                UINT16_MAX);
  options.value("--bind", "ADDRESS",
                "Listen on this address (default 127.0.0.1). Any but loopback needs a password", job.address);
  options.value("--socket", "PATH", "Listen on a Unix socket, and on TCP only if --port or --bind is given",
                job.socket);
  options.value("--password-file", "FILE", "Make clients give the password that this file holds",
                password_file);
  options.flag("--read-only", "Refuse every change, and write nothing to the folder", job.read_only);
  options.choice_of("--sync", kSyncingNames,
                    "When writes reach the disk: before each reply (the default), or once a second",
                    job.syncing);
  const Context context = options.start();

  if (job.socket.empty() || options.was_given("--port") || options.was_given("--bind"))
    job.port = static_cast<std::uint16_t>(port);
  if (options.was_given("--password-file")) job.password = password_in(password_file);
  job.folder = folder[0];
  job.max_memory = options.was_given("--max-memory")
                       ? context.runtime.max_memory
                       : std::min(available_memory(), spare_address_space().value_or(UINT64_MAX)) / 2;
  job.spell = spell_as_option;
  job.complain = [&](const Message& message) { context.console.warn(message); };
  serve(job, [&](const std::string& places) {
    context.console.result(text("ready: serving {} on {}\n", printable(folder[0]), places));
  });
  return Exit::success;
}

}  // namespace

const CommandInfo kServeCommand{
    "serve",
    "Answer Redis clients from a folder of filters",
    "It speaks Redis's protocol, with RedisBloom's BF.* commands. The key NAME is the file DIR/NAME.bloom, "
    "and a file that is moved there is served within a second. A write is in a log before its reply. "
    "Here --max-memory limits the filters in memory, by default to half of what is free.",
    "bloomtool serve filters   # then: redis-cli BF.EXISTS users ann@example.org\n"
    "bloomtool serve filters --bind 0.0.0.0 --password-file secret.txt --read-only",
    serve_command,
    false};

}  // namespace bloomtool
