#include "cluster/launch.h"

#include <langinfo.h>
#include <unistd.h>

#include <clocale>
#include <cstdlib>
#include <filesystem>

#include "base/error.h"
#include "base/utf8.h"
#include "os/file.h"
#include "os/machine.h"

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

// The first entry of the folder whose name starts so.
fs::path entry_starting(const fs::path& folder, std::string_view start) {
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    if (entry.path().filename().string().starts_with(start)) return entry.path();
  }
  return {};
}

// Spark's own folder of jars, which has Hadoop's client and Parquet.
fs::path find_hadoop_jars() {
  std::vector<fs::path> homes{environment("SPARK_HOME"), environment("CONDA_PREFIX")};
  if (const fs::path submit = find_program("SPARK_HOME", "spark-submit"); !submit.empty())
    homes.insert(homes.end() - 1,
                 {submit.parent_path().parent_path(), fs::canonical(submit).parent_path().parent_path()});
  std::erase(homes, fs::path());
  for (const fs::path& home : homes) {
    std::vector<fs::path> folders{home / "jars"};
    std::error_code error;
    for (const fs::directory_entry& python : fs::directory_iterator(home / "lib", error)) {
      for (const char* packages : {"site-packages", "dist-packages"})
        folders.push_back(python.path() / packages / "pyspark/jars");
    }
    for (const fs::path& folder : folders) {
      if (!entry_starting(folder, "hadoop-client-api").empty() &&
          !entry_starting(folder, "hadoop-client-runtime").empty())
        return folder;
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
  if (ascii_lower(joined(options.passed_on, "=")).find("mode=cluster") != std::string::npos) {
    fail(Fault::request, "the driver must run here, where the filter is put together",
         "give spark-submit --deploy-mode client");
  }
  // The driver's JVM only starts Spark and copies bytes, where the slow compiler takes a fifth of a short
  // job.
  setenv("SPARK_SUBMIT_OPTS", ("-XX:TieredStopAtLevel=1 " + environment("SPARK_SUBMIT_OPTS")).c_str(), 1);
  words.insert(words.end(), options.passed_on.begin(), options.passed_on.end());
  words.insert(words.end(), {"--class", "bloomtool.SparkDriver", jar});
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

}  // namespace

std::vector<std::string> launch_command(const ClusterOptions& options, const std::string& jar,
                                        const std::string& folder) {
  if (options.platform == Platform::hadoop && folder.find_first_of(" %#:,?") != std::string::npos) {
    fail(Fault::request,
         {"Hadoop cannot work in {}, whose name has a space or one of %#:,?",
          printable(fs::path(folder).parent_path().string())},
         {"name another with {}", setting::kTempDir});
  }
  // In any other locale the JVM cannot open a name beyond ASCII.
  if (!has_utf8_locale()) setenv("LC_ALL", "C.UTF-8", 1);
  std::vector<std::string> words =
      options.platform == Platform::spark ? spark_command(options, jar) : hadoop_command(options, jar);
  words.push_back(folder);
  return words;
}

}  // namespace bloomtool
