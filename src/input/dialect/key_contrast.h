#pragma once

// Compares two ways to read a sample by the one thing that matters: the keys that they give.

#include <string>
#include <vector>

#include "input/dialect/precedent.h"
#include "input/dialect/sniffer.h"

namespace bloomtool {

struct SampledKeys {
  SampledKeys(const TextSample& sample, const Sniffed& reading, const Expectation& expected);

  std::vector<std::string> keys;  // as written; of several parts, with tabs between them
  bool has_bad_rows = false;
};

// The column that would hold the key. It may lie beyond the table.
std::size_t likely_key_column(const Sniffed& reading, const Column& key);

// False when no filter is being asked.
bool filter_holds_all(const std::vector<std::string>& keys, const TextSample& sample,
                      const Expectation& expected);

// Rows that start as JSON does, or hold any bytes, are text all the same if they are like a filter's.
bool is_like_the_filters_rows(const TextSample& sample, const Sniffed& reading, const Expectation& expected,
                              const Precedent& precedent);

// The keys that only one of two readings gives, and how many of those the filter may hold.
class KeyContrast {
 public:
  KeyContrast(const std::vector<std::string>& first, const std::vector<std::string>& second,
              const TextSample& sample, const Expectation& expected);

  // The readings agree, or the filter holds all of the first's own keys, or most of them and none of the
  // second's.
  bool settles_for_first() const;
  // The filter holds most keys of the second, and a smaller share of the first's.
  bool favours_second() const {
    return is_telling() && second_.held_share >= 0.5 && second_.held_share > first_.held_share;
  }
  // It holds them all.
  bool proves_second() const { return favours_second() && second_.held_share == 1; }
  // A message that sets the two side by side, each with the option that chooses it.
  Message describe(const Message& first_choice, const Message& second_choice, bool takes_second) const;

 private:
  struct Side {
    Side(const std::vector<std::string>& own, const std::vector<std::string>& other,
         const Expectation& expected);

    std::vector<std::string> keys;
    double held_share = 0;
  };

  // A false positive or two must not decide how the rest of a long input is read.
  bool is_telling() const { return !is_partial_ || second_.keys.size() > 2; }

  Side first_;
  Side second_;
  bool is_partial_;
};

}  // namespace bloomtool
