// Each syntax of blocklists, by its own program's manual.

#include "support/workdir.h"

using namespace bloomtool::testing;

namespace {

const std::string kBuildBlocklist = "bloomtool build list --input-format blocklist --exact --force";

// Which of x.example, a name below it, and two names beside it the lines block.
std::string reach_of(const Workdir& dir, const std::string& lines) {
  dir.write("list", lines + "\n");
  dir.ok(kBuildBlocklist);
  const Keys held = dir.held({"x.example", "a.b.x.example", "notx.example", "example"});
  if (held.empty()) return "nothing";
  if (held == Keys{"x.example"}) return "itself";
  if (held == Keys{"a.b.x.example"}) return "below";
  return held == Keys{"x.example", "a.b.x.example"} ? "both" : "too much";
}

void check_reach(const std::string& reach, std::initializer_list<const char*> lists) {
  const Workdir dir;
  for (const std::string lines : lists) {
    CAPTURE(lines);
    CHECK(reach_of(dir, lines) == reach);
    if (reach == "nothing") CHECK(dir.json(kBuildBlocklist)["groups"][0]["keys"] == 0);
  }
}

}  // namespace

TEST_CASE("blocklist lines that block one name") {
  check_reach("itself",
              {"x.example",
               "  X.Example.  # why",
               "x.example#why",
               "x.example ; why",
               "0.0.0.0 x.example",
               "::1\ty.test x.example. ## why",
               "https://ann:pw@x.example:8443/a b?c=$1##d",
               "x.example/login.php?a=b",
               "x.example:8080",
               "0.0.0.0 x.example # seen:192.0.2.1-192.0.2.9",
               "198.51.100.1 x.example",
               "|https://x.example/",
               "$ORIGIN rpz.test.\nX.example.RPZ.test. CNAME .",
               "|x.example^",
               "|x.example|",
               "://x.example^",
               "|https://x.example^",
               "x.example CNAME .",
               "x.example 300 IN CNAME *. ; no data",
               "x.example cname rpz-drop.",
               "x.example A 192.0.2.1\n  AAAA ::1",
               "$TTL 2h\n@ IN SOA a. b. (\n  1 ; serial\n  1h\n  15m\n  2w )\n  NS a.\nx.example CNAME .",
               "$ORIGIN rpz.test.\nx.example.rpz.test. CNAME .",
               "rpz.test. 30 IN SOA a. b. 1 2 3 4 5\nx.example.rpz.test. 30 IN CNAME .",
               "local-data: \"x.example. 60 IN A 0.0.0.0\""});
}

TEST_CASE("blocklist lines that block a name and all below it") {
  check_reach("both", {"*.x.example",
                       ".x.example",
                       "||x.example^",
                       "||x.example^|",
                       "||x.example",
                       "x.example^",
                       "[Adblock Plus 2.0]\n! Title\n||X.example^$important",
                       "||x.example^$all,reason=malicious",
                       "[uBlock Origin]\n,160x600;\n||x.example^$doc,popup",
                       "||x.example/",
                       "||x.example^*",
                       "server: local-zone: x.example deny",
                       "||x.example^$dnstype=~CNAME,denyallow=y.x.example|z.example",
                       "||x.example^$dnstype=AAAA|A",
                       "||x.example^$dnsrewrite=NXDOMAIN",
                       "||x.example^\n@@||a.b.x.example^",
                       "address=/x.example/0.0.0.0",
                       "address=/x.example/#",
                       "address=/y.test/.x.example/ # why",
                       "local=/x.example/",
                       "server=/x.example/",
                       "server:\n  local-zone: \"x.example.\" always_nxdomain # why",
                       "local-zone: x.example static",
                       "local-zone: \"x.example\" redirect\nlocal-data: \"x.example A 0.0.0.0\"",
                       "x.example CNAME .\n*.x.example CNAME ."});
}

TEST_CASE("blocklist lines that block only what is below a name") {
  check_reach("below", {"*.x.example CNAME .", "address=/*.x.example/", "||*.x.example^", ".x.example^",
                        "://*.x.example^", "*.x.example^"});
}

TEST_CASE("blocklist lines that block no whole host add nothing") {
  check_reach("nothing", {"127.0.0.1 localhost\n::1 ip6-localhost\n0.0.0.0 0.0.0.0\nlocalhost",
                          "@@||x.example^",
                          "@@||x.example^$important",
                          "||x.example^$script",
                          "||x.example^$popup",
                          "||x.example^$third-party,important",
                          "||x.example^$badfilter",
                          "||x.example^$client=192.0.2.1",
                          "||x.example^$dnstype=AAAA",
                          "||x.example^$dnstype=~A",
                          "||x.example^$csp=script-src 'self'",
                          "||x.example/ads/",
                          "||x.example^*/ads",
                          "||x.example:8080^",
                          "||x*.example^",
                          "||example.",
                          ".example.",
                          "/^x\\.example$/",
                          "-ad-banner/",
                          "[Adblock Plus 2.0]\nx.example/ads/banner.gif",
                          "x.example##.ad > a",
                          "x.example,y.test#@#.ad",
                          "x.example#?#div:has(a)",
                          "x.example#$#body { color: red }",
                          "x.example$$script[a]",
                          "server=/x.example/192.0.2.1",
                          "server=/x.example/#",
                          "address=/#/",
                          "ipset=/x.example/ads",
                          "local-zone: \"x.example\" transparent",
                          "local-zone: \"x.example\" always_transparent",
                          "x.example CNAME rpz-passthru.",
                          "x.example CNAME x.example.",
                          "x.example.rpz-nsdname CNAME .",
                          "32.1.2.0.192.rpz-client-ip CNAME rpz-drop."});
}

TEST_CASE("blocklist lines that block addresses") {
  const Workdir dir;
  for (const std::string line :
       {"192.0.2.0/24", "192.0.2.0/24 ; SBL1", "192.0.2.0/24;SBL1", "192.0.2.9/24 # why",
        "192.0.2.0-192.0.2.255", "192.0.2.0 - 192.0.2.255", "Caf\xe9 #1, Inc: ads:192.0.2.0-192.0.2.255",
        "A:192.000.002.000-192.000.002.255", "::ffff:192.0.2.0/120", "24.0.2.0.192.rpz-ip CNAME ."}) {
    CAPTURE(line);
    dir.write("list", line + "\n");
    dir.ok(kBuildBlocklist);
    CHECK(dir.held({"192.0.1.255", "192.0.2.0", "192.0.2.255", "192.0.3.0"}) ==
          Keys{"192.0.2.0", "192.0.2.255"});
  }
  dir.write("list",
            "||192.0.2.1^\n://[2001:db8::1]^\n48.zz.1.db8.2001.rpz-ip CNAME .\n128.1.zz.rpz-ip CNAME .\n"
            "2001:db8:2::/48 ; SBL2\n192.0.2.9/bins/x86\n");
  dir.ok(kBuildBlocklist);
  const Keys listed{"192.0.2.1", "192.0.2.9", "2001:db8::1", "2001:db8:1::9", "::1", "2001:db8:2::9"};
  CHECK(dir.held(listed) == listed);
  CHECK(dir.held({"192.0.2.2", "2001:db8::2", "2001:db8:3::"}).empty());
}

TEST_CASE("a blocklist's line in no known syntax is a bad row, and rules that add nothing are counted") {
  const Workdir dir;
  for (const std::string line : {"this is not a rule",
                                 "404: Not Found",
                                 "<html>",
                                 "{\"cidr\":\"192.0.2.0/24\"}",
                                 "1,https://x.example/a",
                                 "192.0.2.1|ads",
                                 "???",
                                 "Forbidden",
                                 "192.0.2.8 scanner",
                                 "192.0.2.0 255.255.255.0",
                                 "adress=/x.example/",
                                 "x.example.other.test. CNAME .",
                                 "12345",
                                 "192.0.2.256",
                                 "192.0.2.0/33",
                                 "192.0.2.0/255.255.255.0",
                                 "2001:db8::/129",
                                 "192.0.2.9-192.0.2.1",
                                 "010.0.0.1",
                                 "0.0.0.0 a..example",
                                 "address=/a,b/",
                                 "ann@x.example",
                                 "$ORIGIN other.test."}) {
    CAPTURE(line);
    dir.write("list", "$ORIGIN rpz.test.\n" + line + "\n@@||b.example^\na.example\n");
    CHECK_HAS(dir.fails(kBuildBlocklist), "list, line 2: ");
    CHECK_HAS(dir.warns(kBuildBlocklist + " --skip-bad-rows"),
              "read 4 rows, skipped 3 (1 bad, 2 blocking no whole host)");
  }
}

TEST_CASE("a list that looks like a blocklist names the format, and a filter of one reads the next as such") {
  const Workdir dir;
  for (const std::string line : {"0.0.0.0 x.example", "||x.example^", "address=/x.example/0.0.0.0",
                                 "local-zone: \"x.example\" static", "x.example CNAME ."}) {
    CAPTURE(line);
    dir.write("list", concat(line, "\n", line, "\n"));
    CHECK_HAS(dir.fails("bloomtool build list"), "give --input-format blocklist");
  }
  dir.ok(kBuildBlocklist);
  dir.write("more", "[Adblock Plus 2.0]\n# a title\ny.example\n");
  dir.ok("bloomtool add more");
  CHECK(dir.ok("printf 'y.example\\nz.example\\n' | bloomtool match -") == "y.example\n");
}

TEST_CASE("a range file of Pwned Passwords takes its first digits from its name") {
  const Workdir dir;
  const std::string sha1(35, 'A');
  const std::string ntlm(27, 'B');
  dir.write("0F00D.txt", concat(sha1, ":3\r\n", ntlm, ":1"));
  dir.ok("gzip -k 0F00D.txt; tar cf all.tar 0F00D.txt");
  for (const std::string input : {"0F00D.txt", "0F00D.txt.gz", "all.tar"}) {
    dir.ok("bloomtool build --exact --input-format checksums " + input);
    CHECK(dir.held({"0f00d" + sha1, "0F00D" + ntlm, sha1}) == Keys{"0f00d" + sha1, "0F00D" + ntlm});
  }
  CHECK_HAS(dir.fails("bloomtool build - --input-format checksums < 0F00D.txt"),
            "must be named by its range");
}

TEST_CASE("real data: each blocklist gives the expected answers") {
  if (!has_real_data()) return;
  const Workdir dir;
  std::map<std::string, std::pair<Keys, Keys>> asked_and_listed;
  for (const std::string& row :
       lines_of(dir.ok(R"(tail -n +2 "$DATA"/blocklists/expected.tsv | grep -v 'either$')"))) {
    const std::size_t tab = row.find('\t');
    auto& [asked, listed] = asked_and_listed[row.substr(0, tab)];
    asked.push_back(row.substr(tab + 1, row.rfind('\t') - tab - 1));
    if (row.ends_with("yes")) listed.push_back(asked.back());
  }
  REQUIRE(asked_and_listed.size() > 15);
  for (const auto& [file, keys] : asked_and_listed) {
    CAPTURE(file);
    dir.ok(concat("bloomtool build --exact \"$DATA\"/blocklists/", file, " --input-format ",
                  file == "5BAA6.txt" ? "checksums" : "blocklist"));
    CHECK(dir.held(keys.first) == keys.second);
  }
}
