// What an output may replace, how writers take turns, and what a filter and its file give away.

#include <regex>
#include <set>

#include "support/streams.h"
#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

// The commands that the help lists, with the members of each family.
std::vector<std::string> commands_in_help(const Workdir& dir, const std::string& family = "") {
  std::vector<std::string> commands;
  const std::string help = dir.ok(concat("bloomtool ", family, "--help"));
  const std::size_t start = help.find("\nCommands:\n");
  if (start == std::string::npos) return {family.substr(0, family.size() - 1)};
  const std::regex entry("  ([a-z][-a-z]*)( .*)?");
  for (const std::string& line : lines_of(help.substr(start, help.find("\n\n", start) - start))) {
    if (std::smatch found; std::regex_match(line, found, entry)) {
      for (std::string& each : commands_in_help(dir, concat(family, found[1].str(), " ")))
        commands.push_back(std::move(each));
    }
  }
  return commands;
}

// Reads and writes extended attributes and ACLs, for which a machine may have no tools.
const std::string kAttributes = R"sh(
attribute() { python3 -c 'import os, sys; print(os.getxattr(*sys.argv[1:]).hex())' "$1" "$2" 2> /dev/null || echo none; }
# The owner may read and write, user 4321 too, and no one else.
share() { python3 -c 'import os, struct, sys
entries = [(1, 6, -1), (2, 6, 4321), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
os.setxattr(sys.argv[1], "system.posix_acl_" + sys.argv[2], struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *e) for e in entries))' "$@"; }
)sh";

bool has_attributes(const Workdir& dir) {
  const bool has = dir.run(kAttributes + R"(touch trial; share trial access
    python3 -c 'import os; os.setxattr("trial", "user.a", b"b")'; rm trial)")
                       .status == 0;
  if (!has) WARN("Skipped for want of Python, or of a file system with extended attributes and ACLs");
  return has;
}

}  // namespace

TEST_CASE("no command, given any file as its output, destroys one of another kind") {
  const Workdir dir;
  dir.write("config", "m=1\nn=2\nk=1\nseed_0=0\n");
  dir.ok(
      R"(seq 3000 > keys; printf 'id\tv\n1\ta\n' > t; bloomtool build keys; mkdir filter rows counts plot other
    for format in bloomtool hadoop-json pyspark-json hadoop spark spark-v1 guava parquet dcso; do
      bloomtool build keys --format $format -o filter/$format
    done
    gzip < filter/dcso > filter/dcso-gzip; head -c 100 filters.bloom > filter/cut; cp filters.bloom filter/named.tsv
    cat "$VECTORS"/strings/parquet_sbbf{.header,}.bin > filter/thrift
    cp keys rows/list; cp t rows/named.bloom; gzip < t > rows/t.gz; zstd < t > rows/t.zst; iconv -t utf-16 t > rows/wide
    printf 'Jos\xe9\n' > rows/latin; echo '{"rating": 7}' > rows/json; printf 'PAR1\0\0\0\0PAR1' > rows/parquet
    bloomtool count keys -o counts/json; bloomtool fpr-report --strangers 9 --plot plot/svg
    tar czf other/tar.gz t; printf '\x89PNG\r\n\x1a\n\0\0\0\rIHDR' > other/png; head -c 9999 /bin/sh > other/program
    chmod -R u+w .; mkdir kept; cp -r filter rows counts plot other kept)");
  // Each writer's arguments, and what it writes. A command that is not here fails the test.
  const std::map<std::string, std::pair<std::string, std::string>> writers{
      {"build", {"keys", "filter"}},
      {"merge", {"filters.bloom", "filter"}},
      {"spark build", {"keys", "filter"}},
      {"hadoop build", {"keys", "filter"}},
      {"match", {"keys", "rows"}},
      {"dedup", {"keys", "rows"}},
      {"join", {"t t --select id", "rows"}},
      {"generate", {"--rows 9", "nothing"}},
      {"count", {"keys", "counts"}},
      {"fpr-report", {"--strangers 9", "plot"}},
      {"spark fpr-report", {"keys", "plot"}},
      {"hadoop fpr-report", {"keys", "plot"}},
      {"study replay", {"--config config --input keys", "plot"}}};
  std::set<std::string> tried;
  for (const std::string& command : commands_in_help(dir)) {
    CAPTURE(command);
    const std::string help = dir.ok(concat("bloomtool ", command, " --help"));
    const bool has_plot = help.find("  --plot ") != std::string::npos;
    if (!has_plot && help.find("  -o, --output ") == std::string::npos) continue;
    CHECK_HAS(help, "  --force ");
    const bool is_study = command.starts_with("study") && !writers.contains(command);
    REQUIRE((is_study || writers.contains(command)));
    const auto [arguments, kind] =
        is_study ? std::pair<std::string, std::string>("", "plot") : writers.at(command);
    tried.insert(command);
    // It prints what was not refused with the way out.
    CHECK(dir.ok(concat("for old in {filter,rows,counts,plot,other}/*; do [[ $old == ", kind,
                        "/* ]] && continue\n", "status=0; bloomtool ", command, " ", arguments,
                        has_plot ? " --plot" : " -o",
                        R"sh( $old > /dev/null 2> err || status=$?
      [[ $status == 2 && $(< err) == *"$old holds"*--force* ]] || echo $old; done)sh"))
              .empty());
    dir.ok("for kind in filter rows counts plot other; do diff -r $kind kept/$kind; done");
  }
  CHECK(tried.size() >= writers.size() + 7);
  // Each replaces its own kind and an empty file, and with --force any other.
  for (const auto& [command, use] : writers) {
    if (command.starts_with("spark") || command.starts_with("hadoop")) continue;
    CAPTURE(command);
    const std::string run =
        concat("bloomtool ", command, " ", use.first, use.second == "plot" ? " --plot" : " -o", " new");
    dir.ok(concat(": > new; ", run, "; mv new want; for old in kept/", use.second,
                  "/*; do [[ -e $old ]] || continue; cp $old new; ", run, "; cmp new want; done\n",
                  "cp other/png new; ", run, " --force; cmp new want"));
  }
}

TEST_CASE("a wrong output is refused before the input is read") {
  const Workdir dir;
  dir.ok("seq 9 > table; bloomtool build table; mkfifo silent");
  for (const std::string command : {"build - -o table", "count - -o table", "dedup -o filters.bloom"})
    CHECK_HAS(dir.fails("timeout 20 bloomtool " + command + " <> silent"), "--force");
}

TEST_CASE("a filter of no keys replaces none that has some") {
  const Workdir dir;
  dir.ok(": > none; seq 99 > keys; seq 100 199 > others; bloomtool build none --capacity 99 -o blank");
  for (const std::string options : {"", "--layout fuse", "--layout growing", "--format guava"}) {
    CAPTURE(options);
    dir.ok("bloomtool build keys " + options);
    for (const std::string command : {"build - --capacity 99 < none", "merge blank"})
      CHECK_HAS(dir.fails("bloomtool " + command), "so it does not replace filters.bloom");
    CHECK(dir.held({"7"}) == Keys{"7"});
  }
  dir.ok("bloomtool build keys; bloomtool merge --intersect filters.bloom filters.bloom -o uncounted");
  CHECK_HAS(dir.fails("bloomtool build none -o uncounted"), "--force");
  dir.ok("bloomtool build none --force; bloomtool build none --capacity 5");
  CHECK(dir.held({"7"}).empty());
}

TEST_CASE("a download of only a header replaces no fuller filter") {
  const Workdir dir;
  dir.ok(R"(printf 'id\tv\n1\t5\n' > whole; head -1 whole > cut; bloomtool build cut; bloomtool build cut)");
  CHECK_HAS(dir.fails("bloomtool build /dev/null"), "has no keys");
  CHECK_HAS(dir.fails("bloomtool build whole; bloomtool build cut"), "only what may be a header");
  CHECK(dir.held({"1"}) == Keys{"1"});
  dir.ok("bloomtool build cut --no-header --force; tail -1 whole | bloomtool build -");
}

TEST_CASE("no output replaces a few random bytes") {
  const Workdir dir;
  dir.ok(R"sh(seq 9 > list; for seed in $(seq 40); do
    printf "$(echo $seed | sha256sum | cut -c -64 | sed 's/../\\x&/g')" | tee key > kept
    bloomtool build list -o key || bloomtool dedup list -o key || cmp key kept; cmp key kept; done)sh");
}

TEST_CASE("a second run of dedup with nothing new keeps the first one's rows") {
  const Workdir dir;
  dir.write("list", "a\nb\n");
  dir.write("table", "id,v\na,1\nb,2\n");
  for (const std::string input : {"list -o new", "list -o new.gz", "table --key id -o new"}) {
    CAPTURE(input);
    const std::string run = "bloomtool dedup -f seen " + input;
    const std::string before = dir.ok(concat("rm -f seen new*; ", run, "; cksum new*"));
    CHECK_HAS(dir.fails(run), "no key is new");
    CHECK(dir.ok("cksum new*") == before);
    CHECK(dir.run(run + " --force").status == 1);
    CHECK(dir.ok("cksum new*") != before);
    CHECK(dir.run(run).status == 1);
  }
}

TEST_CASE("generate replaces only what it would write") {
  const Workdir dir;
  dir.ok("for threads in 1 3; do bloomtool generate --rows 70000 -t $threads -o t.tsv.gz; done");
  const std::string before = dir.read("t.tsv.gz");
  // The last would take hours if it were not refused at once.
  for (const std::string other : {"70000 --seed 1", "69999", "70001", "1e11"})
    CHECK_HAS(dir.fails("bloomtool generate -o t.tsv.gz --rows " + other), "may be the real data");
  CHECK((dir.read("t.tsv.gz") == before));
  CHECK_HAS(dir.fails("bloomtool generate --rows 9 -o t; echo more >> t; bloomtool generate --rows 9 -o t"),
            "is kept");
}

TEST_CASE("build and merge take turns with add") {
  const Workdir dir;
  dir.ok("echo built > keys; bloomtool build keys --capacity 99 --p 1e-9 -o ready");
  for (const std::string writer : {"build keys --capacity 99 --p 1e-9", "merge ready"}) {
    CAPTURE(writer);
    CHECK(dir.ok(concat(kStreams, R"(echo old | bloomtool build -q - --capacity 99 --p 1e-9
      start add -q - --checkpoint 0.01; echo added >&3; await bloomtool query -q added
      bloomtool )",
                        writer, R"( > /dev/null 2> said 3>&- & writer=$!
      await grep -q waiting said; stop; wait $writer)")) == "0\n");
    CHECK(dir.held({"old", "built"}) == Keys{"built"});
  }
  // A key that is added during a build goes into the new filter.
  CHECK(dir.ok(kStreams + R"(start build -q - --capacity 99 --p 1e-9; await '! flock -n filters.bloom true'
    bloomtool add - <<< late > /dev/null 2> said 3>&- & adder=$!
    await grep -q waiting said; echo early >&3; stop; wait $adder)") == "0\n");
  CHECK(dir.held({"built", "early", "late"}) == Keys{"early", "late"});
}

TEST_CASE("filters that are merged into each other keep their size") {
  const Workdir dir;
  dir.ok(
      "for key in a b; do echo $key > $key.txt; bloomtool build $key.txt --capacity 9 --p 1e-9 -o $key; "
      "done");
  const std::string round = "bloomtool merge a b -o a; bloomtool merge b a -o b";
  dir.ok(round);
  const std::size_t size = dir.read("b").size();
  dir.ok(concat("for _ in $(seq 14); do ", round, "; done"));
  CHECK(dir.read("b").size() == size);
  CHECK(dir.json("bloomtool info b")["inputs"] == Json{"b.txt", "a.txt"});
  CHECK(dir.held({"a", "b", "c"}, "-f b") == Keys{"a", "b"});
}

TEST_CASE("a filter holds no folder, and the same bytes wherever its input lies") {
  const Workdir dir;
  dir.ok(R"(mkdir -p client/parts; seq 9 | tee list client/list > client/parts/0; seq 10 19 > client/more
    bloomtool build list --capacity 99 -o plain; bloomtool build "$PWD"/client/list --capacity 99; cmp plain filters.bloom
    bloomtool add client/more client/parts/; bloomtool merge filters.bloom plain -o merged)");
  CHECK(dir.json("bloomtool info")["inputs"] == Json{"list", "more", "parts"});
  for (const std::string filter : {"filters.bloom", "merged"}) CHECK_LACKS(dir.read(filter), "client");
}

TEST_CASE("fpr-report finds the inputs where they were, and never takes another file of that name") {
  const Workdir dir;
  if (!has_attributes(dir)) return;
  dir.ok(R"(mkdir a b elsewhere; seq 99 > a/list; seq 100 199 > b/list; seq 5 > elsewhere/list
    bloomtool build a/list --capacity 999 -o first; bloomtool build b/list --capacity 999 -o second
    bloomtool merge first second; cp a/list a/more; bloomtool add a/more; cp first copy)");
  const std::string report = "bloomtool fpr-report --strangers 9 -f ";
  CHECK(dir.json(concat("cd elsewhere; ", report, "../filters.bloom"))["input_changed"] == false);
  // A copy knows only the name.
  CHECK_HAS(dir.fails(report + "copy"), "name the inputs");
  CHECK_HAS(dir.fails(concat("cd elsewhere; ", report, "../copy -q")), "name the inputs");
  CHECK(dir.json(concat("cd a; ", report, "../copy"))["input_changed"] == false);
  // The attribute of a file that is written over says nothing of its new bytes.
  CHECK_HAS(dir.fails(concat("cp first second; ", report, "second")), "name the inputs");
  CHECK_HAS(dir.warns(concat("seq 98 > a/list; ", report, "first")), "the input has changed");
}

TEST_CASE("a temporary file is private, and a new file gets what the umask allows") {
  const Workdir dir;
  dir.ok("printf 'a\\t1\\n' > t; bloomtool build t");
  CHECK(dir.ok(kStreams + R"(umask 002; start match -o rows; echo a >&3
    await 'test -e .bloomtool-*'; stat -c %a .bloomtool-*; stop; stat -c %a rows)") == "600\n0\n664\n");
  const std::string build =
      "bloomtool build -q t --group 2 --format guava -o folder; stat -c %a folder folder/*\n";
  CHECK(dir.ok(concat("umask 027; ", build, "chmod 711 folder; chmod 604 folder/*; ", build)) ==
        "750\n640\n711\n604\n");
}

TEST_CASE("a file that is replaced keeps its ACL or its lack of one, and a new one inherits") {
  const Workdir dir;
  if (!has_attributes(dir)) return;
  const auto rights = [&](const std::string& file) {
    return dir.ok(concat(kAttributes, "stat -c %a ", file, "; attribute ", file, " system.posix_acl_access"));
  };
  dir.ok(kAttributes +
         R"(echo a > a; bloomtool build a --capacity 9 -o shared; cp shared plain; chmod 640 plain
    share shared access; share . default; touch model)");
  for (const std::string filter : {"shared", "plain"}) {
    const std::string before = rights(filter);
    dir.ok(concat("bloomtool add a -f ", filter, "; bloomtool build a -o ", filter));
    CHECK(rights(filter) == before);
  }
  CHECK_LACKS(rights("shared"), "none");
  dir.ok("bloomtool build a -o new");
  CHECK(rights("new") == rights("model"));
}
