#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace bloomtool {

// Checks objects of one line each, and picks the values at some paths. A path is names with dots between
// them. A name may itself have dots: then the member that lies least deep wins, and of those the last.
// REQUIRES: a line break and kTextPadding readable bytes follow each text.
class JsonParser {
 public:
  static constexpr std::size_t kMaxPaths = 64;

  // With `listing`, the path of every member of a valid object is added there, once.
  explicit JsonParser(std::vector<std::string> paths, std::vector<std::string>* listing = nullptr)
      : paths_(std::move(paths)), listing_(listing), values_(paths_.size()), unescaped_(paths_.size()) {}

  // Says what is wrong with the object, or else returns an empty string and sets values().
  std::string parse(std::string_view object);
  // Of the object that was parsed last, a bit for each path that it has, and for each that is not one value.
  std::uint64_t found() const { return shape_.found; }
  std::uint64_t nested() const { return shape_.nested; }
  // Empty for null or an absent member. They last until the next call.
  const std::vector<std::string_view>& values() const { return values_; }

  // Programs write line after line with the same bytes between the values. learn() keeps those bytes of the
  // `object` that was parsed last, which is a part of `line`. If the line that starts `text` fits such a
  // pattern, match() sets values() and returns its length; otherwise it returns 0.
  void learn(std::string_view line, std::string_view object);
  std::size_t match(std::string_view text);

 private:
  class ShapeFinder;
  // Where the paths lead in all objects that differ only in their values.
  struct Shape {
    std::uint64_t found = 0;
    std::uint64_t nested = 0;
    std::vector<std::size_t> places;  // for each path, its index in starts_
  };
  // Up to eight bytes of a pattern.
  struct Word {
    std::uint64_t bytes;
    std::uint64_t mask;
    std::uint32_t size;
    bool is_before_value = false;
    std::uint64_t paths = 0;  // that lead to that value, as bits
  };

  bool make_skeleton(std::string_view object);

  std::vector<std::string> paths_;
  std::vector<std::string>* listing_;
  std::vector<std::string_view> values_;
  std::vector<std::string> unescaped_;
  std::string skeleton_;
  std::vector<std::uint32_t> starts_;  // of the values that are in no array
  Shape shape_;
  std::unordered_map<std::string, Shape> shapes_;  // by skeleton
  std::size_t cached_bytes_ = 0;
  std::vector<std::vector<Word>> patterns_;
  std::uint64_t offered_lines_ = 0;
  std::uint64_t next_to_learn_ = 0;
};

}  // namespace bloomtool
