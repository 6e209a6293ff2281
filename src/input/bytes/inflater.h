#pragma once

#include <memory>
#include <span>
#include <string_view>

namespace bloomtool {

// Inflates one gzip member at a time. The build links ISA-L's or zlib's.
class Inflater {
 public:
  virtual ~Inflater() = default;
  virtual void start_member() = 0;
  // As Decoder::decode. True when the member has ended, and its checksum is right.
  virtual bool inflate(std::string_view& in, std::span<char>& out) = 0;
};

std::unique_ptr<Inflater> make_inflater();
std::string_view inflater_name();

}  // namespace bloomtool
