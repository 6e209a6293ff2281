#pragma once

// What every study takes and gives. A study measures, and the command line prints and plots.

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "engine/builder/build.h"
#include "engine/measure/probe_pass.h"
#include "hash/functions.h"

namespace bloomtool {

struct Point {
  double x = 0;
  double y = 0;
  // Both 0 for no interval.
  double low = 0;
  double high = 0;
  bool is_upper_bound = false;  // nothing was seen, and the truth lies below y
};

enum class Mark : std::uint8_t { dots, joined_dots, line, dashes, bars, specks, star };

struct Series {
  std::string name;  // empty to stay out of the legend
  Mark mark = Mark::dots;
  std::size_t colour = 0;
  std::vector<Point> points;
};

struct Axis {
  std::string label;
  bool is_log = false;
  // Names for the positions 0, 1, 2...
  std::vector<std::string> categories{};
};

struct Panel {
  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series{};
};

struct Figure {
  std::string title;
  std::vector<Panel> panels{};
  std::size_t columns = 2;
  double panel_width = 480;
  double panel_height = 340;
  std::vector<std::string> warnings{};  // in red, under the title
};

// As SVG.
void save_plot(const std::string& path, const Figure& figure);

// The options of all the studies. Each reads those that it has.
struct StudyOptions {
  std::uint64_t seed = 0;
  std::uint64_t trials = 1;
  double confidence = 0.95;
  std::uint64_t keys = 0;    // to generate
  std::uint64_t probes = 0;  // in each trial
  std::string family = "xxh3";
  SizingRequest sizing{};
  std::vector<std::string> families{};
  std::vector<double> bits_per_key{10, 15};
  std::uint64_t universe = UINT32_MAX;
  std::vector<double> rates{0.1, 0.05, 0.01, 0.001};
  std::vector<std::uint64_t> sizes_in_bits{1U << 19, 1U << 20, 1U << 21, 1U << 22, 1U << 23, 1U << 24};
};

struct StudySetup : StudyOptions {
  // Trial 0 has the seed itself, so that its hashes are those of `build --seed`.
  std::uint64_t trial_seed(std::uint64_t trial) const {
    return trial == 0 ? seed : mix64(mix64(seed + 1) + trial);
  }

  Runtime& runtime;
  KeySource* input;  // null for generated keys
};

// A rate over several trials. Where they differ by more than chance, the interval widens to match.
struct Measured {
  Measured(std::span<const Rate> trials, double confidence);
  // `rate_of` picks the rate out of a trial.
  Measured(const auto& trials, double confidence, auto rate_of) {
    std::vector<Rate> rates(trials.size());
    std::ranges::transform(trials, rates.begin(), rate_of);
    *this = Measured(rates, confidence);
  }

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

StudyResult study_k_sweep(const StudySetup& setup);
StudyResult study_p_sweep(const StudySetup& setup);
StudyResult study_hashes(const StudySetup& setup);
StudyResult study_structures(const StudySetup& setup);
StudyResult study_fingerprint(const StudySetup& setup);
// The filter is sized for a third of the keys, so that it goes well past its capacity.
StudyResult study_cardinality(const StudySetup& setup);
StudyResult study_growth(const StudySetup& setup);

// The keys in each group, and each group's rate against p.
Figure report_figure(const FprReport& report);

// A filter of integers whose coefficients are all given, as in a course exercise.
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

// Distinct keys, held in memory.
class KeyList {
 public:
  KeyList(std::uint64_t count, const std::function<std::string(std::uint64_t)>& key_at);
  KeyList(KeyList&&) = default;

  // The input's keys in order, without repeats; or else the ids of `generate`.
  static KeyList members(const StudySetup& setup);
  // Random keys with a byte that no text has.
  static KeyList strangers(std::uint64_t count, std::uint64_t seed);
  // Random numbers from 1 to `universe`, in decimal.
  static KeyList random_integers(std::uint64_t count, std::uint64_t universe, std::uint64_t seed);

  Keys all() const { return keys_; }
  std::size_t size() const { return keys_.size(); }
  std::size_t bytes() const { return text_.size(); }

 private:
  std::vector<char> text_;
  std::vector<std::string_view> keys_;
};

// Keys under one instance of a hash family.
class HashedKeys {
 public:
  HashedKeys(SharedScheme scheme, Keys keys);

  Digests digests() const { return {words_.data(), words_.size() / scheme_->width(), scheme_->width()}; }
  // One number for each key, as wide as the family gives: 64 bits, or 61 for those that place their own
  // probes.
  std::vector<std::uint64_t> values() const {
    return scheme_->places_probes() ? buckets(kMersenne61) : words_;
  }
  // A bucket for each key, chosen as the family chooses a bit.
  std::vector<std::uint64_t> buckets(std::uint64_t count) const;

 private:
  SharedScheme scheme_;
  std::vector<std::uint64_t> words_;
};

inline SharedScheme family_instance(const std::string& family, std::uint64_t seed) {
  return make_scheme({family, seed, false, {}});
}

// Asks for a classic filter with exactly that m and k, or the next m that the hash can use.
BuildRequest request_of_shape(const std::string& family, std::uint64_t seed, Shape shape);

// A filter of one group, made by the product's own builder. Trials run side by side, so it keeps to the
// calling thread.
class TrialFilter {
 public:
  TrialFilter(const StudySetup& setup, Keys keys, const BuildRequest& request);

  // Even beyond its capacity.
  void add(Keys keys);
  // Sets the bits of keys that are hashed already, and keeps no count. REQUIRES: the layout is a BitLayout.
  void insert(const HashedKeys& keys) const;
  // How many of the keys it accepts.
  Rate probe(const HashedKeys& keys) const {
    return {keys.digests().count, count_hits(bits(), 0, keys.digests())};
  }

  const FilterBits& bits() const { return set_.bits; }
  std::size_t size() const { return bits().groups[0].content.rows; }
  Shape shape() const { return bits().groups[0].shape; }
  GroupStats stats() const { return bits().layout->stats(bits(), 0); }

 private:
  std::unique_ptr<Runtime> runtime_ = std::make_unique<Runtime>(1);
  FilterSet set_;
};

}  // namespace bloomtool
