#include "support/workdir.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

namespace bloomtool::testing {
namespace {

namespace fs = std::filesystem;

std::string setting(const char* name, const std::string& otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

std::string data_folder() { return setting("BLOOMTOOL_TEST_DATA", BLOOMTOOL_SOURCE_DIR "/../shared/data"); }

std::string content_of(const fs::path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

}  // namespace

Workdir::Workdir() : root_(fs::temp_directory_path() / "bloomtool-test-XXXXXX") {
  if (mkdtemp(root_.data()) == nullptr) throw std::runtime_error("cannot make a folder for the test");
  path_ = root_ + "/work";
  fs::create_directory(path_);
  fs::create_directory(root_ + "/bin");
  fs::create_symlink(fs::absolute(setting("BLOOMTOOL_BINARY", BLOOMTOOL_BUILD_DIR "/bloomtool")),
                     root_ + "/bin/bloomtool");
}

Workdir::~Workdir() {
  std::error_code ignored;
  fs::remove_all(root_, ignored);
}

void Workdir::write(const std::string& name, const std::string& content) const {
  std::ofstream(fs::path(path_) / name, std::ios::binary) << content;
}

std::string Workdir::read(const std::string& name) const { return content_of(fs::path(path_) / name); }

std::vector<std::string> Workdir::files() const {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_))
    names.push_back(entry.path().filename());
  std::sort(names.begin(), names.end());
  return names;
}

Outcome Workdir::run(const std::string& command) const {
  const std::string script =
      "cd '" + path_ +
      "'; exec </dev/null >../out 2>../err; set -euo pipefail; shopt -s inherit_errexit\nPATH='" + root_ +
      "/bin':$PATH SOURCE='" BLOOMTOOL_SOURCE_DIR "' BUILD='" BLOOMTOOL_BUILD_DIR "' DATA='" + data_folder() +
      "'; VECTORS=$SOURCE/tests/vectors GOLDEN=$SOURCE/tests/golden\n" + command;
  const pid_t child = fork();
  if (child == 0) {
    execlp("bash", "bash", "-c", script.c_str(), nullptr);
    _exit(127);
  }
  int status = 0;
  rusage usage{};
  wait4(child, &status, 0, &usage);
  Outcome outcome{WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                  content_of(root_ + "/out"), content_of(root_ + "/err"),
                  static_cast<std::uint64_t>(usage.ru_maxrss) * 1024};
  // A sanitizer's exit status can pass for a negative answer.
  if (outcome.err.find("Sanitizer") != std::string::npos ||
      outcome.err.find("runtime error") != std::string::npos) {
    FAIL(command << "\n" << outcome.err);
  }
  return outcome;
}

std::string Workdir::ok(const std::string& command) const {
  const Outcome outcome = run(command);
  INFO(command << "\n" << outcome.err << outcome.out.substr(0, 2000));
  REQUIRE(outcome.status == 0);
  return outcome.out;
}

std::string Workdir::fails(const std::string& command) const {
  const Outcome outcome = run(command);
  INFO(command << "\n" << outcome.err);
  REQUIRE(outcome.status == 2);
  return outcome.err;
}

Counts Workdir::build(const std::string& arguments) const {
  const Json summary = json("bloomtool build --force " + arguments);
  Counts counts;
  for (const Json& group : summary["groups"]) counts[group["name"]] = group["keys"];
  return counts;
}

std::vector<std::string> Workdir::digests(const std::string& filter) const {
  const Json info = json("bloomtool info -f " + filter);
  std::vector<std::string> all;
  for (const Json& group : groups_in(info))
    all.push_back(group["name"].get<std::string>() + ":" + group["digest"].get<std::string>());
  return all;
}

std::string Workdir::warns(const std::string& command) const {
  const Outcome outcome = run(command);
  INFO(command << "\n" << outcome.err);
  REQUIRE(outcome.status == 0);
  return outcome.err;
}

std::vector<std::string> Workdir::held(const std::vector<std::string>& keys,
                                       const std::string& options) const {
  std::string list;
  for (const std::string& key : keys) list.append(key) += '\0';
  // A lone - would mean standard input.
  write("../keys", list + (keys.empty() ? "0" : keys[0]) + '\0');
  const Outcome outcome =
      run("mapfile -d '' keys < ../keys; bloomtool query " + options + R"( -- "${keys[@]}")");
  const std::vector<std::string> answers = lines_of(outcome.out);
  INFO(outcome.err);
  REQUIRE(outcome.status <= 1);
  REQUIRE(answers.size() == keys.size() + 1);
  std::vector<std::string> found;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (answers[i].find("\tmaybe\t") != std::string::npos) found.push_back(keys[i]);
  }
  return found;
}

std::string numbered(const std::string& prefix, std::uint64_t first, std::uint64_t last) {
  std::string text;
  for (std::uint64_t i = first; i <= last; ++i) text += prefix + std::to_string(i) + "\n";
  return text;
}

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

double number(const Json& value) {
  INFO(value.dump());
  REQUIRE(value.is_number());
  return value;
}

const Json& groups_in(const Json& report) {
  REQUIRE(report.at("groups").is_array());
  REQUIRE_FALSE(report.at("groups").empty());
  return report.at("groups");
}

double sum_of(const Json& report, const std::string& member) {
  double sum = 0;
  for (const Json& group : groups_in(report)) sum += number(group.at(member));
  return sum;
}

Counts by_rating(const std::vector<std::uint64_t>& counts) {
  Counts named;
  for (std::size_t i = 0; i < counts.size(); ++i) named[std::to_string(i + 1)] = counts[i];
  return named;
}

bool has_real_data() {
  if (fs::exists(data_folder() + "/imdb")) return true;
  std::cout << "Skipped for want of the real data in " << data_folder() << "\n";
  return false;
}

}  // namespace bloomtool::testing
