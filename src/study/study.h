#pragma once

// What every study takes and gives. A study measures, and the command line prints and plots.

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "engine/measure/rates.h"
#include "keys/key_source.h"
#include "runtime/runtime.h"
#include "study/plot.h"

namespace bloomtool {

struct StudySetup {
  // Trial 0 has the seed itself, so that its hashes are those of `build --seed`.
  std::uint64_t trial_seed(std::uint64_t trial) const {
    return trial == 0 ? seed : mix64(mix64(seed + 1) + trial);
  }

  Runtime& runtime;
  KeySource* input;  // null for generated keys
  std::uint64_t seed;
  std::uint64_t trials;
  double confidence;
  std::uint64_t keys;    // to generate
  std::uint64_t probes;  // in each trial
};

// A rate over several trials. Where they differ by more than chance, the interval widens to match.
struct Measured {
  Measured() = default;
  Measured(std::span<const Rate> trials, double confidence);

  Point at(double x) const;

  Rate total;
  Interval interval;
};

// Nothing, text, a count, a number or a rate.
using Cell = std::variant<std::monostate, std::string, std::uint64_t, double, Measured>;

struct Field {
  std::string member;   // in JSON
  std::string heading;  // for a person; empty to show it in JSON alone
};

struct StudyTable {
  std::string member;
  std::vector<Field> columns;
  std::vector<std::vector<Cell>> rows{};
};

struct StudyResult {
  std::vector<std::pair<Field, Cell>> facts;
  std::vector<StudyTable> tables;
  Figure figure;
};

struct Sample {
  explicit Sample(std::span<const double> values);
  // Of the mean, by the normal approximation.
  double margin(double confidence) const;

  double count = 0;
  double mean = 0;
  double deviation = 0;
};

// (1 - e^(-k/c))^k, for c bits a key.
double textbook_rate(double bits_per_key, double num_hashes);

}  // namespace bloomtool
