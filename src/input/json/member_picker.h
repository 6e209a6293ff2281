#pragma once

#include <bit>
#include <cassert>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace bloomtool {

// Keeps the values at some paths, as a parser walks one object. A path is names with dots between them, and
// a name may itself have dots: then the member that lies least deep wins, and of those the last.
class MemberPicker {
 public:
  static constexpr std::size_t kMaxPaths = 64;

  // An object: the paths that lead into it, as bits, and how much of them has been matched.
  struct Scope {
    std::uint64_t paths = 0;
    std::size_t matched = 0;
    std::size_t depth = 0;
    bool is_listed = false;
  };
  struct Member {
    std::uint64_t paths = 0;  // that end here
    Scope inside;
  };
  struct Value {
    std::string_view text;  // empty for null
    bool is_nested = false;
    std::size_t depth = 0;
  };

  // With `listing`, the path of every member that is met is added there, once.
  explicit MemberPicker(std::vector<std::string> paths, std::vector<std::string>* listing = nullptr)
      : paths_(std::move(paths)), values_(paths_.size()), copies_(paths_.size()), listing_(listing) {
    assert(paths_.size() <= kMaxPaths);
  }

  Scope begin() {
    found_ = 0;
    return {paths_.empty() ? 0 : ~std::uint64_t{0} >> (kMaxPaths - paths_.size()), 0, 0, listing_ != nullptr};
  }
  static Member element(const Scope& array) { return {0, {0, 0, array.depth + 1}}; }
  Member member(const Scope& scope, std::string_view name) {
    Member found{0, {0, scope.matched + name.size() + 1, scope.depth + 1, scope.is_listed}};
    for (std::uint64_t left = scope.paths; left != 0; left &= left - 1) {
      const std::string_view rest = std::string_view(paths_[std::countr_zero(left)]).substr(scope.matched);
      const bool is_whole = rest.size() == name.size();
      if ((is_whole || (rest.size() > name.size() && rest[name.size()] == '.')) && rest.starts_with(name))
        (is_whole ? found.paths : found.inside.paths) |= left & -left;
    }
    if (scope.is_listed) list(scope, name);
    return found;
  }
  // With `is_fleeting` the text is copied. Otherwise it must last as long as the values are needed.
  void take(const Member& member, std::string_view text, bool is_nested = false, bool is_fleeting = false) {
    for (std::uint64_t left = member.paths; left != 0; left &= left - 1) {
      const auto index = static_cast<std::size_t>(std::countr_zero(left));
      if (has(index) && values_[index].depth < member.inside.depth) continue;
      values_[index] = {is_fleeting ? std::string_view(copies_[index] = text) : text, is_nested,
                        member.inside.depth};
      found_ |= left & -left;
    }
  }

  // Of the latest object.
  std::uint64_t found() const { return found_; }
  bool has(std::size_t index) const { return ((found_ >> index) & 1) != 0; }
  const Value& value(std::size_t index) const { return values_[index]; }

 private:
  void list(const Scope& scope, std::string_view name);

  std::vector<std::string> paths_;
  std::vector<Value> values_;
  std::vector<std::string> copies_;
  std::uint64_t found_ = 0;
  std::vector<std::string>* listing_;
  std::string path_;  // of the latest member that was listed, and a dot
};

}  // namespace bloomtool
