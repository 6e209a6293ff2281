#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

// One way to use one filter. Every contender gets the same ready-made 64-bit hashes.
class Contender {
 public:
  virtual ~Contender() = default;
  virtual void clear() = 0;
  virtual void insert(std::span<const std::uint64_t> hashes) = 0;
  virtual std::uint64_t count_hits(std::span<const std::uint64_t> hashes) = 0;
  virtual std::uint64_t bits() const = 0;
};

using Contenders = std::vector<std::unique_ptr<Contender>>;

// Boost.Bloom's filters of that kind, each by single and by bulk calls.
Contenders boost_contenders(std::string_view layout, std::size_t keys, double p);
