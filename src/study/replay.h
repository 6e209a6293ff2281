#pragma once

// A filter of integers whose coefficients are all given, as in a course exercise.

#include <cstdint>
#include <string>
#include <vector>

#include "runtime/runtime.h"

namespace bloomtool {

struct ReplayConfig {
  // Lines of name=value: N, m, n and k, then seed_i, or a_i and b_i.
  static ReplayConfig read(const std::string& path);

  std::uint64_t prime = 0;
  std::uint64_t inserted = 0;  // how many of the first integers
  std::uint64_t bits = 0;
  std::vector<std::uint64_t> seeds;
  std::vector<std::uint64_t> slopes;
  std::vector<std::uint64_t> offsets;
};

// The words of a file, each with its line.
std::vector<std::pair<std::string, std::uint64_t>> read_words(const std::string& path);
std::vector<std::uint64_t> read_integers(const std::string& path);

// Inserts the first integers, and says of every one whether the filter may hold it.
std::vector<bool> replay(Runtime& runtime, const ReplayConfig& config,
                         const std::vector<std::uint64_t>& integers);

}  // namespace bloomtool
