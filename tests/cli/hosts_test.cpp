// The key type `host`, through every command.

#include <algorithm>
#include <iomanip>
#include <random>
#include <sstream>

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

__extension__ using Wide = unsigned __int128;

Wide low_bits(unsigned count) { return count == 0 ? 0 : ~Wide{0} >> (128 - count); }

// A plain model: lists of suffixes and of intervals, which are searched one by one.
class Model {
 public:
  explicit Model(std::uint32_t seed) : random_(seed) {}

  // Entries whose blocks have those numbers of free bits, as far as their addresses have so many.
  std::string new_entries(const std::vector<unsigned>& free_bits) {
    std::string lines;
    for (int i = 0; i < 8; ++i) {
      const std::string name = random_name(2 + random_() % 3);
      const std::size_t reach = random_() % 3;
      if (reach != 2) names_.push_back(name);
      if (reach != 0) suffixes_.push_back("." + name);
      lines += concat(std::array{"", "*.", "*.*."}[reach], name, "\n");
    }
    for (const unsigned bits : free_bits) {
      const unsigned width = bits < 28 && random_() % 2 == 0 ? 32 : 128;
      const Wide first = random_address(width) & ~low_bits(bits);
      intervals_.push_back({width, first, first | low_bits(bits)});
      lines += concat(written(width, first), "/", std::to_string(width - bits), "\n");
    }
    return lines;
  }

  std::string new_range(unsigned width) {
    const Wide first = random_address(width) / 2 + 1;
    const Wide last = first + (random_address(width) >> (3 + random_() % (width - 3)));
    intervals_.push_back({width, first, last});
    return concat(written(width, first), "-", written(width, last), "\n");
  }

  // Names, and the addresses at, inside and just outside each edge; and those of them that are covered.
  std::pair<std::string, std::string> questions() {
    std::pair<std::string, std::string> all_and_covered;
    const auto ask = [&](const std::string& host, bool is_covered) {
      const std::string line = random_() % 2 == 0 ? host + "\n" : concat("https://", host, ":8443/a?b\n");
      all_and_covered.first += line;
      if (is_covered) all_and_covered.second += line;
    };
    for (int i = 0; i < 400; ++i) {
      const std::string name = random_name(1 + random_() % 6);
      ask(name,
          std::ranges::count(names_, name) > 0 ||
              std::ranges::any_of(suffixes_, [&](const auto& suffix) { return name.ends_with(suffix); }));
    }
    for (const Interval& own : intervals_) {
      const Wide inside = own.first + random_address(own.width) % (own.last - own.first + 1);
      for (const Wide each : {own.first - 1, own.first, inside, own.last, own.last + 1}) {
        const Wide address = each & low_bits(own.width);
        const auto holds = [&](const Interval& other) {
          return other.width == own.width && other.first <= address && address <= other.last;
        };
        const std::string host = written(own.width, address);
        ask(own.width == 32 ? host : concat("[", host, "]"), std::ranges::any_of(intervals_, holds));
      }
    }
    return all_and_covered;
  }

  static std::string written(unsigned width, Wide address) {
    const unsigned step = width == 32 ? 8 : 16;
    std::ostringstream out;
    for (unsigned left = width; left > 0; left -= step) {
      out << (left == width ? ""
              : step == 8   ? "."
                            : ":")
          << std::setbase(step == 8 ? 10 : 16)
          << static_cast<unsigned>(address >> (left - step) & low_bits(step));
    }
    return out.str();
  }

  Wide random_address(unsigned width) { return (Wide{random_()} << 64 | random_()) & low_bits(width); }

 private:
  struct Interval {
    unsigned width;
    Wide first;
    Wide last;
  };

  // Few labels, of which some end like others, so that names are often nested or nearly so.
  std::string random_name(std::size_t labels) {
    std::string name = std::array{"a", "b", "ab"}[random_() % 3];
    return labels > 1 ? concat(name, ".", random_name(labels - 1)) : name;
  }

  std::mt19937_64 random_;
  Keys names_;
  Keys suffixes_;
  std::vector<Interval> intervals_;
};

const std::string kHosts = " --key-type host";

}  // namespace

TEST_CASE("property: a filter of hosts answers as a model does, also after new prefix lengths come") {
  const Keys layouts{"classic", "blocked", "growing", "scalable", "removable",
                     "exact",   "fuse",    "ribbon",  "map"};
  for (std::uint32_t seed = 0; seed < 2 * layouts.size(); ++seed) {
    const std::string& layout = layouts[seed / 2];
    CAPTURE(seed, layout);
    const Workdir dir;
    Model model(seed);
    const auto check_answers = [&] {
      const auto [all, covered] = model.questions();
      dir.write("asked", all);
      CHECK(dir.ok("bloomtool match asked") == covered);
      CHECK(dir.ok("bloomtool query < asked | grep maybe | cut -f1") == covered);
    };
    const bool is_static = seed / 2 >= 6;
    const std::string options =
        concat(kHosts, " --p 1e-7 --layout ", layout, is_static ? "" : " --capacity 1000");
    dir.write("first",
              model.new_entries({0, 8, 8, 1 + seed, 127 - seed}) + (is_static ? model.new_range(128) : ""));
    dir.ok("bloomtool build first" + options);
    check_answers();
    if (is_static) continue;
    dir.write("second", model.new_entries({2 + seed, 3 + seed, 64 + seed}));
    dir.ok(seed % 2 == 0 ? "bloomtool add second" : "bloomtool add second --checkpoint 100");
    check_answers();
    dir.write("third", model.new_range(32));
    dir.write("fourth", model.new_range(128));
    const bool merges = layout == "classic" || layout == "exact" || layout == "removable";
    dir.ok(merges ? concat("bloomtool build third fourth -o other", options,
                           "; bloomtool merge filters.bloom other -o filters.bloom")
                  : "bloomtool add third fourth");
    check_answers();
    CHECK(sum_of(dir.json("bloomtool fpr-report first second third fourth --strangers 1000"),
                 "false_negatives") == 0);
  }
}

TEST_CASE("p holds for a whole question, with every IPv6 prefix length and with names of 12 labels") {
  const Workdir dir;
  Model model(1);
  std::string list;
  std::string addresses;
  std::string names;
  // Every listed block lies in 8000::/1 and every stranger outside it. The length 0 would leave none.
  for (unsigned i = 0; i < 20'000; ++i) {
    list += concat(Model::written(128, model.random_address(128) | Wide{1} << 127), "/",
                   std::to_string(1 + i % 128), "\n");
    std::string name = concat("listed", std::to_string(i));
    for (unsigned labels = 1; labels <= i % 12; ++labels) name += ".x";
    list += concat(std::array{"", "*.", "*.*."}[i / 12 % 3], name, "\n");
    addresses += Model::written(128, model.random_address(127)) + "\n";
    for (int label = 0; label < 12; ++label) names += concat("s", std::to_string(i), label < 11 ? "." : "\n");
  }
  dir.write("list", list);
  dir.write("addresses", addresses);
  dir.write("names", names);
  for (const std::string options :
       {"", " --layout blocked", " --layout ribbon", " --layout growing", " --subdomains"}) {
    CAPTURE(options);
    const Json built = dir.json(concat("bloomtool build list --distinct --p 0.02", kHosts, options));
    CHECK(built["p"] == 0.02);
    CHECK(number(built["any_group_fpr"]) <= 0.02);
    for (const std::string strangers : {"addresses", "names"})
      CHECK(std::stod(dir.run("bloomtool match --count " + strangers).out) / 20'000 <= 0.02);
  }
}

TEST_CASE("the default rate covers a host's tries in all groups, also in a filter that starts empty") {
  const Workdir dir;
  dir.ok(R"(seq 3000 | awk '{ print "n" $1 ".example\t" $1 % 30 }' > table)");
  for (const std::string command :
       {"build table --group 2 --key-type host",
        "build /dev/null --capacity 100 --key-type host; bloomtool add table --group 2 >&2"}) {
    CAPTURE(command);
    dir.ok("rm -f filters.bloom; bloomtool " + command);
    const Json info = dir.json("bloomtool info");
    CHECK(info["p_overall"] == 0.01);
    CHECK(number(info["any_group_fpr"]) <= 0.01);
  }
}

TEST_CASE("all addresses, or billions, cost a few keys") {
  const Workdir dir;
  const auto keys_for = [&](const std::string& entry) {
    dir.write("list", entry + "\n");
    return dir.build("list --exact" + kHosts)["all"];
  };
  CHECK(keys_for("::/0") == 1);
  const Keys ipv6{"::", "2001:db8::1", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"};
  CHECK(dir.held(ipv6) == ipv6);
  CHECK(dir.held({"192.0.2.1", "::ffff:192.0.2.1"}).empty());
  CHECK(keys_for("1.0.0.0-223.255.255.255") == 9);
  CHECK(keys_for("0.0.0.1-255.255.255.254") == 62);
  CHECK(dir.held({"0.0.0.0", "0.0.0.1", "255.255.255.254", "255.255.255.255"}) ==
        Keys{"0.0.0.1", "255.255.255.254"});
  CHECK(keys_for("::1-ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe") == 254);
}

TEST_CASE("a host is found in any spelling, and a question without one is answered no and counted") {
  const Workdir dir;
  dir.write("list",
            "Bücher.example.\nxn--ls8h.example\n_a--b-.example\nhttp://192.0.2.1/"
            "x\n[2001:DB8::1]:53\n*.w.example\n");
  dir.ok("bloomtool build list --exact" + kHosts);
  const Keys spellings{"XN--BCHER-KVA.example",
                       "BU\u0308CHER。example",
                       "ftp://b%C3%BCcher.example:21",
                       "💩.example:443",
                       "_A--B-.example.",
                       "//a.w.example/p",
                       "w.example?to=http://other.example",
                       "http://other.example@w.example",
                       "http://w.example\\@other.example",
                       "*.w.example",
                       "aGk=.w.example",
                       R"(x\032y.w.example)",
                       "http://ü-.w.example/",
                       "::FFFF:C000:201",
                       "192.000.002.001",
                       "http://0xc0.0.2.1/",
                       "http://3221225985",
                       "192.0.2.1/8080",
                       "2001:db8:0::1%eth0",
                       "http://[2001:db8::0.0.0.1]/"};
  CHECK(dir.ok("bloomtool match list") == dir.read("list"));
  std::string asked;
  for (const std::string& each : spellings) asked += each + "\n";
  dir.write("asked", asked + "http://w.example/caf\xe9\n");
  CHECK(dir.ok("bloomtool match asked --lines") == dir.read("asked"));
  CHECK(dir.held({"bucher.example", "http://w.example@other.example", "http://other.example/w.example",
                  "a+b.bücher.example"})
            .empty());

  dir.write("log",
            concat("url\tn\n-\t1\nTCP_MISS/200\t1\nb\374cher.example\t1\na b.w.example\t2\na..w.example\t3\n",
                   std::string(250, 'a'), ".w.example\t4\nw.example\t5\n"));
  const Outcome matched = dir.run("bloomtool match log --key url");
  CHECK(matched.out == "url\tn\nw.example\t5\n");
  CHECK_HAS(matched.err, "answered no to 6 keys without a host");
  CHECK(dir.run("bloomtool query 'no host'").out == "no host\tno\t\n");
  CHECK_HAS(dir.fails("bloomtool add log --key url"), "line 2: the key '-' is no name, address");
}

TEST_CASE("an entry has at most 85 labels, and covers a name of any number") {
  const Workdir dir;
  std::string name = "a";
  for (int labels = 1; labels < 85; ++labels) name += ".a";
  CHECK_HAS(dir.fails(concat("echo a.", name, " | bloomtool build -", kHosts)), "is no name");
  dir.ok(concat("echo .", name, " | bloomtool build - --exact", kHosts));
  const std::string longest = name + name.substr(85);
  CHECK(dir.held({name, longest, name.substr(2)}) == Keys{name, longest});
}

TEST_CASE("each feed that covers a host is shown once") {
  const Workdir dir;
  dir.write("ads", "||x.example^\n0.0.0.0 a.x.example\n");
  dir.write("nets", "192.0.2.0/24\n192.0.0.0/16\na.x.example\n");
  dir.write("log", "n,url\n1,http://a.x.example/\n2,192.0.2.1:443\n3,y.example\n");
  dir.ok("bloomtool build ads nets --input-format blocklist --group-by-file --exact");
  CHECK(dir.ok("bloomtool match log --key url --show-groups") ==
        "n,url,groups\n1,http://a.x.example/,\"ads,nets\"\n2,192.0.2.1:443,nets\n");
}

TEST_CASE("with subdomains, at the build or the question, every name covers those below it") {
  const Workdir dir;
  const Keys asked{"x.example", "a.b.x.example", "http://a.y.example/", "example"};
  dir.ok("echo x.example > list; bloomtool build list --exact" + kHosts);
  CHECK(dir.held(asked) == Keys{"x.example"});
  CHECK(dir.held(asked, "--subdomains") == Keys{"x.example", "a.b.x.example"});
  CHECK_HAS(dir.fails("bloomtool add list --subdomains"), "rule for subdomains");
  dir.ok(
      "mv filters.bloom plain; bloomtool build list --exact --subdomains; echo y.example | bloomtool add -");
  CHECK(dir.held(asked) == Keys{"x.example", "a.b.x.example", "http://a.y.example/"});
  CHECK_HAS(dir.fails("bloomtool merge plain filters.bloom -o both"), "subdomains");
  CHECK_HAS(
      dir.fails(
          "bloomtool build /dev/null --exact --subdomains -o empty; bloomtool merge empty plain -o both"),
      "subdomains");
}

TEST_CASE("removing an entry leaves what the others cover") {
  const Workdir dir;
  dir.write("list", "x.example\n*.x.example\n10.0.0.0/23\n10.0.0.0/24\n10.0.2.1-10.0.2.6\n");
  dir.write("gone", "*.X.example\n10.0.0.0/23\n10.0.2.1-10.0.2.6\n");
  for (const std::string layout : {"exact", "removable"}) {
    dir.ok(concat("bloomtool build list --layout ", layout, kHosts, "; bloomtool remove gone"));
    CHECK(dir.held({"x.example", "a.x.example", "10.0.0.1", "10.0.1.1", "10.0.2.3"}) ==
          Keys{"x.example", "10.0.0.1"});
    CHECK_HAS(dir.fails("echo 10.0.0.1 | bloomtool remove -"), "the key '10.0.0.1' is not in the filter");
  }
}

TEST_CASE("dedup by host keeps the first row of each") {
  const Workdir dir;
  dir.write("urls", "http://a.example/1\nA.example:80\n10.0.0.1-10.0.0.2\n10.0.0.2\nb.example\n");
  CHECK(dir.ok("bloomtool dedup urls -f seen" + kHosts) ==
        "http://a.example/1\n10.0.0.1-10.0.0.2\nb.example\n");
  CHECK(dir.held({"10.0.0.2", "10.0.0.3"}, "-f seen") == Keys{"10.0.0.2"});
  for (const std::string options :
       {"--subdomains", "--key-type host --window 9", "--key-type host --p 1e-6 -f rated"})
    CHECK(lines_of(dir.ok("bloomtool dedup urls " + options)).size() == 3);
  CHECK(dir.ok("bloomtool dedup urls --p 1e-6 -f rated || true").empty());
  CHECK(dir.json("bloomtool info -f rated")["p"] == 1e-6);
}

TEST_CASE("what has no meaning for hosts is refused by name") {
  const Workdir dir;
  dir.ok(
      "printf 'a.example\\tb.example\\n' > t; bloomtool build t --format guava -o guava; bloomtool build t" +
      kHosts);
  for (const std::string option : {"--format guava", "--match-case", "--no-trim", "--normalize nfc"}) {
    const std::string said = dir.fails(concat("bloomtool build t -o new ", option, kHosts));
    CHECK_HAS(said, option.substr(0, option.find(' ')));
    CHECK_HAS(said, "--key-type host");
  }
  for (const std::string command :
       {"build t --key 1,2 --key-type host", "join t t --key-type host", "query -f guava a --key-type host",
        "merge --intersect filters.bloom filters.bloom -o new",
        "build /dev/null --capacity 9 -o empty; bloomtool add t -f empty --key-type host"})
    CHECK_HAS(dir.fails("bloomtool " + command), "--key-type host");
  CHECK_HAS(dir.fails("bloomtool build t --input-format blocklist --key-type text"),
            "--input-format blocklist");
  CHECK_HAS(dir.fails("bloomtool build t --subdomains --key-type bytes"), "--subdomains");
}

TEST_CASE("the pinned filter of hosts opens whole, and its list still gives its bytes") {
  const Workdir dir;
  dir.ok(
      R"(cp "$GOLDEN"/hosts.txt .; bloomtool build hosts.txt --key-type host --p 1e-6; cmp filters.bloom "$GOLDEN"/hosts.bloom)");
  const Keys covered{"bücher.example", "a.tree.example", "a.below.example",
                     "192.0.2.77",     "2001:db8::7",    "198.51.100.9"};
  CHECK(dir.held(covered, R"(-f "$GOLDEN"/hosts.bloom)") == covered);
}
