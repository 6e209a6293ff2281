#pragma once

#include <algorithm>

#include "input/bytes/codecs.h"

namespace bloomtool {

// Streams one after another, which gzip calls members, and zero padding between and after them.
class MemberDecoder : public Decoder {
 public:
  explicit MemberDecoder(std::string_view name) : name_(name) {}
  MemberDecoder(const MemberDecoder&) = delete;
  MemberDecoder& operator=(const MemberDecoder&) = delete;

  void decode(std::string_view& in, std::span<char>& out) final {
    do {
      step(in, out);
    } while (!in.empty() && !out.empty());
  }

  // As decode(), but it also stops at a member's end, and then returns true.
  bool step(std::string_view& in, std::span<char>& out) {
    if (!in_member_) {
      in.remove_prefix(std::min(in.size(), in.find_first_not_of('\0')));
      if (in.empty()) return false;
      if (!may_start_with(in.front())) fail_corrupt(name_, "other data follows its end");
      start_member();
    }
    in_member_ = !decode_member(in, out);
    return !in_member_;
  }

  // From now on it throws for a member that needs a larger window.
  virtual void limit_window(unsigned /*shift*/) {}
  bool is_in_member() const { return in_member_; }

  void finish() override {
    if (in_member_) fail_cut_short(name_);
  }

 protected:
  std::string_view name_;

 private:
  virtual bool may_start_with(char /*byte*/) const { return true; }
  virtual void start_member() {}
  // As decode(). True when the member has ended, and its checksum is right.
  virtual bool decode_member(std::string_view& in, std::span<char>& out) = 0;

  bool in_member_ = false;
};

}  // namespace bloomtool
