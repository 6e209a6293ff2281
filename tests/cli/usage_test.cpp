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
      lines_of(dir.ok("bloomtool " + list + R"(\1/p' | grep -v '^study\|^spark\|^hadoop'
      for family in study spark hadoop; do bloomtool $family )" +
                      list + R"('$family' \1/p'; done)"));
  REQUIRE(commands.size() == 29);
  for (const std::string& command : commands) {
    const std::string help = dir.ok("bloomtool " + command + " --help");
    CHECK_HAS(help, "Examples:");
    for (const std::string& line : lines_of(help)) CHECK(line.size() <= 80);
    CHECK_HAS(manual, "bloomtool " + command + " [OPTIONS]");
  }
  const std::string complete =
      "source <(bloomtool completions bash); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _bloomtool; echo "
      "${COMPREPLY[@]}";
  CHECK(dir.ok("COMP_WORDS=(bloomtool fp); " + complete) == "fpr-report\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool study growth --cap); " + complete) == "--capacity\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool build --layout f); " + complete) == "fuse\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool spark ''); " + complete) == "build fpr-report\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool test --str); " + complete) == "--strangers\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool spark build -- --he); " + complete) == "--help --headroom --header\n");
  CHECK(dir.ok("COMP_WORDS=(bloomtool build -o ''); " + complete) == "\n");
  CHECK(dir.ok("bloomtool completions zsh -- man --q") == "--quiet:Silence all but errors, rows and JSON\n");
  CHECK(dir.ok("bloomtool completions fish -- build --layout=f") == "--layout=fuse\n");
  CHECK(dir.ok("bloomtool completions fish -- build --key-type ''") == "text\nint64\nbytes\nhost\n");
}

TEST_CASE(
    "a cluster job refuses what it cannot do before it looks for its engine, and says what to install") {
  const Workdir dir;
  const std::string bare = "PATH=${PATH%%:*} SPARK_HOME= HADOOP_HOME= CONDA_PREFIX= bloomtool ";
  for (const std::string build : {"spark build ", "hadoop build "}) {
    CHECK_HAS(dir.fails(bare + build + "x --layout growing"), "depend on the order of the keys");
    CHECK_HAS(dir.fails(bare + build + "x --group-by-file"), "--group-by-file");
    CHECK_HAS(dir.fails(bare + build + "x -o no/such/folder"), "no/such/folder");
    CHECK_HAS(dir.fails(bare + build + "-"), "standard input");
  }
  CHECK_HAS(dir.fails(bare + "spark build x -- --master local"), "cannot find spark-submit");
  CHECK_HAS(dir.fails(bare + "hadoop build x"), "install Apache Hadoop; or Java 17 and Apache Spark");
  CHECK_HAS(dir.fails(bare + "spark build x --master yarn"), "options after --");
  CHECK_HAS(dir.fails("TMPDIR='/a b' " + bare + "hadoop build x"), "--temp-dir");
  CHECK(dir.files().empty());
}

TEST_CASE("docs: the examples in the README and the manual run as printed") {
  for (const std::string page :
       {"README.md", "docs/input.md", "docs/input-formats.md", "docs/changing.md", "docs/hosts.md"}) {
    const Workdir dir;
    const std::string path = " \"$SOURCE\"/" + page;
    const std::string examples = dir.ok(R"(sed -n '/^```console/,/^```$/s/^\$ //p')" + path);
    REQUIRE(lines_of(examples).size() > (page == "README.md" ? 10 : 2));
    const std::string printed = dir.ok("exec 2>&1\n" + examples);
    for (const std::string& line :
         lines_of(dir.ok(R"(sed -n '/^```console/,/^```$/{/^\$ \|^```\|^\.\.\.$/!p}')" + path)))
      CHECK_HAS(printed, line + "\n");
  }
}

TEST_CASE("options that may not mean what they seem to are refused or pointed out") {
  const Workdir dir;
  dir.write("t", "a\tb\n");
  CHECK_HAS(dir.fails("bloomtool build t --key 1 --key 2"), "--key is given twice");
  dir.ok("bloomtool build t --p 0.5 --p 1e-9 --key 2 --key 2");
  CHECK(dir.json("bloomtool info")["p"] == 1e-9);
  CHECK(dir.held({"a", "b"}) == Keys{"b"});
  CHECK_HAS(dir.fails("bloomtool query -f missing -f filters.bloom b"), "--filter is given twice");
  dir.ok("cp filters.bloom other; bloomtool merge -f other -f filters.bloom --force");
  CHECK(dir.build("t --header --no-header") == Counts{{"all", 1}});
  CHECK(dir.warns("bloomtool query a --in all --in all,all -t 1 -t 1").empty());
  CHECK_HAS(dir.warns("bloomtool build t --headroom 20"),
            "means 2000% more keys; for 20 in a hundred, write 20%");
  CHECK(dir.json("bloomtool info")["groups"][0]["capacity"] == 21);
  CHECK_LACKS(dir.warns("bloomtool build t --headroom 200%"), "--headroom");
  const Outcome random = dir.run("bloomtool fpr-report --seed random --json");
  REQUIRE(random.err.starts_with("bloomtool: the seed is "));
  CHECK(dir.ok("bloomtool fpr-report --json --seed " + lines_of(random.err)[0].substr(23)) == random.out);
}

TEST_CASE("controls are escaped on a terminal and in tables and JSON but not in piped answers") {
  const Workdir dir;
  const std::string name = "\x1b[2J\xe2\x80\xae\xc2\x9b\x7f";
  dir.write("t", "k\x1b\t" + name + "\n");
  const std::string spelt = R"(\x1b[2J\xe2\x80\xae\xc2\x9b\x7f)";
  CHECK_HAS(dir.ok("bloomtool build t --group 2"), spelt);
  const std::string query = "bloomtool query $(cut -f1 t)";
  CHECK(dir.ok(query) == "k\x1b\tmaybe\t" + name + "\n");
  CHECK(dir.ok("script -qec '" + query + "' /dev/null") == "k\\x1b\tmaybe\t" + spelt + "\r\n");
  for (const std::string& command :
       Keys{query, "bloomtool info", "bloomtool test", "bloomtool count t --group 2"}) {
    const std::string json = dir.ok(command + " --json");
    CHECK_HAS(json, R"(\u001b[2J\u202e\u009b\u007f)");
    const Json group = Json::parse(json)["groups"][0];
    CHECK((group.is_string() ? group : group["name"]) == name);
  }
}

TEST_CASE("every rate and share may be a percentage") {
  const Workdir dir;
  dir.write("t", "a\tx\nb\ty\n");
  for (const std::string command :
       {"build t --group 2 --p-overall", "build t --group 2 --p", "build t --group 2 --headroom",
        "fpr-report --sample", "fpr-report --p", "size -n 9 --p"}) {
    CAPTURE(command);
    CHECK(dir.json(concat("bloomtool ", command, " 25%")) ==
          dir.json(concat("bloomtool ", command, " 0.25")));
  }
  CHECK_HAS(dir.fails("bloomtool build t --p-overall 100%"), "between 0 and 1");
  CHECK(dir.build("--p-overall t") == Counts{{"all", 2}});
}

TEST_CASE("a cluster's build lists just the layouts that it takes") {
  const Workdir dir;
  const auto listed = [&](const std::string& command) {
    return lines_of(dir.ok(concat("bloomtool ", command, R"( --help | tr -s ' \n' ' ' |
      sed 's/.*--layout NAME[^:]*: //; s/ --.*/\n/; s/, /\n/g')")));
  };
  const std::string bare = "PATH=${PATH%%:*} SPARK_HOME= HADOOP_HOME= CONDA_PREFIX= bloomtool ";
  for (const std::string build : {"spark build", "hadoop build"}) {
    Keys taken = listed("build");
    std::erase_if(taken, [&](const std::string& layout) {
      return dir.fails(concat(bare, build, " x --layout ", layout)).find("a cluster") != std::string::npos;
    });
    CHECK(taken.size() >= 5);
    CHECK(listed(build) == taken);
    CHECK_LACKS(dir.fails(concat(bare, build, " x --layout nonsense")), "growing");
    CHECK_LACKS(dir.ok(concat(bare, build, " --help")), "--group-by-file");
  }
}
