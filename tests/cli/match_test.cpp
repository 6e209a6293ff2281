#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("match copies the header and the rows byte for byte") {
  const Workdir dir;
  dir.write("built", "user\tgroup\nann\tx\nbob\ty\n");
  dir.ok("bloomtool build built --key user --group group --p 1e-9");
  const std::string header = "\xef\xbb\xbfnote,User\r\n";
  const std::string ann = "\"two\r\nlines\", ann \r\n";
  const std::string rest = "none,\r\nc,\"cy\"\r\n";
  dir.write("log", header + ann + rest + "b,bob\r\n");
  CHECK(dir.ok("bloomtool match log") == header + ann + "b,bob\r\n");
  CHECK(dir.ok("bloomtool match log -v") == header + rest);
  CHECK(dir.ok("bloomtool match log log --in x") == header + ann + ann);
  CHECK(dir.ok("bloomtool match log --count") == "2\n");
  CHECK(dir.ok("bloomtool match log -v -o out.gz; gzip -dc out.gz") == header + rest);
  CHECK(dir.ok("iconv -f utf-8 -t utf-16le log | bloomtool match -v | iconv -f utf-16le -t utf-8") ==
        header + rest);
  CHECK(dir.run("bloomtool match log --key note").status == 1);
  CHECK(dir.ok("printf 'zed\\nbob\\n' | bloomtool match") == "bob\n");
  CHECK_HAS(dir.fails("printf 'id\\tname\\n1\\tbob\\n' | bloomtool match"), "no column 'user'");
}

TEST_CASE("threads: match and its inverse share out the rows in order") {
  const Workdir dir;
  dir.ok(R"(seq 1 2 400000 | bloomtool build - --p 1e-9; seq 400000 > all
            bloomtool match all --threads 4 | cmp - <(seq 1 2 400000); bloomtool match all -v -o out.zst --threads 4
            zstd -dc out.zst | cmp - <(seq 2 2 400000))");
}

TEST_CASE("memory: match streams") {
  const Workdir dir;
  const Outcome outcome = dir.run(
      "echo x | bloomtool build -q -; bloomtool generate --rows 8M | bloomtool match -v --threads 2 | wc -l");
  CHECK(outcome.status == 0);
  CHECK(std::stoull(outcome.out) > 7'900'000);
  CHECK(outcome.peak_bytes < 40 << 20);
}
