#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "layout/layout.h"
#include "runtime/records.h"

namespace bloomtool {

enum class AnswerStyle : std::uint8_t {
  tabs,
  terminal,  // tabs, with control characters spelt out
  json,
};

// Copies of keys, back to back. kSlack readable bytes follow the last.
class HeldKeys {
 public:
  static constexpr std::size_t kSlack = 32;

  void append(std::span<const std::string_view> keys);
  void clear();
  std::size_t size() const { return ends_.size() - 1; }
  std::string_view operator[](std::size_t i) const {
    return {text_.data() + ends_[i], ends_[i + 1] - ends_[i]};
  }
  std::string_view text() const { return {text_.data(), ends_.back()}; }

 private:
  RawVector<char> text_;
  RawVector<std::uint32_t> ends_{0};
};

// Writes `query`'s lines.
class AnswerPrinter {
 public:
  AnswerPrinter(const FilterBits& filter, AnswerStyle style);

  // Takes the hits of that many keys from `first` on, which they count from. Any one key's are in the order
  // of the groups.
  void start(const HeldKeys& keys, std::size_t first, std::size_t count, std::span<const Hit> hits);
  bool has_more() const { return next_ < end_; }
  // Appends lines, until there are none left or `out` has passed that size.
  void print(const HeldKeys& keys, std::size_t enough, std::string& out);

 private:
  struct Link {
    std::uint32_t next;
    std::uint32_t group;
  };
  static constexpr std::uint32_t kNoHit = ~std::uint32_t{0};

  void print_plain_lines(const HeldKeys& keys, std::string& out);
  void print_line(std::string_view key, std::string& out);

  // A short group's name as it is printed, and then a comma.
  struct ShortName {
    std::array<char, 15> bytes;
    std::uint8_t size;  // 0 if it is too long
  };

  const FilterBits& filter_;
  AnswerStyle style_;
  std::vector<ShortName> short_names_;
  std::size_t first_ = 0;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
  bool are_keys_plain_ = false;
  RawVector<Link> links_;  // each key's hits as a list
  std::vector<std::uint32_t> first_hit_;
};

}  // namespace bloomtool
