// Hostile sizes, and the limits that a machine sets.

#include "support/workdir.h"

using namespace bloomtool::testing;

TEST_CASE("memory: the data that is attached to a gzipped DCSO file is checked and not held") {
  const Workdir dir;
  dir.ok(R"(echo a | bloomtool build - --format dcso --p 1e-9 -o plain; head -c 8M /dev/zero | gzip > zeros
            { gzip < plain; for i in {1..32}; do cat zeros; done; } > packed; head -c -4 packed > cut)");
  const Outcome outcome = dir.run("bloomtool query -f packed a b");
  CHECK(outcome.out == "a\tmaybe\tall\nb\tno\t\n");
  CHECK(outcome.peak_bytes < 64 << 20);
  CHECK_HAS(dir.fails("bloomtool query -f cut a"), "corrupt or cut short");
  CHECK_HAS(dir.fails("head -c -1 plain | gzip | bloomtool info -f -"), "cut short (truncated)");
}
