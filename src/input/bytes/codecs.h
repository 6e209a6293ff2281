#pragma once

// The compressed formats that are read.

#include <memory>
#include <string_view>

#include "input/bytes/byte_source.h"

namespace bloomtool {

// Decodes compressed streams one after another, which gzip calls members.
class MemberDecoder : public Decoder {
 public:
  explicit MemberDecoder(std::string_view name) : name_(name) {}
  MemberDecoder(const MemberDecoder&) = delete;
  MemberDecoder& operator=(const MemberDecoder&) = delete;

  // It skips zero padding between the members and after them.
  void decode(std::string_view& in, std::span<char>& out) override;
  void finish() override;
  bool is_in_member() const { return is_in_member_; }
  bool has_ended_member() const { return has_ended_member_; }

 protected:
  // Calls one of the libraries whose stream is laid out as zlib's is, and returns its status.
  static auto run_stream(auto& stream, std::string_view& in, std::span<char>& out, const auto& call) {
    stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(in.data()));
    stream.avail_in = static_cast<decltype(stream.avail_in)>(in.size());
    stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
    stream.avail_out = static_cast<decltype(stream.avail_out)>(out.size());
    const auto status = call();
    in.remove_prefix(in.size() - stream.avail_in);
    out = out.last(stream.avail_out);
    return status;
  }

  std::string_view name_;

 private:
  virtual void start_member(char /*first*/) {}
  // As decode(). True when the member has ended, and its checksum is right.
  virtual bool decode_member(std::string_view& in, std::span<char>& out) = 0;

  bool is_in_member_ = false;
  bool has_ended_member_ = false;
};

struct Codec {
  std::string_view name;
  std::string_view signature;  // ? is any byte. A format without one is known by its name's ending.
  std::string_view endings;    // with blanks between them
  std::unique_ptr<Decoder> (*make)() = nullptr;  // null for what is not decoded here
  std::string_view member_start{};  // if it is often written as many small members, for a MemberDecoder
};

// By a file's first bytes, else by its name. Null for none. Throws if the file is too short for what its name
// says, or is compressed in a way that is not read.
const Codec* codec_of(std::string_view head, std::string_view name = {});

std::unique_ptr<Decoder> make_gzip_decoder();
std::unique_ptr<Decoder> make_zlib_decoder();
std::string_view inflater_name();

// Lets idle threads decode members ahead of the one that calls decode(). REQUIRES: the bytes of `in` stay
// where they are until decode() has taken them all.
std::unique_ptr<Decoder> make_parallel_decoder(const Codec& codec);

[[noreturn]] void fail_corrupt(std::string_view codec, std::string_view detail = "invalid data");

}  // namespace bloomtool
