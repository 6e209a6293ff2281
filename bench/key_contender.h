#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

using Strings = std::vector<std::string>;

// A filter of strings, as a program would use it. The time includes hashing them.
class KeyContender {
 public:
  virtual ~KeyContender() = default;
  virtual void start_empty(std::size_t capacity, double p) = 0;
  virtual void insert(const Strings& keys, bool in_batch) = 0;
  // Looks each key up, and inserts it if it is absent.
  virtual void insert_absent(const Strings& keys) = 0;
  virtual std::uint64_t count_hits(const Strings& keys, bool in_batch) = 0;
};

using KeyContenders = std::vector<std::unique_ptr<KeyContender>>;

// Boost.Bloom's filters of that kind, with XXH3.
KeyContenders boost_key_contenders(std::string_view layout);
