#include "spark/launcher.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/machine.h"
#include "base/output.h"
#include "base/platform.h"
#include "base/utf8.h"
#include "spark/scripts.h"

namespace bloomtool {
namespace {

namespace fs = std::filesystem;

std::string find_spark_submit() {
  std::vector<std::string> folders = split(environment("PATH"), ':');
  if (!environment("SPARK_HOME").empty()) folders.insert(folders.begin(), environment("SPARK_HOME") + "/bin");
  for (const std::string& folder : folders) {
    std::string path = folder + "/spark-submit";
    if (is_regular_file(path) && access(path.c_str(), X_OK) == 0) return path;
  }
  fail(Fault::system, "cannot find spark-submit, in SPARK_HOME/bin or on the PATH",
       "install Apache Spark (conda-forge has it as pyspark) and Java 17");
}

std::string binary_to_ship(const Notify& notify) {
  if (is_statically_linked()) return own_executable();
  std::string sibling = own_executable() + "-static";
  if (is_regular_file(sibling)) return sibling;
  notify(
      {"this bloomtool is dynamically linked, and so not fit to ship: executors without the same libraries "
       "will fail. Run the "
       "static build, or name it with {}",
       setting::kShip});
  return own_executable();
}

void write_file(const std::string& path, std::string_view content) {
  OutputFile file(path);
  file.write(content);
  file.commit();
}

std::string last_lines(const std::string& path) {
  constexpr std::size_t kShown = 20;
  std::vector<std::string> lines = split(trimmed(File::open(path).read_all()), '\n');
  std::erase_if(lines, [](const std::string& line) {
    return line.starts_with("\tat ") || line.find(" INFO ") != std::string::npos;
  });
  lines.erase(lines.begin(), lines.end() - static_cast<std::ptrdiff_t>(std::min(lines.size(), kShown)));
  return joined(lines, "\n");
}

}  // namespace

SparkLauncher::SparkLauncher(const Runtime& runtime, SparkOptions options)
    : options_(std::move(options)),
      spark_submit_(find_spark_submit()),
      folder_(fs::absolute(runtime.temp_dir)) {
  const std::string arguments = joined(options_.submit_arguments, "=");
  if (ascii_lower(arguments).find("mode=cluster") != std::string::npos) {
    fail(Fault::request, "the driver must run here, where the filter is",
         "give spark-submit --deploy-mode client");
  }
  if (options_.binary.empty()) options_.binary = binary_to_ship(runtime.notify);
  if (access(options_.binary.c_str(), X_OK) != 0) fail_system("ship", printable(options_.binary));
  const CleanupPause pause;
  if (mkdir(folder_.path().c_str(), 0700) != 0) fail_system("create", printable(folder_.path()));
}

std::string SparkLauncher::path_of(std::string_view name) const {
  return text("{}/{}", folder_.path(), name);
}

void SparkLauncher::run(const SparkJob& job) const {
  const nlohmann::json spec{{"inputs", job.inputs},
                            {"own_binary", own_executable()},
                            {"describe", job.describe},
                            {"reading", job.reading},
                            {"build", job.build ? nlohmann::json(*job.build) : nlohmann::json()},
                            {"merge", job.merge}};
  try {
    write_file(path_of("job.json"), spec.dump(-1, ' ', true));
  } catch (const nlohmann::json::exception&) {
    fail(Fault::request, "Spark takes only paths and column names that are valid UTF-8");
  }
  for (const Script& script : spark_scripts()) write_file(path_of(script.name), script.source);
  fs::copy_file(options_.binary, path_of("bloomtool"));
  const int status = submit();
  if (is_regular_file(path_of("error"))) fail(Fault::system, File::open(path_of("error")).read_all());
  if (status != 0)
    fail(Fault::system, "spark-submit failed",
         options_.show_log ? ""
                           : Message("{} shows all that it said, which ended:\n{}", setting::kSparkLog,
                                     last_lines(path_of("log"))));
  if (!is_regular_file(path_of("finished")))
    fail(Fault::system, "spark-submit ended without running the job");
}

int SparkLauncher::submit() const {
  std::vector<std::string> words{spark_submit_};
  words.insert(words.end(), options_.submit_arguments.begin(), options_.submit_arguments.end());
  words.insert(words.end(), {path_of("bloomtool_driver.py"), folder_.path()});
  std::vector<char*> argv;
  argv.reserve(words.size() + 1);
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  const File log(open(path_of("log").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), "Spark's log");
  const int said = options_.show_log ? STDERR_FILENO : log.descriptor();
  const pid_t child = fork();
  if (child < 0) fail_system("start", spark_submit_);
  if (child == 0) {
    // Spark must not inherit our blocked and ignored signals, nor outlive us.
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    signal(SIGPIPE, SIG_DFL);
    end_with_parent();
    dup2(said, STDOUT_FILENO);
    dup2(said, STDERR_FILENO);
    execv(argv[0], argv.data());
    _exit(127);
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) fail_system("wait for", spark_submit_);
  }
  return status;
}

}  // namespace bloomtool
