#include "cluster/engine.h"

#include <fcntl.h>
#include <glob.h>
#include <langinfo.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <filesystem>

#include "base/error.h"
#include "base/text.h"
#include "cluster/messages.h"
#include "os/file.h"
#include "os/output.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

namespace fs = std::filesystem;

// In the bin folder of that variable's home, or else on the PATH. Empty if there is none.
std::string find_program(const char* home, std::string_view name) {
  std::vector<std::string> folders = split(environment("PATH"), ':');
  if (!environment(home).empty()) folders.insert(folders.begin(), environment(home) + "/bin");
  for (const std::string& folder : folders) {
    std::string path = text("{}/{}", folder, name);
    if (is_regular_file(path) && access(path.c_str(), X_OK) == 0) return path;
  }
  return "";
}

// Spark's own folder of jars, which has Hadoop's client and Parquet.
fs::path find_hadoop_jars() {
  std::vector<fs::path> homes{environment("SPARK_HOME"), environment("CONDA_PREFIX")};
  if (const fs::path submit = find_program("SPARK_HOME", "spark-submit"); !submit.empty())
    homes.insert(homes.end() - 1,
                 {submit.parent_path().parent_path(), fs::canonical(submit).parent_path().parent_path()});
  std::erase(homes, fs::path());
  for (const fs::path& home : homes) {
    for (const char* folder :
         {"jars", "lib/*/site-packages/pyspark/jars", "lib/*/dist-packages/pyspark/jars"}) {
      glob_t found{};
      const bool has_client =
          glob((home / folder / "hadoop-client-runtime*").c_str(), 0, nullptr, &found) == 0;
      const fs::path jar = has_client ? found.gl_pathv[0] : "";
      globfree(&found);
      if (has_client) return jar.parent_path();
    }
  }
  return {};
}

// The environment may name one that is not installed.
bool has_utf8_locale() {
  const locale_t locale = newlocale(LC_ALL_MASK, "", nullptr);
  if (locale == nullptr) return false;
  const bool is_utf8 = std::string_view(nl_langinfo_l(CODESET, locale)) == "UTF-8";
  freelocale(locale);
  return is_utf8;
}

std::vector<std::string> spark_command(const ClusterOptions& options, const std::string& jar) {
  std::vector<std::string> words{find_program("SPARK_HOME", "spark-submit")};
  if (words[0].empty()) {
    fail(Fault::system, "cannot find spark-submit, in SPARK_HOME/bin or on the PATH",
         "install Apache Spark (conda-forge has it as pyspark) and Java 17");
  }
  // The driver's JVM only starts Spark and copies bytes, where the slow compiler takes a fifth of a short
  // job.
  setenv("SPARK_SUBMIT_OPTS", ("-XX:TieredStopAtLevel=1 " + environment("SPARK_SUBMIT_OPTS")).c_str(), 1);
  words.insert(words.end(), options.passed_on.begin(), options.passed_on.end());
  // The driver must run here, where the filter is put together. The last option overrules any other setting.
  words.insert(words.end(), {"--deploy-mode", "client", "--class", "bloomtool.SparkDriver", jar});
  return words;
}

std::vector<std::string> hadoop_command(const ClusterOptions& options, const std::string& jar) {
  std::vector<std::string> words{find_program("HADOOP_HOME", "hadoop"), "jar", jar};
  if (words[0].empty()) {
    const fs::path jars = find_hadoop_jars();
    const std::string java = find_program("JAVA_HOME", "java");
    if (jars.empty() || java.empty()) {
      fail(Fault::system,
           {"cannot find hadoop, in HADOOP_HOME/bin or on the PATH, nor {} for its local runner",
            jars.empty() ? "the jars" : "java"},
           "install Apache Hadoop; or Java 17 and Apache Spark (conda-forge has it as pyspark), whose "
           "hadoop-client-api and hadoop-client-runtime jars will do, and set SPARK_HOME");
    }
    words = {java, text("-Dlog4j2.level={}", options.show_log ? "INFO" : "WARN"), "-cp",
             text("{}:{}/*", jar, jars.string())};
  }
  words.emplace_back("bloomtool.HadoopDriver");
  words.insert(words.end(), options.passed_on.begin(), options.passed_on.end());
  return words;
}

std::string binary_to_ship(const Notify& notify) {
  if (is_statically_linked()) return own_executable();
  std::string sibling = own_executable() + "-static";
  if (is_regular_file(sibling)) return sibling;
  notify(
      {"this bloomtool is dynamically linked, and so not fit to ship: executors without the same libraries "
       "will fail. Run the static build, or name it with {}",
       setting::kShip});
  return own_executable();
}

std::string last_lines(const std::string& path) {
  constexpr std::size_t kShown = 20;
  const std::string said = File::open(path).read_all();
  // spark-submit follows a complaint with its whole manual.
  std::vector<std::string> lines = split(trimmed(said.substr(0, said.find("\nUsage:"))), '\n');
  std::erase_if(lines, [](const std::string& line) {
    return line.starts_with("\tat ") || line.find(" INFO ") != std::string::npos;
  });
  lines.erase(lines.begin(), lines.end() - static_cast<std::ptrdiff_t>(std::min(lines.size(), kShown)));
  return joined(lines, "\n");
}

}  // namespace

Engine::Engine(const Runtime& runtime, ClusterOptions options)
    : options_(std::move(options)), folder_(fs::absolute(runtime.temp_dir)) {
  const bool is_spark = options_.platform == Platform::spark;
  if (!is_spark && folder_.path().find_first_of(" %#:,?") != std::string::npos) {
    fail(Fault::request,
         {"Hadoop cannot work in {}, whose name has a space or one of %#:,?",
          printable(fs::path(folder_.path()).parent_path().string())},
         {"name another with {}", setting::kTempDir});
  }
  // In any other locale the JVM cannot open a name beyond ASCII.
  if (!has_utf8_locale()) setenv("LC_ALL", "C.UTF-8", 1);
  std::vector<std::string> command =
      (is_spark ? spark_command : hadoop_command)(options_, path_of("bloomtool.jar"));
  command.push_back(folder_.path());
  if (cluster_jar().empty()) {
    fail(Fault::unsupported, "this bloomtool was built without its Java classes, which need Spark to compile",
         "`make cluster` in bloomtool's source builds one that has them");
  }
  if (options_.binary.empty()) options_.binary = binary_to_ship(runtime.notify);
  if (access(options_.binary.c_str(), X_OK) != 0) fail_system("ship", printable(options_.binary));
  {
    const auto pause = pause_cleanup();
    if (mkdir(folder_.path().c_str(), 0700) != 0) fail_system("create", printable(folder_.path()));
  }
  write_file("bloomtool.jar", cluster_jar());
  fs::copy_file(options_.binary, path_of(shipped::kBinary));
  runtime.notify(is_spark ? "starting Spark" : "starting Hadoop");
  start(std::move(command));
}

// The end of its input is the JVM's sign to clean up and go.
Engine::~Engine() {
  link_.reset();
  wait();
}

void Engine::wait() {
  if (process_ != 0) TEMP_FAILURE_RETRY(waitpid(process_, nullptr, 0));
  process_ = 0;
}

// The JVM's standard input is a socket, for both directions: Spark and Hadoop print on the other two.
void Engine::start(std::vector<std::string> command) {
  program_ = fs::path(command[0]).filename();
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (std::string& word : command) argv.push_back(word.data());
  argv.push_back(nullptr);
  const File log(open(path_of("log").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), "the JVM's log");
  const int said = options_.show_log ? STDERR_FILENO : log.descriptor();
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    fail_system("connect to", program_);
  const File theirs(ends[1], program_);
  link_.emplace(File(ends[0], program_), File(fcntl(ends[0], F_DUPFD_CLOEXEC, 0), program_),
                [this] { fail_ended(); });
  const pid_t child = fork();
  if (child < 0) fail_system("start", program_);
  if (child == 0) {
    // It must not inherit our blocked and ignored signals, nor outlive us.
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    signal(SIGPIPE, SIG_DFL);
    end_with_parent();
    dup2(theirs.descriptor(), STDIN_FILENO);
    dup2(said, STDOUT_FILENO);
    dup2(said, STDERR_FILENO);
    execv(argv[0], argv.data());
    _exit(127);
  }
  process_ = child;
}

void Engine::fail_ended() {
  wait();
  const Setting log = options_.platform == Platform::spark ? setting::kSparkLog : setting::kHadoopLog;
  fail(Fault::system, {"{} ended before the job was done", program_},
       options_.show_log
           ? ""
           : Message("{} shows all that it said, which ended:\n{}", log, last_lines(path_of("log"))));
}

Engine::Habits Engine::habits() {
  const std::vector<std::string> words = words_of(link().ask({"habits"}));
  const auto at_least_1 = [&](std::size_t index) {
    return std::max<std::uint64_t>(number_in(words.at(index)), 1);
  };
  return {at_least_1(0), at_least_1(1), at_least_1(2)};
}

void Engine::write_file(std::string_view name, std::string_view content) const {
  OutputFile file(path_of(name));
  file.write(content);
  file.commit();
}

void Engine::ship(std::string_view name, std::string_view content) {
  write_file(name, content);
  ship(name);
}

}  // namespace bloomtool
