#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("mistakes get a suggestion and exit 2") {
  const Workdir dir;
  CHECK_HAS(dir.fails("bloomtool biuld"), "did you mean 'build'?");
  CHECK_HAS(dir.fails("bloomtool study hash"), "did you mean 'hashes'?");
  CHECK_HAS(dir.fails("bloomtool build x --thraeds 2"), "did you mean '--threads'?");
  CHECK_HAS(dir.fails("bloomtool build x --layout fuze"), "did you mean 'fuse'?");
  CHECK_HAS(dir.fails("bloomtool build x --key"), "--key needs a value");
  CHECK_HAS(dir.fails("bloomtool build"), "INPUT");
  CHECK_HAS(dir.fails("bloomtool"), "Commands:");
  CHECK_HAS(dir.fails("bloomtool query x"), "bloomtool build");
  CHECK_HAS(dir.ok("bloomtool --version"), "bloomtool 1.");
}

TEST_CASE("every command has help that fits a terminal and is in the manual and the completions") {
  const Workdir dir;
  const std::string manual = dir.ok(R"(bloomtool man | sed 's/\\-/-/g')");
  const std::string list = R"(--help | sed -n '/^Commands/,/^$/s/^  \([a-z-]\+\) .*/)";
  const std::vector<std::string> commands =
      lines_of(dir.ok("bloomtool " + list + R"(\1/p' | grep -v '^study\|^spark'
      for family in study spark; do bloomtool $family )" +
                      list + R"('$family' \1/p'; done)"));
  REQUIRE(commands.size() == 23);
  for (const std::string& command : commands) {
    const std::string help = dir.ok("bloomtool " + command + " --help");
    CHECK_HAS(help, "Examples:");
    for (const std::string& line : lines_of(help.substr(0, help.find("Examples:")))) CHECK(line.size() <= 80);
    CHECK_HAS(manual, "bloomtool " + command + " [OPTIONS]");
  }
  const std::string complete =
      "source <(bloomtool completions bash); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _bloomtool; echo "
      "${COMPREPLY[@]}";
  CHECK(dir.ok("COMP_WORDS=(bloomtool fp); " + complete) == "fpr-report\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool study growth --cap); " + complete) == "--capacity\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool build --layout f); " + complete) == "fuse\n");
}

TEST_CASE("spark refuses what cannot merge before it looks for Spark") {
  const Workdir dir;
  const std::string spark = "PATH=${PATH%%:*} SPARK_HOME= bloomtool spark build x ";
  CHECK_HAS(dir.fails(spark + "--distinct"), "--distinct");
  CHECK_HAS(dir.fails(spark + "--layout fuse"), "can be merged");
  CHECK_HAS(dir.fails(spark + "-- --master local"), "cannot find spark-submit");
  CHECK(dir.files().empty());
}

TEST_CASE("docs: the examples in the README run as printed") {
  const Workdir dir;
  const std::string examples = dir.ok(R"(sed -n '/^```console/,/^```$/s/^\$ //p' "$SOURCE"/README.md)");
  REQUIRE(lines_of(examples).size() > 10);
  const std::string printed = dir.ok("set -e; exec 2>&1\n" + examples);
  for (const std::string& line :
       lines_of(dir.ok(R"(sed -n '/^```console/,/^```$/{/^\$ \|^```\|^\.\.\.$/!p}' "$SOURCE"/README.md)"))) {
    CHECK_HAS(printed, line);
  }
}

TEST_CASE("install: the main job and the library's example work from an installed copy") {
  const Workdir dir;
  dir.ok(
      R"(cmake --install "$BUILD" --prefix "$PWD/usr" && cd usr && ls share/man/man1/bloomtool.1 share/zsh/*/_bloomtool \
            share/bash-completion/completions/bloomtool share/fish/vendor_completions.d/bloomtool.fish)");
  dir.ok("usr/bin/bloomtool generate --rows 999 | usr/bin/bloomtool build -");
  CHECK(
      dir.ok(
          R"(cmake -S "$SOURCE"/tests/example -B example -DCMAKE_PREFIX_PATH="$PWD/usr" >&2 && cmake --build example >&2 && example/example)") ==
      "1 0\n");
  CHECK(dir.ok("bloomtool query -f fruit.bloom pear") == "pear\tmaybe\tall\n");
  CHECK_HAS(dir.ok(R"(cat "$SOURCE"/docs/library.md)"), dir.ok(R"(cat "$SOURCE"/tests/example/example.cpp)"));
}
