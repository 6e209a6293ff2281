#pragma once

#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "support/catch.h"

namespace bloomtool::testing {

using Json = nlohmann::json;
using Keys = std::vector<std::string>;
using Counts = std::map<std::string, std::uint64_t>;

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
  std::uint64_t peak_bytes = 0;  // resident, of the largest process
};

// An empty folder in which shell commands run the real binary as `bloomtool`. $VECTORS, $GOLDEN, $SOURCE and
// $DATA name the folders that tests read.
class Workdir {
 public:
  Workdir();
  Workdir(const Workdir&) = delete;
  Workdir& operator=(const Workdir&) = delete;
  ~Workdir();

  void write(const std::string& name, const std::string& content) const;
  std::string read(const std::string& name) const;
  std::vector<std::string> files() const;

  // By bash, which stops at the first command that fails. It does not for one before && or ||, so scripts put
  // each step on its own.
  Outcome run(const std::string& command) const;
  // These require the exit status, and return what matters then: standard output, or the error.
  std::string ok(const std::string& command) const;
  std::string fails(const std::string& command) const;
  std::string warns(const std::string& command) const;  // exits 0; returns standard error
  Json json(const std::string& command) const { return Json::parse(ok(command + " --json")); }

  // Those of the keys that `bloomtool query OPTIONS` may find, given as arguments.
  std::vector<std::string> held(const std::vector<std::string>& keys, const std::string& options = "") const;
  // The keys in each group of `bloomtool build --force ARGUMENTS`.
  Counts build(const std::string& arguments) const;
  // A checksum of each group's bits.
  std::vector<std::string> digests(const std::string& filter) const;

 private:
  std::string root_;
  std::string path_;
};

template <typename... Parts>
std::string concat(const Parts&... parts) {
  std::string whole;
  (whole.append(parts), ...);
  return whole;
}

// "PREFIXfirst\n" up to "PREFIXlast\n".
std::string numbered(const std::string& prefix, std::uint64_t first, std::uint64_t last);
std::vector<std::string> lines_of(const std::string& text);
// JSON's null sorts below every number, and would pass "at most p". These fail the test instead.
double number(const Json& value);
const Json& groups_in(const Json& report);  // at least one
double sum_of(const Json& report, const std::string& member);
// The counts of ratings 1 to 10.
Counts by_rating(const std::vector<std::uint64_t>& counts);

// False, having said so in a way that CTest shows as a skip, when the real data is not beside the checkout.
bool has_real_data();

}  // namespace bloomtool::testing
